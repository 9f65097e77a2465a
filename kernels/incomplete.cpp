#include "incomplete.hpp"

#include <algorithm>

namespace opfsdr {
namespace {

using Edges = std::vector<WeightedEdge>;

bool earlier(const WeightedEdge& a, const WeightedEdge& b) { return a.to < b.to; }
bool heavier(const WeightedEdge& a, const WeightedEdge& b) { return a.weight > b.weight; }

// One edge for each neighbour, the heaviest first.
Edges merged(Edges edges) {
  std::stable_sort(edges.begin(), edges.end(), earlier);
  Edges result;
  for (const WeightedEdge& edge : edges)
    if (!result.empty() && result.back().to == edge.to)
      result.back().weight += edge.weight;
    else
      result.push_back(edge);
  std::stable_sort(result.begin(), result.end(), heavier);
  return result;
}

}  // namespace

Blocks eliminate_incompletely(std::vector<Edges> higher, int largest) {
  require(largest >= 2, "a block must have room for an edge");
  Blocks blocks;
  std::vector<Ints> holding(higher.size());  // the blocks of earlier vertices that hold each
  Ints block;
  const auto add_unless_held = [&] {
    std::sort(block.begin(), block.end());
    const int* members = blocks.members.data();
    for (int k : holding[block[0]])
      if (std::includes(members + blocks.start[k], members + blocks.start[k + 1], block.begin(),
                        block.end()))
        return;
    for (int i = 1; i < length(block); ++i) holding[block[i]].push_back(length(blocks.start) - 1);
    blocks.members.insert(blocks.members.end(), block.begin(), block.end());
    blocks.start.push_back(length(blocks.members));
  };

  for (int v = 0; v < length(higher); ++v) {
    const Edges around = merged(std::move(higher[v]));
    const int degree = length(around);
    const int hub = degree < largest || largest == 2 ? 0 : largest / 2;
    double total = 1e-300;
    for (const WeightedEdge& edge : around) total += edge.weight;
    const auto join_to_previous = [&](int i, int from, int to) {
      for (int j = from; j < to; ++j) {
        const auto [low, high] = std::minmax(around[i].to, around[j].to);
        higher[low].push_back({high, around[i].weight / total * around[j].weight});
      }
    };
    for (int i = 0; i < hub; ++i) join_to_previous(i, 0, i);
    int first = hub;
    do {
      const int last = std::min(degree, first + largest - 1 - hub);
      block.assign(1, v);
      for (int i = 0; i < hub; ++i) block.push_back(around[i].to);
      for (int i = first; i < last; ++i) {
        block.push_back(around[i].to);
        join_to_previous(i, 0, hub);
        join_to_previous(i, first, i);
      }
      add_unless_held();
      first = last;
    } while (first < degree);
    holding[v] = Ints();
  }
  return blocks;
}

}  // namespace opfsdr
