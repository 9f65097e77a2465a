#include "clique_tree.hpp"

#include <algorithm>
#include <cmath>

namespace opfsdr {
namespace {

// Where the separator of clique k lies in its parent.
Ints separator_places(const CliqueTree& tree, int k) {
  Ints places;
  const int* above = tree.members.data() + tree.start[tree.parent[k]];
  int at = 0;
  for (int i = tree.start[k] + tree.own[k]; i < tree.start[k + 1]; ++i) {
    while (above[at] != tree.members[i]) ++at;
    places.push_back(at);
  }
  return places;
}

}  // namespace

CliqueTree build_clique_tree(const EliminationTree& tree, MergeCost weights) {
  const int n = length(tree.parent);
  const Ints order = postorder(tree.parent);
  const Children children(tree.parent);
  const auto cost = [&](double own, double s) {
    const double r = own + s, r2 = r * r;
    return (r2 * r2 * r2 - s * s * s * s * s * s) / 3 + weights.quartic * r2 * r2 + weights.fixed;
  };

  // A clique is named by its last own vertex. `head` leads from every vertex to its clique.
  Ints own(n, 1), head(n);
  for (int v = 0; v < n; ++v) head[v] = v;
  const auto separator = [&](int v) { return length(tree.higher[v]); };
  const auto gain = [&](int child, int v) {
    return cost(own[child], separator(child)) + cost(own[v], separator(v)) -
           cost(own[child] + own[v], separator(v));
  };
  const auto merge = [&](int child, int v) {
    own[v] += own[child];
    head[child] = v;
  };
  for (int v : order)
    for (int child : children.of(v))
      if (own[v] == 1 && separator(child) == separator(v) + 1) merge(child, v);
  const auto flatten = [&] {
    for (auto v = order.rbegin(); v != order.rend(); ++v) head[*v] = head[head[*v]];
    Ints parent(n, -1);
    for (int v = 0; v < n; ++v)
      if (head[v] == v && tree.parent[v] >= 0) parent[v] = head[tree.parent[v]];
    return parent;
  };
  const Children below(flatten());
  std::vector<std::pair<double, int>> candidates;
  for (int v : order) {
    candidates.clear();
    for (int child : below.of(v)) candidates.emplace_back(-gain(child, v), child);
    std::sort(candidates.begin(), candidates.end());
    for (const auto& candidate : candidates)
      if (gain(candidate.second, v) > 0) merge(candidate.second, v);
  }
  const Ints parent = flatten();

  // The heads are already in postorder.
  CliqueTree result;
  Ints number(n), next(n), rank(n);
  result.start.push_back(0);
  int eliminated = 0;
  for (int v : order)
    if (head[v] == v) {
      number[v] = length(result.own);
      next[v] = eliminated;
      eliminated += own[v];
      result.own.push_back(own[v]);
      result.start.push_back(result.start.back() + own[v] + separator(v));
    }
  result.members.resize(result.start.back());
  Ints filled(result.start);
  for (int v : order) {
    rank[v] = next[head[v]]++;
    result.members[filled[number[head[v]]]++] = v;
  }
  for (int v : order)
    if (head[v] == v) {
      result.parent.push_back(parent[v] < 0 ? -1 : number[parent[v]]);
      int* first = result.members.data() + filled[number[v]];
      int* last = std::copy(tree.higher[v].begin(), tree.higher[v].end(), first);
      std::sort(first, last, [&](int a, int b) { return rank[a] < rank[b]; });
    }
  return result;
}

// An LDLᵀ factorization up the tree, then Takahashi's recurrence down it.
void projected_inverse(const CliqueTree& tree, double* blocks) {
  const int count = length(tree.own);
  const auto order = [&](int k) { return tree.start[k + 1] - tree.start[k]; };
  std::vector<double*> block(count);
  for (int k = 0; k < count; blocks += order(k) * order(k), ++k) {
    block[k] = blocks;
    for (int i = tree.own[k], r = order(k); i < r; ++i)
      std::fill(blocks + i * r + tree.own[k], blocks + (i + 1) * r, 0.0);
  }
  const auto with_parent = [&](int k, auto visit) {
    if (tree.parent[k] < 0) return;
    const Ints places = separator_places(tree, k);
    const int r = order(k), own = tree.own[k], p = tree.parent[k];
    for (int i = own; i < r; ++i)
      for (int j = own; j < r; ++j)
        visit(block[k][i * r + j], block[p][places[i - own] * order(p) + places[j - own]]);
  };
  for (int k = 0; k < count; ++k) {
    double* m = block[k];
    for (int p = 0, r = order(k); p < tree.own[k]; ++p)
      for (int i = p + 1; i < r; ++i) {
        m[i * r + p] /= m[p * r + p];
        for (int j = p + 1; j < r; ++j) m[i * r + j] -= m[i * r + p] * m[p * r + j];
      }
    with_parent(k, [](double& mine, double& above) { above += mine; });
  }
  for (int k = count - 1; k >= 0; --k) {
    with_parent(k, [](double& mine, double& above) { mine = above; });
    double* m = block[k];
    for (int p = tree.own[k] - 1, r = order(k); p >= 0; --p) {
      double diagonal = 1 / m[p * r + p];
      for (int i = p + 1; i < r; ++i) {
        double entry = 0;
        for (int j = p + 1; j < r; ++j) entry -= m[i * r + j] * m[j * r + p];
        m[p * r + i] = entry;
        diagonal -= entry * m[i * r + p];
      }
      for (int i = p + 1; i < r; ++i) m[i * r + p] = m[p * r + i];
      m[p * r + p] = diagonal;
    }
  }
}

}  // namespace opfsdr
