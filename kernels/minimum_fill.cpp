#include "minimum_fill.hpp"

#include <algorithm>
#include <cmath>
#include <queue>
#include <tuple>

namespace opfsdr {

double vertex_cost(int degree) {
  const auto total = [](double r) { return r * r * r * r * (r * r / 3 + 20); };
  return total(degree + 1) - total(degree);
}

namespace {

// Keeps each vertex's fill, the number of non-adjacent pairs among its neighbours, exact as
// edges come and vertices go.
class FillGraph {
 public:
  explicit FillGraph(Graph graph)
      : adjacent(std::move(graph)),
        fill(adjacent.size()),
        mark_(adjacent.size(), 0),
        touched_(adjacent.size(), 0) {
    const int n = length(adjacent);
    // Each triangle is found once, from its lowest vertex.
    Graph above(n);
    for (int v = 0; v < n; ++v) {
      const Index degree = length(adjacent[v]);
      fill[v] = degree * (degree - 1) / 2;
      for (int a : adjacent[v])
        if (std::make_pair(length(adjacent[a]), a) > std::make_pair(int(degree), v))
          above[v].push_back(a);
    }
    for (int v = 0; v < n; ++v) {
      mark(above[v]);
      for (int a : above[v]) {
        int triangles = 0;
        for (int b : above[a]) {
          const int closes = mark_[b] == stamp_;
          fill[b] -= closes;
          triangles += closes;
        }
        fill[v] -= triangles;
        fill[a] -= triangles;
        work += length(above[a]);
      }
    }
  }

  // Removes v, and returns its neighbours. `changed` gets the vertices whose fill may differ.
  Ints eliminate(int v, Ints& changed) {
    changed.clear();
    Ints& around = adjacent[v];
    const int degree = length(around);
    for (int i = 0; i < degree && fill[v] > 0; ++i) {
      mark(adjacent[around[i]]);
      for (int j = i + 1; j < degree; ++j)
        if (mark_[around[j]] != stamp_) connect(around[i], around[j], changed);
    }
    for (int a : around) {
      Ints& list = adjacent[a];
      fill[a] -= length(list) - degree;
      *std::find(list.begin(), list.end(), v) = list.back();
      list.pop_back();
      touch(a, changed);
      work += length(list) / 2;
    }
    for (int a : changed) touched_[a] = 0;
    return std::move(around);
  }

  Graph adjacent;
  Indices fill;
  double work = 0;

 private:
  void mark(const Ints& vertices) {
    ++stamp_;
    for (int v : vertices) mark_[v] = stamp_;
    work += length(vertices);
  }

  void touch(int v, Ints& changed) {
    if (!touched_[v]) changed.push_back(v);
    touched_[v] = 1;
  }

  // The neighbours of a are marked.
  void connect(int a, int b, Ints& changed) {
    int common = 0;
    for (int w : adjacent[b])
      if (mark_[w] == stamp_) {
        ++common;
        --fill[w];
        touch(w, changed);
      }
    fill[a] += length(adjacent[a]) - common;
    fill[b] += length(adjacent[b]) - common;
    work += length(adjacent[b]);
    adjacent[a].push_back(b);
    adjacent[b].push_back(a);
    mark_[b] = stamp_;
  }

  Ints mark_;
  std::vector<char> touched_;
  int stamp_ = 0;
};

}  // namespace

Elimination minimum_fill(Graph input, int count, const Greed& greed, double limit) {
  Doubles discount;
  FillGraph graph(std::move(input));
  using Key = std::tuple<double, int, int>;
  const auto key_of = [&](int v) {
    const int degree = length(graph.adjacent[v]);
    while (length(discount) <= degree)
      discount.push_back(std::pow(length(discount) + 1, -greed.power));
    return Key(greed.weight[v] * double(graph.fill[v]) * discount[degree], degree, v);
  };
  // A key that falls is queued again at once, one that rises only when it reaches the top.
  std::vector<Key> queued(count);
  for (int v = 0; v < count; ++v) queued[v] = key_of(v);
  std::priority_queue<Key, std::vector<Key>, std::greater<Key>> queue(queued.begin(), queued.end());

  Elimination result;
  result.higher.resize(count);
  std::vector<char> gone(count, 0);
  Ints changed;
  while (length(result.order) < count && result.cost <= limit) {
    const Key top = queue.top();
    queue.pop();
    const int v = std::get<2>(top);
    graph.work += 40;
    if (gone[v] || top != queued[v]) continue;
    if ((queued[v] = key_of(v)) != top) {
      queue.push(queued[v]);
      continue;
    }
    gone[v] = 1;
    result.order.push_back(v);
    result.cost += vertex_cost(length(graph.adjacent[v]));
    result.higher[v] = graph.eliminate(v, changed);
    for (int a : changed)
      if (a < count && !gone[a] && key_of(a) < queued[a]) queue.push(queued[a] = key_of(a));
  }
  result.work = graph.work;
  return result;
}

}  // namespace opfsdr
