#include "minimum_degree.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace opfsdr {
namespace {

// Nodes by score, in buckets that are 3% wide. Within one, the last to come goes first.
class Queue {
 public:
  explicit Queue(int nodes) : links_(nodes + kBuckets, Link{-1, -1}), nodes_(nodes) {}

  void push(int v, float score) {
    std::uint32_t bits;
    score += 1;
    std::memcpy(&bits, &score, sizeof bits);
    const int bucket = std::min(kBuckets - 1, int(bits >> 18) - (127 << 5));
    const int head = nodes_ + bucket, next = links_[head].next;
    links_[v] = {head, next};
    links_[head].next = v;
    if (next >= 0) links_[next].previous = v;
    least_ = std::min(least_, bucket);
  }

  void remove(int v) {
    const auto [previous, next] = links_[v];
    if (previous < 0) return;
    links_[previous].next = next;
    if (next >= 0) links_[next].previous = previous;
    links_[v].previous = -1;
  }

  // -1 if there is none.
  int first() {
    while (least_ + 1 < kBuckets && links_[nodes_ + least_].next < 0) ++least_;
    return links_[nodes_ + least_].next;
  }

 private:
  static constexpr int kBuckets = 64 << 5;
  struct Link {
    int previous, next;
  };
  std::vector<Link> links_;
  int nodes_, least_ = 0;
};

// An eliminated node leaves an element that holds its neighbours, and takes in its own elements.
class Quotient {
 public:
  struct Pivot {
    int unknowns, boundary, parent;
  };

  explicit Quotient(Hypergraph graph)
      : pivot_of(graph.weight.size(), -1),
        merged_into(graph.weight.size()),
        nodes_(graph.weight.size()),
        members_(std::move(graph.members)),
        first_row_(graph.first_row),
        given_(length(graph.start) - 1),
        queue_(length(graph.weight)) {
    std::iota(merged_into.begin(), merged_into.end(), 0);
    for (int v : members_) ++nodes_[v].count;
    for (int v = 0, at = 0; v < length(nodes_); ++v) {
      at += nodes_[v].count;
      nodes_[v] = Node{at - nodes_[v].count, 0, graph.weight[v]};
    }
    held_.resize(members_.size());
    rows_.resize(nodes_.size());
    for (int e = 0; e < given_; ++e) {
      Element element{graph.start[e], graph.start[e + 1] - graph.start[e]};
      const int last = element.count ? members_[graph.start[e + 1] - 1] : -1;
      for (int v : of(element)) {
        element.size += nodes_[v].weight;
        held_[nodes_[v].at + nodes_[v].count++] = e;
        if (last < first_row_ || v == last) continue;
        rows_[v].push_back(last);
        ++nodes_[last].waits;
      }
      elements_.push_back(element);
    }
    int stages = 0;
    for (int v = 0; v < length(nodes_); ++v)
      ++nodes_[v].waits, stages = std::max(stages, graph.stage[v] + 1);
    const Children staged(graph.stage, stages);
    for (int stage = 0; stage < stages; ++stage) {
      for (int v : staged.of(stage)) release(leader(v));
      for (int v; (v = queue_.first()) >= 0;) eliminate(v);
    }
  }

  std::vector<Pivot> pivots;
  Ints pivot_of, merged_into;

 private:
  struct Node {
    int at = 0, count = 0;  // its elements, in held_
    int weight = 0;         // 0 once it is eliminated or merged
    int waits = 0, seen = -1, counted = -1, outside = 0;
  };
  struct Element {
    Index at;
    int count, size = 0;  // the size is 0 once another has taken it in
    int seen = -1, outside = 0;
  };

  Range of(const Element& e) const {
    return {members_.data() + e.at, members_.data() + e.at + e.count};
  }
  Range of(const Node& v) const { return {held_.data() + v.at, held_.data() + v.at + v.count}; }

  void release(int v) {
    if (--nodes_[v].waits) return;
    int degree = 0;
    nodes_[v].counted = v;
    for (int e : of(nodes_[v]))
      for (int a : of(elements_[e]))
        if (std::exchange(nodes_[a].counted, v) != v) degree += nodes_[a].weight;
    offer(v, degree);
  }

  // Its score is the fill, over a power of its weight. Its largest element is coupled already.
  void offer(int v, int degree) {
    const Node& node = nodes_[v];
    if (node.waits || !node.weight) return;
    int joined = 0;
    for (int e : of(node)) joined = std::max(joined, elements_[e].size - node.weight);
    const float fill = float(degree - joined) * float(degree + joined), w = float(node.weight);
    queue_.push(v, fill / std::sqrt(w * std::sqrt(w)));
  }

  int leader(int v) {
    while (merged_into[v] != v) v = merged_into[v] = merged_into[merged_into[v]];
    return v;
  }

  void take_out(int v) {
    pivot_of[v] = length(pivots) - 1;
    pivots.back().unknowns += std::exchange(nodes_[v].weight, 0);
    for (int row : rows_[v]) --nodes_[leader(row)].waits;
  }

  void take_in(int e) {
    elements_[e].size = 0;
    if (e >= given_) pivots[e - given_].parent = length(pivots) - 1;
  }

  void eliminate(int p) {
    queue_.remove(p);
    pivots.push_back({0, 0, -1});
    take_out(p);
    gather_neighbours(p);
    prune_neighbours();
    merge_twins();
    Element made{Index(members_.size()), 0};
    for (int v : around_)
      if (nodes_[v].weight) members_.push_back(v), ++made.count, made.size += nodes_[v].weight;
    elements_.push_back(made);
    pivots.back().boundary = made.size;
    for (int v : of(made)) offer(v, made.size - nodes_[v].weight + nodes_[v].outside);
  }

