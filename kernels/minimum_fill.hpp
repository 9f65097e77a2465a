// Greedy elimination of a graph's vertices by least fill.
#pragma once

#include "common.hpp"

namespace opfsdr {

using Graph = std::vector<Ints>;

// The next vertex is the one with the least weight[v]·fill/degree^power, then the least degree.
struct Greed {
  Doubles weight;
  double power = 0;
};

struct Elimination {
  Ints order;
  Graph higher;     // each vertex's neighbours when it was eliminated
  double cost = 0;  // the sum of vertex_cost
  double work = 0;  // adjacency entries visited
};

// Flops that eliminating a vertex of this degree adds to a factorization of the Newton system.
double vertex_cost(int degree);

// Eliminates vertices 0 to count - 1, and leaves the others. Gives up once the cost is above
// `limit`.
Elimination minimum_fill(Graph graph, int count, const Greed& greed, double limit);

}  // namespace opfsdr
