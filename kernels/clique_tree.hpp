// Clique trees: building one from an elimination tree, and inverting a matrix on it.
#pragma once

#include "ordering.hpp"

namespace opfsdr {

// As opfsdr.conic.problem.CliqueTree.
struct CliqueTree {
  Ints start, members, own, parent;
};

// A clique of order r with a separator of order s costs (r⁶ - s⁶)/3 + quartic·r⁴ + fixed.
struct MergeCost {
  double quartic, fixed;
};

// The maximal cliques, with a child merged into its parent wherever that lowers the cost.
CliqueTree build_clique_tree(const EliminationTree& tree, MergeCost cost);

// Replaces the blocks M[clique, clique] of a real positive definite matrix, whose pattern the
// cliques cover, by those of its inverse.
void projected_inverse(const CliqueTree& tree, double* blocks);

}  // namespace opfsdr
