#include "ordering.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <queue>
#include <random>

namespace opfsdr {
namespace {

// A connected piece of an elimination tree can be reordered by itself: what hangs below it, and
// what lies above it, act on it only as cliques. The cost grows as the sixth power of a clique's
// order, so the search reorders pieces around the largest cliques and keeps what is cheaper.
class Search {
 public:
  explicit Search(const Graph& graph)
      : graph_(graph), n_(length(graph)), children_(n_), local_(n_, -1) {
    Elimination first =
        minimum_fill(graph, n_, Greed{Doubles(n_, 1.0)}, std::numeric_limits<double>::infinity());
    tree.higher = std::move(first.higher);
    tree.parent.assign(n_, -1);
    cost = first.cost;
    work = first.work;
    for (int k = 0; k < n_; ++k) local_[first.order[k]] = k;
    for (int v = 0; v < n_; ++v) attach(v, n_, -1);
    local_.assign(n_, -1);
  }

  void trial() {
    if (seeds_.empty()) draw_seeds();
    const int seed = seeds_.back();
    seeds_.pop_back();
    Ints piece, hanging;
    grow(seed, piece, hanging);
    const int count = length(piece), top = piece[0], above = tree.parent[top];
    double before = 0;
    for (int v : piece) before += vertex_cost(length(tree.higher[v]));
    piece.insert(piece.end(), tree.higher[top].begin(), tree.higher[top].end());
    for (int k = 0; k < length(piece); ++k) local_[piece[k]] = k;

    Greed greed{Doubles(count), uniform() * 1.5};
    const double noise = 0.5 * uniform() * uniform();
    for (double& weight : greed.weight) weight = 1 + noise * uniform();
    Elimination found = minimum_fill(torso(piece, count, hanging), count, greed, before);
    work += found.work;

    if (found.cost <= before) {
      cost += found.cost - before;
      if (above >= 0) {
        Ints& siblings = children_[above];
        siblings.erase(std::find(siblings.begin(), siblings.end(), top));
      }
      for (int k = 0; k < count; ++k) {
        const int v = piece[found.order[k]];
        local_[v] = k;
        children_[v].clear();
        tree.higher[v] = std::move(found.higher[found.order[k]]);
        for (int& a : tree.higher[v]) a = piece[a];
      }
      for (int k = 0; k < count; ++k) attach(piece[k], count, above);
      for (int v : hanging) attach(v, count, above);
    }
    for (int v : piece) local_[v] = -1;
  }

  EliminationTree tree;
  double cost = 0, work = 0;

 private:
  double uniform() { return double(random_() >> 11) * 0x1p-53; }

  // The parent is the first higher neighbour by `local_`, among those below `count`.
  void attach(int v, int count, int otherwise) {
    int parent = otherwise, first = count;
    for (int a : tree.higher[v])
      if (local_[a] < first) first = local_[parent = a];
    tree.parent[v] = parent;
    if (parent >= 0) children_[parent].push_back(v);
  }

  // Vertices, drawn in proportion to their cost.
  void draw_seeds() {
    Doubles running(n_);
    double total = 0;
    for (int v = 0; v < n_; ++v) running[v] = total += vertex_cost(length(tree.higher[v]));
    for (int k = 0; k < 64; ++k)
      seeds_.push_back(int(std::lower_bound(running.begin(), running.end(), uniform() * total) -
                           running.begin()));
    work += 4 * n_;
  }

  // Grows a piece from the seed, with its top first. Growth is mostly random, because a large
  // separator can only move if the small cliques that hang from it are in the piece too.
  void grow(int seed, Ints& piece, Ints& hanging) {
    const int size = int((length(tree.higher[seed]) + 2) * std::pow(2.0, 3 * uniform()));
    std::priority_queue<std::pair<double, int>> frontier;
    const auto offer = [&](int v) {
      if (v >= 0 && local_[v] < 0)
        frontier.emplace(std::sqrt(length(tree.higher[v]) + 1) * uniform(), v);
    };
    offer(seed);
    int top = seed;
    while (length(piece) < size && !frontier.empty()) {
      const int v = frontier.top().second;
      frontier.pop();
      local_[v] = 0;
      piece.push_back(v);
      if (v == tree.parent[top]) top = v;
      offer(tree.parent[v]);
      for (int child : children_[v]) offer(child);
    }
    std::swap(piece[0], *std::find(piece.begin(), piece.end(), top));
    for (int v : piece)
      for (int child : children_[v])
        if (local_[child] < 0) hanging.push_back(child);
  }

  // The graph on the piece and its top's higher neighbours, with the outside as cliques.
  Graph torso(const Ints& piece, int count, const Ints& hanging) {
    const int size = length(piece), words = (size + 63) / 64;
    std::vector<std::uint64_t> bits(Index(size) * words, 0), members(words);
    const auto join = [&](const Ints& clique) {
      std::fill(members.begin(), members.end(), 0);
      for (int v : clique) members[local_[v] / 64] |= std::uint64_t(1) << local_[v] % 64;
      for (int v : clique)
        for (int w = 0; w < words; ++w) bits[Index(local_[v]) * words + w] |= members[w];
      work += length(clique) * (2 + words / 2);
    };
    for (int v : hanging) join(tree.higher[v]);
    join(tree.higher[piece[0]]);
    for (int k = 0; k < count; ++k)
      for (int a : graph_[piece[k]])
        if (const int j = local_[a]; j >= 0) {
          bits[Index(k) * words + j / 64] |= std::uint64_t(1) << j % 64;
          bits[Index(j) * words + k / 64] |= std::uint64_t(1) << k % 64;
        }
    Graph result(size);
    for (int k = 0; k < size; ++k) {
      result[k].reserve(64);
      for (int w = 0; w < words; ++w)
        for (std::uint64_t left = bits[Index(k) * words + w]; left; left &= left - 1)
          if (const int j = 64 * w + __builtin_ctzll(left); j != k) result[k].push_back(j);
      work += 100 + 2 * length(result[k]);
    }
    return result;
  }

  const Graph& graph_;
  int n_;
  Graph children_;
  Ints local_, seeds_;
  std::mt19937_64 random_;
};

}  // namespace

EliminationTree order_vertices(const Graph& graph, const std::function<double(double)>& effort) {
  Search search(graph);
  search.work = 0;
  while (!graph.empty() && search.work < effort(search.cost)) search.trial();
  return std::move(search.tree);
}

}  // namespace opfsdr
