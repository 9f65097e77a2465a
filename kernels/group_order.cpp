#include "group_order.hpp"

#include <algorithm>
#include <limits>
#include <tuple>

namespace opfsdr {
namespace {

// The elimination of a graph in a given order.
Elimination eliminated(const Graph& graph, const Ints& order) {
  const int count = length(graph);
  Elimination result{order, Graph(count)};
  Graph children(count);
  Ints rank(count), seen(count, -1);
  for (int k = 0; k < count; ++k) rank[order[k]] = k;
  for (int v : order) {
    int parent = -1;
    const auto add = [&](const Ints& vertices) {
      for (int a : vertices) {
        if (rank[a] <= rank[v] || seen[a] == v) continue;
        seen[a] = v;
        result.higher[v].push_back(a);
        if (parent < 0 || rank[a] < rank[parent]) parent = a;
      }
    };
    add(graph[v]);
    for (int child : children[v]) add(result.higher[child]);
    if (parent >= 0) children[parent].push_back(v);
  }
  return result;
}

}  // namespace

Ints postorder(const Ints& order, const Ints& parent) {
  Ints size(order.size(), 1), next(order.size()), result(order.size());
  for (int v : order)
    if (parent[v] >= 0) size[parent[v]] += size[v];
  int end = length(order);
  for (auto v = order.rbegin(); v != order.rend(); ++v) {
    int& free = parent[*v] < 0 ? end : next[parent[*v]];
    result[next[*v] = free - 1] = *v;
    free -= size[*v];
  }
  return result;
}

Ints parents(const Elimination& found) {
  const int count = length(found.order);
  Ints rank(count), parent(count, -1);
  for (int k = 0; k < count; ++k) rank[found.order[k]] = k;
  for (int v = 0; v < count; ++v)
    for (int a : found.higher[v])
      if (parent[v] < 0 || rank[a] < rank[parent[v]]) parent[v] = a;
  return parent;
}

// A search for least fill would be far slower among vertices that end up so densely joined.
Elimination order_groups(const Graph& graph, const Ints& late) {
  const int count = length(graph);
  Ints anchor(count, -1);
  for (int v : late) require(v >= 0 && v < count && late.size() % 2 == 0, "no such group");
  for (int k = 0; k < length(late); k += 2) anchor[late[k]] = late[k + 1];
  const auto is_early = [&](int v) { return anchor[v] < 0; };
  Graph early(count);
  for (int v = 0; v < count; ++v)
    for (int a : graph[v])
      if (is_early(v) && is_early(a)) early[v].push_back(a);
  Elimination found = minimum_fill(std::move(early), count, Greed{Doubles(count, 1.0)},
                                   std::numeric_limits<double>::infinity());
  if (late.empty()) return found;

  const Ints parent = parents(found);
  Ints order = postorder(found.order, parent), root(count), rank(count), turn(count);
  for (int k = count - 1; k >= 0; --k) {
    const int v = order[k];
    rank[v] = k;
    root[v] = parent[v] < 0 ? v : root[parent[v]];
  }
  for (int k = 1; k < length(late); k += 2) turn[root[late[k]]] = k;
  // Those of one subtree stay together, so that they share blocks.
  const auto key = [&](int v) { return std::tuple(turn[root[anchor[v]]], rank[anchor[v]], v); };
  const auto first_late = std::stable_partition(order.begin(), order.end(), is_early);
  std::sort(first_late, order.end(), [&](int a, int b) { return key(a) < key(b); });
  return eliminated(graph, order);
}

}  // namespace opfsdr
