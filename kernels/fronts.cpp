#include "fronts.hpp"

#include <map>
#include <numeric>
#include <set>

namespace opfsdr {
namespace {

// Plans where blocks go, by first fit, without touching memory.
class Planner {
 public:
  Index take(Index size) {
    for (auto hole = holes_.begin(); size > 0 && hole != holes_.end(); ++hole) {
      const auto [at, room] = *hole;
      if (room < size && at + room < end) continue;
      holes_.erase(hole);
      if (room > size) holes_[at + size] = room - size;
      end = std::max(end, at + size);
      return at;
    }
    return (end += size) - size;
  }

  void release(Index at, Index size) {
    if (size == 0) return;
    auto after = holes_.lower_bound(at);
    if (after != holes_.end() && after->first == at + size) {
      size += after->second;
      after = holes_.erase(after);
    }
    if (after != holes_.begin() && std::prev(after)->first + std::prev(after)->second == at)
      std::prev(after)->second += size;
    else
      holes_[at] = size;
  }

  Index end = 0;

 private:
  std::map<Index, Index> holes_;
};

// In flops of matrix multiplication: moving an entry costs about twenty.
double effort(const Front& f) { return f.flops() + 10.0 * f.size() * f.size() + 5e3; }

}  // namespace

Fronts::Fronts(const Ints& start, const Ints& positive, const Ints& parent, const Ints& rows,
               const Ints& columns, const Ints& clique_order, const Ints& clique_variables,
               bool on_cliques, int threads_)
    : variables(start.back()), threads(threads_), children(parent) {
  for (int k = 0; k < length(parent); ++k) {
    fronts.push_back(Front{start[k], positive[k], start[k + 1] - start[k], 0});
    if (on_cliques && k < length(clique_order)) fronts[k].order = clique_order[k];
  }
  entry_start.assign(variables + 1, 0);
  for (int e = 0; e < length(rows); ++e) ++entry_start[std::min(rows[e], columns[e]) + 1];
  std::partial_sum(entry_start.begin(), entry_start.end(), entry_start.begin());
  entry_row.resize(rows.size());
  entry_source.resize(rows.size());
  Ints next(entry_start);
  for (int e = 0; e < length(rows); ++e) {
    const int at = next[std::min(rows[e], columns[e])]++;
    entry_row[at] = std::max(rows[e], columns[e]);
    entry_source[at] = e;
  }
  place_patches(on_cliques ? Ints() : clique_order, clique_variables);
  find_boundaries(clique_variables);
  schedule(parent);
  plan_memory();
  privatize_boundaries();
}

// A spot's row is its variable, until its front's boundary is known.
void Fronts::place_patches(const Ints& clique_order, const Ints& clique_variables) {
  Ints front_of(variables), home;
  for (int k = 0; k < length(fronts); ++k)
    std::fill_n(front_of.begin() + fronts[k].first, fronts[k].pivots, k);
  Indices first{0};
  for (int r : clique_order) {
    const int* clique = clique_variables.data() + first.back();
    home.push_back(front_of[*std::min_element(clique, clique + r * r)]);
    first.push_back(first.back() + r * r);
  }
  metric_size = 2 * first.back();
  spots.reserve(first.back());
  const Children held(home, length(fronts));
  patch_start = held.start;
  for (int k : held.items) {
    const int r = clique_order[k];
    patches.push_back({r, 2 * first[k], Index(spots.size())});
    for (int e = 0; e < r * r; ++e)
      spots.push_back({clique_variables[first[k] + e], short(e / r), short(e % r)});
    std::sort(spots.end() - r * r, spots.end(), [](Spot a, Spot b) { return a.row < b.row; });
  }
  patches.push_back({0, 0, Index(spots.size())});
}

void Fronts::find_boundaries(const Ints& clique_variables) {
  Ints seen(variables, -1), local(variables), found;
  const int* clique = clique_variables.data();
  for (int k = 0; k < length(fronts); ++k) {
    Front& f = fronts[k];
    const int end = f.first + f.pivots, r = f.order;
    found.clear();
    const auto include = [&](int v) {
      require(v >= f.first, "an entry couples fronts that lie on no common path to the root");
      if (v >= end && seen[v] != k) found.push_back(v);
      seen[v] = k;
    };
    const Index first_spot = patches[patch_start[k]].spot_at;
    const Index last_spot = patches[patch_start[k + 1]].spot_at;
    for (int e = 0; e < r * r; ++e) include(clique[e]);
    for (Index e = first_spot; e < last_spot; ++e) include(spots[e].row);
    for (int e = entry_start[f.first]; e < entry_start[end]; ++e) include(entry_row[e]);
    for (int child : children.of(k))
      for (int i = 0; i < fronts[child].boundary; ++i)
        include(boundary[fronts[child].boundary_at + i]);
    std::sort(found.begin(), found.end());
    f.boundary = length(found);
    f.boundary_at = Index(boundary.size());
    boundary.insert(boundary.end(), found.begin(), found.end());
    in_parent.resize(boundary.size());
    run_end.resize(boundary.size());

    for (int i = 0; i < f.pivots; ++i) local[f.first + i] = i;
    for (int i = 0; i < f.boundary; ++i) local[found[i]] = f.pivots + i;
    for (int e = entry_start[f.first]; e < entry_start[end]; ++e)
      entry_row[e] = local[entry_row[e]];
    for (Index e = first_spot; e < last_spot; ++e) spots[e].row = local[spots[e].row];
    for (int child : children.of(k)) {
      Front& c = fronts[child];
      int *place = in_parent.data() + c.boundary_at, *stop = run_end.data() + c.boundary_at;
      int runs = 0;
      for (int i = c.boundary - 1; i >= 0; --i) {
        place[i] = local[boundary[c.boundary_at + i]];
        const bool continues = i + 1 < c.boundary && place[i + 1] == place[i] + 1;
        stop[i] = continues ? stop[i + 1] : i + 1;
        runs += !continues;
      }
      c.long_runs = c.boundary >= 12 * runs;
    }

    f.row_at = Index(pairs.size());
    f.group_at = Index(groups.size());
    pairs.resize(pairs.size() + f.size(), Pair{-1, -1});
    for (int i = 0; i < r; ++i) {
      groups.push_back(local[clique[i * r + i]]);
      for (int j = i, row = groups.back(); j < r; ++j, row += 2) {
        require(local[clique[j * r + i]] == row && local[clique[i * r + j]] == row - (j > i),
                "a clique's entries are out of order");
        pairs[f.row_at + row - (j > i)] = Pair{short(i), short(j)};
        pairs[f.row_at + row] = Pair{short(j), short(i)};
      }
    }
    clique += r * r;
    f.metric_at = metric_size;
    metric_size += 2 * r * r;
    f.factor_at = factor_size;
    factor_size += f.panel().size();
    flops += f.flops();
    largest = std::max(largest, f.size());
  }
}

// Moves the root of the largest subtree to the top, again and again, and keeps the split whose
// predicted time is least.
void Fronts::schedule(const Ints& parent) {
  const int count = length(fronts);
  Doubles below(count, 0.0);
  Ints first(count);
  std::iota(first.begin(), first.end(), 0);
  for (int k = 0; k < count; ++k) {
    below[k] += effort(fronts[k]);
    if (parent[k] < 0) continue;
    below[parent[k]] += below[k];
    first[parent[k]] = std::min(first[parent[k]], first[k]);
  }
  using Pending = std::set<std::pair<double, int>, std::greater<>>;
  Pending pending{{below[count - 1], count - 1}}, best = pending;
  Ints moved;
  double shared = 0, least = below[count - 1];
  const int splits = threads > 1 && least > 2e6 ? 100 + 20 * threads : 0;
  for (int split = 0; split < splits && !pending.empty(); ++split) {
    const int k = pending.begin()->second;
    pending.erase(pending.begin());
    for (int child : children.of(k)) pending.emplace(below[child], child);
    moved.push_back(k);
    const double serial = std::min(1.0, 0.08 + 50.0 / (fronts[k].size() + 1));
    shared += effort(fronts[k]) * (serial + (1 - serial) / threads);
    // Predictions are rough, so a split gains by leaving small subtrees to even out the end.
    Doubles load(threads, 0.0);
    for (const auto& subtree : pending)
      *std::min_element(load.begin(), load.end()) += subtree.first;
    const double time = shared + *std::max_element(load.begin(), load.end()) +
                        (pending.empty() ? 0 : 0.1 * pending.begin()->first);
    if (time < least) least = time, best = pending, top = moved;
  }
  std::sort(top.begin(), top.end());
  for (const auto& subtree : best) subtrees.push_back({first[subtree.second], subtree.second, 0});
}

void Fronts::plan_memory() {
  const auto place = [&](Planner& planner, int k) {
    fronts[k].update_at = planner.take(fronts[k].update().size());
    for (int child : children.of(k))
      planner.release(fronts[child].update_at, fronts[child].update().size());
  };
  Planner lasting;
  for (const Subtree& subtree : subtrees) {
    Planner scratch;
    for (int k = subtree.first; k < subtree.root; ++k) place(scratch, k);
    scratch_size = std::max(scratch_size, scratch.end);
    fronts[subtree.root].update_at = lasting.take(fronts[subtree.root].update().size());
  }
  scratch_at = lasting.end;
  for (int k : top) place(lasting, k);
  workspace_size = std::max(lasting.end, scratch_at + threads * scratch_size);
}

// Subtrees add to the same top variables in a forward substitution, so each gets its own copy.
// Its root keeps the true places.
void Fronts::privatize_boundaries() {
  extended_size = variables;
  Ints copy(variables);
  for (Subtree& subtree : subtrees) {
    const Front& root = fronts[subtree.root];
    subtree.private_at = extended_size;
    for (int i = 0; i < root.boundary; ++i)
      copy[boundary[root.boundary_at + i]] = int(extended_size++);
    for (Index at = fronts[subtree.first].boundary_at; at < root.boundary_at; ++at)
      if (boundary[at] >= root.first + root.pivots) boundary[at] = copy[boundary[at]];
  }
}

}  // namespace opfsdr
