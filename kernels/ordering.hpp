// An elimination tree of low cost: minimum fill, improved by local search.
#pragma once

#include <functional>

#include "minimum_fill.hpp"

namespace opfsdr {

struct EliminationTree {
  Ints parent;   // -1 at a root
  Graph higher;  // each vertex's neighbours among its ancestors, in the chordal embedding
};

// `effort(cost)` is the work that the search may spend on a tree of that cost. It is asked
// between trials, so it can also end the search. The result depends on nothing else.
EliminationTree order_vertices(const Graph& graph, const std::function<double(double)>& effort);

}  // namespace opfsdr
