// The fronts of any sparse quasi-definite system, from its own graph.
#pragma once

#include "common.hpp"

namespace opfsdr {

// Node v stands for weight[v] unknowns. Element e couples all of members[start[e]:start[e + 1]],
// which are distinct. Nodes from `first_row` on are multipliers: an element holds at most one, as
// its last member, and that is eliminated no sooner than the element's other members.
struct Hypergraph {
  Ints weight, start, members;
  int first_row;
  Ints stage;  // of each node, from 0. A stage begins when no earlier node can be eliminated
};

// Fronts are in postorder, under a last one that is empty.
struct Assembly {
  Ints front, step;  // of each node: its front, and when it was eliminated
  Ints parent;
  double cost = 0;  // nanoseconds in one iteration, roughly
};

// Greedy elimination on the quotient graph, as in approximate minimum degree (Amestoy, Davis and
// Duff), by the fill that each unknown would add (Rothberg and Eisenstat). Small fronts are merged.
Assembly order_hypergraph(Hypergraph graph);

}  // namespace opfsdr
