// The symbolic side of the multifrontal factorization: what each front holds, where its numbers
// are stored, and which thread works on it.
#pragma once

#include <algorithm>

#include "common.hpp"

namespace opfsdr {

// A lower trapezoid is stored as tiles of this many columns, each a dense matrix by columns that
// starts at its diagonal. So little of the upper triangle is stored, and BLAS can work on a tile.
constexpr int kTile = 192;

struct Trapezoid {
  int rows, columns;

  int stride(int column) const { return padded(rows) - column / kTile * kTile; }
  // Rows start at the tile's first column.
  Index at(int row, int column) const {
    const Index tile = column / kTile, first = tile * kTile;
    return first * padded(rows) - first * (first - kTile) / 2 + (column - first) * stride(column) +
           (row - first);
  }
  // Vector loads may pass the end by less than a cache line.
  Index size() const { return columns ? at(padded(rows), columns - 1) + 2 * kLanes : 0; }
};

// A front's variables are its pivots, the positive ones first, and then its boundary.
struct Front {
  int first, positive, pivots, boundary;  // `first` is its first pivot's place in the order
  int order = 0;                          // of its clique, or 0
  bool long_runs = false;                 // whether its boundary lies in its parent in long runs
  Index boundary_at = 0, row_at = 0, group_at = 0, metric_at = 0, factor_at = 0, update_at = 0;

  int size() const { return pivots + boundary; }
  Trapezoid panel() const { return {size(), pivots}; }
  Trapezoid update() const { return {boundary, boundary}; }
  double flops() const {
    const double m = size(), u = boundary;
    return (m * m * m - u * u * u) / 3;
  }
};

// The fronts first to root, which one thread factors alone.
struct Subtree {
  int first, root;
  Index private_at;  // its own copy of the root's boundary, in a right-hand side
};

// Variables are numbered in order of elimination.
struct Fronts {
  // Front k eliminates start[k] to start[k + 1] - 1; parents follow in postorder, with one root.
  // The matrix is the sum of the sparse entries, from one triangle, and of the cliques' Hessians,
  // whose variables `clique_variables` lists by rows. With `on_cliques`, front k is built on clique
  // k. Otherwise each is a patch, which is added to the front of its first variable.
  Fronts(const Ints& start, const Ints& positive, const Ints& parent, const Ints& rows,
         const Ints& columns, const Ints& clique_order, const Ints& clique_variables,
         bool on_cliques, int threads);

  int variables, threads, largest = 0;
  std::vector<Front> fronts;
  Children children;

  // By boundary_at: each boundary variable's place in a right-hand side and in the parent front,
  // and where the run of consecutive places in the parent ends.
  Ints boundary, in_parent, run_end;

  // The sparse entries of each variable's column: their row in its front, and their number.
  Ints entry_start, entry_row, entry_source;

  // By row_at: each row's entry (i, j) of the clique, or (-1, -1). By group_at: the row of (i, i),
  // which (i, i + 1), (i + 1, i), (i, i + 2) and so on follow.
  struct Pair {
    short i, j;
  };
  std::vector<Pair> pairs;
  Ints groups;

  // The patches of front k are patches[patch_start[k]:patch_start[k + 1]]. Each has order² spots,
  // in the order of their rows in the front.
  struct Patch {
    int order;
    Index metric_at, spot_at;
  };
  struct Spot {
    int row;
    short i, j;
  };
  Ints patch_start;
  std::vector<Patch> patches;
  std::vector<Spot> spots;

  std::vector<Subtree> subtrees;  // the largest first
  Ints top;                       // the other fronts, on which all threads work together

  // In doubles. The updates of subtree roots and top fronts lie at update_at in the workspace,
  // and the others at scratch_at + thread·scratch_size + update_at.
  Index factor_size = 0, workspace_size = 0, scratch_at = 0, scratch_size = 0, metric_size = 0;
  Index extended_size = 0;  // of a right-hand side with the private copies
  double flops = 0;

 private:
  void place_patches(const Ints& clique_order, const Ints& clique_variables);
  void find_boundaries(const Ints& clique_variables);
  void schedule(const Ints& parent);
  void plan_memory();
  void privatize_boundaries();
};

}  // namespace opfsdr