  // Also finds how much of each of their elements lies outside the new one.
  void gather_neighbours(int p) {
    const int now = length(pivots);
    around_.clear();
    for (int e : of(nodes_[p])) {
      if (!elements_[e].size) continue;
      for (int v : of(elements_[e]))
        if (nodes_[v].weight && std::exchange(nodes_[v].seen, now) != now) around_.push_back(v);
      take_in(e);
    }
    for (int v : around_) {
      queue_.remove(v);
      for (int e : of(nodes_[v])) {
        Element& element = elements_[e];
        if (std::exchange(element.seen, now) != now) element.outside = element.size;
        element.outside -= nodes_[v].weight;
      }
    }
  }

  // Puts the new element in place of those that it covers. A node with no other goes with the
  // pivot.
  void prune_neighbours() {
    keys_.clear();
    for (int v : around_) {
      Node& node = nodes_[v];
      int* kept = held_.data() + node.at;
      std::uint64_t key = v >= first_row_;
      node.outside = 0;
      for (int e : of(node)) {
        const Element& element = elements_[e];
        if (element.size && !element.outside) take_in(e);
        if (!element.size) continue;
        *kept++ = e;
        node.outside += element.outside;
        key += std::uint64_t(e + 1) * (e + 1) * 2;
      }
      *kept++ = length(elements_);
      node.count = int(kept - held_.data()) - node.at;
      if (node.count == 1 && !node.waits)
        take_out(v);
      else
        keys_.emplace_back(key, v);
    }
  }

  // Nodes of one kind that lie in the same elements become one. Each list is in rising order.
  void merge_twins() {
    std::sort(keys_.begin(), keys_.end());
    for (int k = 1, first = 0; k < length(keys_); ++k) {
      const int a = keys_[first].second, b = keys_[k].second;
      const Range mine = of(nodes_[a]), other = of(nodes_[b]);
      if (keys_[first].first != keys_[k].first ||
          !std::equal(mine.begin(), mine.end(), other.begin(), other.end())) {
        first = k;
        continue;
      }
      merged_into[b] = a;
      nodes_[a].weight += std::exchange(nodes_[b].weight, 0);
      nodes_[a].waits += nodes_[b].waits;
      rows_[a].insert(rows_[a].end(), rows_[b].begin(), rows_[b].end());
    }
  }

  std::vector<Node> nodes_;
  std::vector<Element> elements_;
  Ints members_, held_, around_;
  std::vector<Ints> rows_;  // the multipliers that wait for each node
  std::vector<std::pair<std::uint64_t, int>> keys_;
  int first_row_, given_;
  Queue queue_;
};

// Nanoseconds in one iteration, roughly. The substitutions read each entry about ten times.
double front_cost(double pivots, double boundary) {
  const double size = pivots + boundary;
  return 700 + 10 * size + 8 * pivots * (size - pivots / 2) + boundary * boundary +
         (size * size * size - boundary * boundary * boundary) / 75;
}

// Merges each pivot's front into its parent's where that is cheaper, and gives each one's host.
Ints amalgamate(std::vector<Quotient::Pivot>& pivots, const Ints& parent) {
  const Children children(parent);
  Ints host(parent.size());
  std::iota(host.begin(), host.end(), 0);
  std::vector<std::pair<double, int>> candidates;
  for (int k = 0; k < length(pivots); ++k) {
    Quotient::Pivot& f = pivots[k];
    const auto loss = [&](const Quotient::Pivot& c) {
      return front_cost(c.unknowns + f.unknowns, f.boundary) - front_cost(c.unknowns, c.boundary) -
             front_cost(f.unknowns, f.boundary);
    };
    candidates.clear();
    for (int child : children.of(k)) candidates.emplace_back(loss(pivots[child]), child);
    std::sort(candidates.begin(), candidates.end());
    for (const auto& [_, child] : candidates)
      if (loss(pivots[child]) < 0) f.unknowns += pivots[child].unknowns, host[child] = k;
  }
  for (int k = length(pivots) - 1; k >= 0; --k) host[k] = host[host[k]];
  return host;
}

}  // namespace

Assembly order_hypergraph(Hypergraph graph) {
  Quotient quotient(std::move(graph));
  const int count = length(quotient.pivots);
  Ints parent(count);
  for (int k = 0; k < count; ++k) parent[k] = quotient.pivots[k].parent;
  const Ints host = amalgamate(quotient.pivots, parent);
  for (int& p : parent) p = p < 0 ? -1 : host[p];

  // Merged pivots are leaves of this tree, and get no number.
  Assembly result;
  Ints hosts, number(count);
  for (int k : postorder(parent))
    if (host[k] == k) number[k] = length(hosts), hosts.push_back(k);
  for (int k : hosts)
    result.cost += front_cost(quotient.pivots[k].unknowns, quotient.pivots[k].boundary);
  for (int k : hosts) result.parent.push_back(parent[k] < 0 ? length(hosts) : number[parent[k]]);
  result.parent.push_back(-1);
  for (int v : quotient.merged_into) {
    while (quotient.merged_into[v] != v) v = quotient.merged_into[v];
    result.step.push_back(quotient.pivot_of[v]);
    result.front.push_back(result.step.back() < 0 ? length(hosts)
                                                  : number[host[result.step.back()]]);
  }
  return result;
}

}  // namespace opfsdr
