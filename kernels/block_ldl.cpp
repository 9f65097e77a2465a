#include "block_ldl.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "group_order.hpp"

namespace opfsdr {
namespace {

// Blocks are stored by columns, and start on a cache line.
using Column = double __attribute__((vector_size(32), may_alias));
const Column* columns(const double* p) { return reinterpret_cast<const Column*>(p); }
Column* columns(double* p) { return reinterpret_cast<Column*>(p); }

Column times(const Column* a, Column x) {
  return a[0] * x[0] + a[1] * x[1] + a[2] * x[2] + a[3] * x[3];
}

Column totals(const Column* a) { return Column{sum(a[0]), sum(a[1]), sum(a[2]), sum(a[3])}; }

// Replaces a block, given by its lower triangle, by Tᵀ, and returns D. The pivot is the largest
// diagonal entry. If one off the diagonal is much larger, its row is first added to its column,
// which does the work of Bunch and Parlett's 2×2 pivot.
Column diagonalize(Column* block) {
  Column a[4], t[4] = {{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}}, d = {};
  for (int j = 0; j < 4; ++j)
    for (int i = j; i < 4; ++i) a[j][i] = a[i][j] = block[j][i];
  int left[4] = {0, 1, 2, 3};
  for (int count = 4; count > 0; --count) {
    int best = 0, q = 0, r = 0;
    double diagonal = 0, off = 0;
    for (int j = 0; j < count; ++j) {
      if (const double size = std::abs(a[left[j]][left[j]]); size > diagonal)
        diagonal = size, best = j;
      for (int i = j + 1; i < count; ++i)
        if (const double size = std::abs(a[left[j]][left[i]]); size > off)
          off = size, q = j, r = left[i];
    }
    if (diagonal < 0.64 * off) {
      const int p = left[best = q];
      const double sign = (a[p][p] + a[r][r]) * a[p][r] < 0 ? -1 : 1;
      a[p] += sign * a[r];
      t[p] += sign * t[r];
      for (Column& column : a) column[p] += sign * column[r];
    }
    const int p = left[best];
    left[best] = left[count - 1];
    d[p] = a[p][p];
    const Column factor = a[p] / d[p];
    for (int j = 0; j + 1 < count; ++j) {
      a[left[j]] -= factor[left[j]] * a[p];
      t[left[j]] -= factor[left[j]] * t[p];
    }
  }
  std::copy_n(t, 4, block);
  return d;
}

bool add_once(Ints& list, int item) {
  if (std::find(list.begin(), list.end(), item) != list.end()) return false;
  list.push_back(item);
  return true;
}

void join(Graph& graph, int a, int b) {
  if (graph[a].size() > graph[b].size()) std::swap(a, b);
  if (a != b && add_once(graph[a], b)) graph[b].push_back(a);
}

}  // namespace

BlockLdl::BlockLdl(const Ints& group, const Ints& late, Ints rows, Ints columns)
    : rows_(std::move(rows)), columns_(std::move(columns)), slot_(group.size(), -1) {
  require(rows_.size() == columns_.size(), "an array has the wrong size");
  int groups = 0, singles = 0;
  for (int v = 0; v < variables(); ++v) {
    require(group[v] >= kAbsent, "no such group");
    groups = std::max(groups, group[v] + 1);
    if (group[v] == kSingle) slot_[v] = singles++;
  }
  Graph graph(groups), neighbours(singles);
  for (int k = 0; k < entries(); ++k) {
    int a = rows_[k], b = columns_[k];
    require(std::min(a, b) >= 0 && std::max(a, b) < variables(), "an entry is out of range");
    if (group[a] > group[b]) std::swap(a, b);
    if (a == b || group[a] == kAbsent) continue;
    require(group[b] >= 0, "an entry joins two singles");
    if (group[a] == kSingle)
      add_once(neighbours[slot_[a]], b);
    else
      join(graph, group[a], group[b]);
  }
  for (const Ints& around : neighbours)
    for (int i = 0; i < length(around); ++i)
      for (int j = 0; j < i; ++j) join(graph, group[around[i]], group[around[j]]);
  order(group, late, graph);
  place_entries(neighbours);
}

// A small group shares a block with its parent where both fit, which adds no blocks to L.
void BlockLdl::order(const Ints& group, const Ints& late, const Graph& graph) {
  const int groups = length(graph);
  const Elimination found = order_groups(graph, late);
  const Ints parent = parents(found);
  Ints size(groups, 0), next(groups), last;
  for (int g : group)
    if (g >= 0) require(++size[g] <= 4, "a group has more than four variables");

  int used = 0;
  const auto close_block = [&] {
    for (; used < 4 * length(last); ++used) unused_.push_back(used);
  };
  for (int g : postorder(found.order, parent)) {
    if (!size[g]) continue;
    if (last.empty() || parent[last.back()] != g || used + size[g] > 4 * length(last)) {
      close_block();
      last.push_back(g);
    }
    last.back() = g;
    next[g] = used;
    used += size[g];
  }
  close_block();

  start_ = {0};
  for (int j = 0; j < length(last); ++j) {
    block_row_.push_back(j);
    for (int a : found.higher[last[j]]) block_row_.push_back(next[a] / 4);
    const auto first = block_row_.begin() + start_.back();
    std::sort(first, block_row_.end());
    block_row_.erase(std::unique(first, block_row_.end()), block_row_.end());
    start_.push_back(length(block_row_));
    block_column_.resize(block_row_.size(), j);
  }
  Ints off_diagonal = block_row_;
  for (int j = 0; j < blocks(); ++j) off_diagonal[start_[j]] = -1;
  in_row_ = Children(off_diagonal);
  for (int v = 0; v < variables(); ++v)
    if (group[v] != kAbsent) slot_[v] = group[v] >= 0 ? next[group[v]]++ : used + slot_[v];
}

void BlockLdl::place_entries(const Graph& neighbours) {
  if (16.0 * start_.back() + entries() + variables() >= std::numeric_limits<int>::max())
    throw std::bad_alloc();
  singles_at_ = 16 * start_.back();
  single_start_ = {0};
  for (const Ints& around : neighbours) {
    single_slot_.push_back(4 * blocks() + length(single_start_) - 1);
    for (int i = 0; i < length(around); ++i) {
      single_slot_.push_back(slot_[around[i]]);
      for (int j = 0; j <= i; ++j)
        product_target_.push_back(position(slot_[around[i]], slot_[around[j]]));
    }
    single_start_.push_back(length(single_slot_));
  }
  // The entries of absent variables go to one spare place at the end.
  store_.resize(singles_at_ + single_slot_.size() + 1);
  inverse_.resize(4 * blocks() + neighbours.size());
  target_.resize(entries());
  for (int k = 0; k < entries(); ++k) {
    const int a = slot_[rows_[k]], b = slot_[columns_[k]];
    target_[k] = std::min(a, b) < 0 ? length(store_) - 1 : position(a, b);
  }
}

int BlockLdl::position(int a, int b) const {
  if (a < b) std::swap(a, b);
  if (a >= 4 * blocks()) {
    int at = single_start_[a - 4 * blocks()];
    while (single_slot_[at] != b) ++at;
    return singles_at_ + at;
  }
  const int* rows = block_row_.data();
  const int* at = std::lower_bound(rows + start_[b / 4], rows + start_[b / 4 + 1], a / 4);
  return 16 * int(at - rows) + 4 * (b % 4) + a % 4;
}

int BlockLdl::factorize(const double* values) {
  std::fill(store_.begin(), store_.end(), 0.0);
  for (int k = 0; k < entries(); ++k) store_[target_[k]] += values[k];
  for (int slot : unused_) block(start_[slot / 4])[5 * (slot % 4)] = 1;

  const double* single = store_.data() + singles_at_;
  const int* target = product_target_.data();
  for (int k = 0; k + 1 < length(single_start_); ++k) {
    const int first = single_start_[k];
    const double inverse = inverse_[4 * blocks() + k] = 1 / single[first];
    for (int i = first + 1; i < single_start_[k + 1]; ++i)
      for (int j = first + 1; j <= i; ++j) store_[*target++] -= single[i] * inverse * single[j];
  }

  std::vector<double*> where(blocks());
  Column* inverse = columns(inverse_.data());
  for (int j = 0; j < blocks(); ++j) {
    for (int p = start_[j]; p < start_[j + 1]; ++p) where[block_row_[p]] = block(p);
    for (int first : in_row_.of(j)) {
      const int k = block_column_[first], end = start_[k + 1];
      Column weight[4];
      for (int c = 0; c < 4; ++c) weight[c] = columns(block(first))[c] * inverse[k][c];
      for (int p = first; p < end; ++p) {
        const Column* source = columns(block(p));
        const Column a = source[0], b = source[1], c = source[2], d = source[3];
        Column* out = columns(where[block_row_[p]]);
        for (int i = 0; i < 4; ++i)
          out[i] =
              out[i] - a * weight[0][i] - b * weight[1][i] - c * weight[2][i] - d * weight[3][i];
      }
    }
    Column* t = columns(where[j]);
    inverse[j] = 1 / diagonalize(t);
    for (int p = start_[j] + 1; p < start_[j + 1]; ++p) {
      Column* b = columns(block(p));
      const Column turned[4] = {times(b, t[0]), times(b, t[1]), times(b, t[2]), times(b, t[3])};
      std::copy_n(turned, 4, b);
    }
  }

  int negative = 0;
  for (double value : inverse_) {
    if (value == 0 || !std::isfinite(value)) return -1;
    negative += value < 0;
  }
  return negative;
}

void BlockLdl::solve(const double* right, double* x) const {
  Doubles work(inverse_.size(), 0.0);
  for (int v = 0; v < variables(); ++v)
    if (slot_[v] >= 0) work[slot_[v]] = right[v];
  const double* single = store_.data() + singles_at_;
  const int singles = length(single_start_) - 1, first = 4 * blocks();
  Column* y = columns(work.data());
  const Column* inverse = columns(inverse_.data());

  for (int k = 0; k < singles; ++k) {
    const double scaled = work[first + k] * inverse_[first + k];
    for (int i = single_start_[k] + 1; i < single_start_[k + 1]; ++i)
      work[single_slot_[i]] -= single[i] * scaled;
  }
  for (int j = 0; j < blocks(); ++j) {
    const Column* t = columns(block(start_[j]));
    const Column terms[4] = {t[0] * y[j], t[1] * y[j], t[2] * y[j], t[3] * y[j]};
    const Column scaled = (y[j] = totals(terms)) * inverse[j];
    for (int p = start_[j] + 1; p < start_[j + 1]; ++p)
      y[block_row_[p]] -= times(columns(block(p)), scaled);
  }
  for (int j = blocks() - 1; j >= 0; --j) {
    Column terms[4] = {};
    for (int p = start_[j] + 1; p < start_[j + 1]; ++p)
      for (int c = 0; c < 4; ++c) terms[c] += columns(block(p))[c] * y[block_row_[p]];
    y[j] = times(columns(block(start_[j])), (y[j] - totals(terms)) * inverse[j]);
  }
  for (int k = 0; k < singles; ++k) {
    double rest = work[first + k];
    for (int i = single_start_[k] + 1; i < single_start_[k + 1]; ++i)
      rest -= single[i] * work[single_slot_[i]];
    work[first + k] = rest * inverse_[first + k];
  }
  for (int v = 0; v < variables(); ++v) x[v] = slot_[v] >= 0 ? work[slot_[v]] : 0;
}

void BlockLdl::multiply(const double* values, int first, const double* x, double* product) const {
  std::fill_n(product, variables(), 0.0);
  const int spare = length(store_) - 1;
  for (int k = first; k < entries(); ++k) {
    if (target_[k] == spare) continue;
    const int a = rows_[k], b = columns_[k];
    product[a] += values[k] * x[b];
    if (a != b) product[b] += values[k] * x[a];
  }
}

}  // namespace opfsdr
