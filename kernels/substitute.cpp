// Forward and back substitution with the factor. Both are bound by memory: they read it once.
#include "factor.hpp"

namespace opfsdr {
namespace {

// The strips are too short, and too many at once, for the processor's own prefetching.
constexpr Index kAhead = 512;

inline void prefetch(const double* p) {
  __builtin_prefetch(p);
  __builtin_prefetch(p + 8);
}

// x[begin:end] -= strip·solved, for up to four columns.
inline void subtract_strip(const double* strip, Index stride, const double* solved, int width,
                           double* x, int begin, int end) {
  if (width >= kLanes) {
    const double a = solved[0], b = solved[1], c = solved[2], d = solved[3];
    const double* ahead = strip + std::max(kAhead, kLanes * stride);
    for (int i = begin; i < end; i += kLanes) {
      prefetch(ahead + kLanes * i);
      store(x + i,
            load(x + i) - ((a * load(strip + i) + b * load(strip + stride + i)) +
                           (c * load(strip + 2 * stride + i) + d * load(strip + 3 * stride + i))));
    }
    return;
  }
  for (int j = 0; j < width; ++j) {
    const double a = solved[j];
    for (int i = begin; i < end; i += kLanes)
      store(x + i, load(x + i) - (a * load(strip + j * stride + i)));
  }
}

// unsolved -= stripᵀ·x[begin:end]. `heading` is 1 or -1, as the strips are visited.
inline void subtract_dots(const double* strip, Index stride, double* unsolved, int width,
                          const double* x, int begin, int end, int heading) {
  if (width >= kLanes) {
    Vec total[kLanes] = {};
    const double* ahead = strip + heading * std::max(kAhead, kLanes * stride);
    for (int i = begin; i < end; i += kLanes) {
      prefetch(ahead + kLanes * i);
      for (int j = 0; j < kLanes; ++j) total[j] += load(strip + j * stride + i) * load(x + i);
    }
    for (int j = 0; j < kLanes; ++j) unsolved[j] -= sum(total[j]);
    return;
  }
  for (int j = 0; j < width; ++j) {
    Vec total{};
    for (int i = begin; i < end; i += kLanes) total += load(strip + j * stride + i) * load(x + i);
    unsolved[j] -= sum(total);
  }
}

bool worth_sharing(const Front& f) { return Index(f.pivots) * f.size() > 30000; }

}  // namespace

// `outside` replaces the boundary's places in x, for the root of a subtree.
void Factor::forward(const Front& f, double* x, double* outside, bool team, int thread) {
  double* local = scratch_[thread].column.data();
  std::copy_n(x + f.first, f.pivots, local);
  std::fill(local + f.pivots, local + padded(f.size()), 0.0);
  for (int tile = 0; tile < f.pivots; tile += kTile) {
    const int count = std::min(kTile, f.pivots - tile), rows = f.panel().stride(tile);
    const int head = team ? padded(count) : rows;
    const double* T = aligned(factor_) + f.factor_at + f.panel().at(tile, tile);
    double* v = local + tile;
    for (int j = 0; j < count; j += kLanes) {
      const double* strip = T + Index(j) * rows;
      const int width = std::min(kLanes, count - j);
      double block[kLanes] = {v[j], v[j + 1], v[j + 2], v[j + 3]};
      for (int c = 0; c < kLanes; ++c) {
        if (c >= width) break;
        block[c] *= strip[c * rows + j + c];
        for (int i = c + 1; i < kLanes; ++i) block[i] -= strip[c * rows + j + i] * block[c];
      }
      std::copy_n(block, kLanes, v + j);
      subtract_strip(strip, rows, block, width, v, j + kLanes, head);
    }
    if (!team) continue;
    const int chunk = padded((rows - head) / s_.threads + 1);
    split(true, thread, head, rows, chunk, [&](int begin, int end, int) {
      for (int j = 0; j < count; j += kLanes)
        subtract_strip(T + Index(j) * rows, rows, v + j, count - j, v, begin, end);
    });
  }
  for (int i = 0; i < f.pivots; ++i) x[f.first + i] = i < f.positive ? local[i] : -local[i];
  const int* place = s_.boundary.data() + f.boundary_at;
  for (int i = 0; i < f.boundary; ++i) (outside ? outside[i] : x[place[i]]) += local[f.pivots + i];
}

void Factor::backward(const Front& f, double* x, bool team, int thread) {
  double* local = scratch_[thread].column.data();
  std::copy_n(x + f.first, f.pivots, local);
  const int* place = s_.boundary.data() + f.boundary_at;
  for (int i = 0; i < f.boundary; ++i) local[f.pivots + i] = x[place[i]];
  store(local + f.size(), Vec{});
  for (int tile = (f.pivots - 1) / kTile * kTile; f.pivots > 0 && tile >= 0; tile -= kTile) {
    const int count = std::min(kTile, f.pivots - tile), rows = f.panel().stride(tile);
    const int head = team ? padded(count) : rows;
    const double* T = aligned(factor_) + f.factor_at + f.panel().at(tile, tile);
    double* v = local + tile;
    const auto below = [&](int begin, int end, int) {
      for (int j = begin; j < end; j += kLanes)
        subtract_dots(T + Index(j) * rows, rows, v + j, end - j, v, padded(count), rows, 1);
    };
    if (team) split(true, thread, 0, count, padded(count / s_.threads + 1), below);
    for (int j = (count - 1) / kLanes * kLanes; j >= 0; j -= kLanes) {
      const double* strip = T + Index(j) * rows;
      const int width = std::min(kLanes, count - j);
      double block[kLanes] = {v[j], v[j + 1], v[j + 2], v[j + 3]};
      subtract_dots(strip, rows, block, width, v, j + kLanes, head, -1);
      for (int c = kLanes - 1; c >= 0; --c) {
        if (c >= width) continue;
        for (int i = kLanes - 1; i > c; --i) block[c] -= strip[c * rows + j + i] * block[i];
        block[c] *= strip[c * rows + j + c];
      }
      store(v + j, Vec{block[0], block[1], block[2], block[3]});
    }
  }
  std::copy_n(local, f.pivots, x + f.first);
}

void Factor::solve(const double* right, double* solution) {
  require(!stopped_, "there is no factorization");
  const auto gather = [&](const double* from, const Ints& source, double* to) {
    split(true, 0, 0, s_.variables, 1 << 13, [&](int begin, int end, int) {
      for (int k = begin; k < end; ++k) to[k] = from[source[k]];
    });
  };
  gather(right, unknown_, permuted_.data());
  substitute(permuted_.data());
  gather(permuted_.data(), place_, solution);
}

void Factor::substitute(double* x) {
  const auto each_shared = [&](const Subtree& subtree, auto visit) {
    const Front& root = s_.fronts[subtree.root];
    for (int i = 0; i < root.boundary; ++i)
      visit(x[s_.boundary[root.boundary_at + i]], x[subtree.private_at + i]);
  };
  std::fill(x + s_.variables, x + s_.extended_size, 0.0);
  pool_->run(length(s_.subtrees), [&](int task, int thread) {
    const Subtree& subtree = s_.subtrees[task];
    for (int k = subtree.first; k <= subtree.root; ++k)
      forward(s_.fronts[k], x, k == subtree.root ? x + subtree.private_at : nullptr, false, thread);
  });
  for (const Subtree& subtree : s_.subtrees)
    each_shared(subtree, [](double& shared, double& copy) { shared += copy; });
  for (int k : s_.top) forward(s_.fronts[k], x, nullptr, worth_sharing(s_.fronts[k]), 0);

  for (auto k = s_.top.rbegin(); k != s_.top.rend(); ++k)
    backward(s_.fronts[*k], x, worth_sharing(s_.fronts[*k]), 0);
  pool_->run(length(s_.subtrees), [&](int task, int thread) {
    const Subtree& subtree = s_.subtrees[task];
    each_shared(subtree, [](double& shared, double& copy) { copy = shared; });
    for (int k = subtree.root; k >= subtree.first; --k) backward(s_.fronts[k], x, false, thread);
  });
}

}  // namespace opfsdr
