// Blocks of bounded order that cover a graph's edges and most of its short cycles.
#pragma once

#include "common.hpp"

namespace opfsdr {

struct WeightedEdge {
  int to;
  double weight;
};

// Block k holds members[start[k]] to members[start[k + 1] - 1], in rising order.
struct Blocks {
  Ints start{0}, members;
};

// Eliminates the vertices in rising order. higher[v] lists v's edges to later vertices.
//
// A vertex with fewer than `largest` neighbours left forms one block with them. Otherwise its
// heaviest neighbours are a hub, and it forms a block with the hub and each group of the rest. The
// vertices of a block are then joined, as a star of conductances becomes a mesh.
Blocks eliminate_incompletely(std::vector<std::vector<WeightedEdge>> higher, int largest);

}  // namespace opfsdr
