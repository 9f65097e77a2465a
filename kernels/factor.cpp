#include "factor.hpp"

#include <cmath>
#include <new>
#include <type_traits>

#if defined(__linux__)
#include <sys/mman.h>
#endif

namespace opfsdr {
namespace {

constexpr int kRowChunk = 96;         // rows of a tile that stay in the second-level cache
constexpr Index kCachedTile = 50000;  // entries that leave half of that cache free
constexpr int kSmallFront = 128;      // rows of a front that stays in the cache as a whole
constexpr double kLostPivot = 1e-13;

bool worth_packing(const Front& f) { return f.size() > 64 && f.pivots >= 12; }

// The tile of the front's L that starts at column `tile`, from row `first` on.
Columns tile_columns(const Front& f, const double* panel, int tile, int first) {
  const int count = std::min(kTile, f.pivots - tile);
  return {panel + f.panel().at(first, tile), f.panel().stride(tile),
          std::clamp(f.positive - tile, 0, count), count};
}

double* allocate(Index count) {
  const std::size_t bytes = std::size_t(count + kWide) * sizeof(double) + 64;
  void* memory = std::calloc(bytes, 1);
  if (!memory) throw std::bad_alloc();
#if defined(__linux__) && defined(MADV_HUGEPAGE)
  const auto address = reinterpret_cast<std::uintptr_t>(memory);
  if (bytes > (4u << 20))
    madvise(reinterpret_cast<void*>((address + 4095) & ~std::uintptr_t(4095)), bytes - 4096,
            MADV_HUGEPAGE);
#endif
  return static_cast<double*>(memory);
}

// Writes the Hessian's column (k, l), from the group of min(k, l) on, and zeros in the rows of
// other variables. With a and b the columns k and l of K, the rows (i, j) and (j, i) are
//   Re a_i·(Re b_j, Im b_j) + Im a_i·(Im b_j, -Re b_j) + Re b_i·(-Im a_j, Re a_j) + Im b_i·(Re a_j,
//   Im a_j),
// so a group is a combination of the columns of K and of -iK, as (Re, Im) pairs.
void hessian_column(int r, const double* K, const double* turned, const int* groups, int k, int l,
                    double* column, int size) {
  const double *a = K + 2 * r * k, *b = K + 2 * r * l;
  const double *a_turned = turned + 2 * r * k, *b_turned = turned + 2 * r * l;
  for (int i = std::min(k, l); i < r; ++i) {
    const double ar = a[2 * i], ai = a[2 * i + 1], br = b[2 * i], bi = b[2 * i + 1];
    double* out = column + groups[i];
    for (int e = 2 * i + 1; e < 2 * r; e += kWide, out += kWide)
      store(out, ar * load_wide(b + e) + ai * load_wide(b_turned + e) -
                     br * load_wide(a_turned + e) + bi * load_wide(a + e));
    const int next = i + 1 < r ? groups[i + 1] : size;
    for (int row = groups[i] + 2 * (r - i) - 1; row < next; row += kLanes)
      store(column + row, Vec{});
  }
}

// Adds a patch's Hessian to those of its columns that lie in begin to end. The front's entry
// (row, c) is column_of(c)[row].
template <class ColumnOf>
void add_patch(const Fronts::Patch& patch, const Fronts::Spot* spots, const double* metrics,
               int begin, int end, ColumnOf column_of) {
  const Fronts::Spot* spot = spots + patch.spot_at;
  const double* K = metrics + patch.metric_at;
  const auto add = [&](auto r) {
    for (int c = 0; c < r * r && spot[c].row < end; ++c) {
      if (spot[c].row < begin) continue;
      const double *a = K + 2 * r * spot[c].i, *b = K + 2 * r * spot[c].j;
      double* column = column_of(spot[c].row);
      for (int e = c; e < r * r; ++e) {
        const int i = 2 * spot[e].i, j = 2 * spot[e].j;
        column[spot[e].row] +=
            a[i] * b[j] + a[i + 1] * b[j + 1] - b[i] * a[j + 1] + b[i + 1] * a[j];
      }
    }
  };
  switch (patch.order) {
    case 2:
      return add(std::integral_constant<int, 2>());
    case 3:
      return add(std::integral_constant<int, 3>());
    default:
      return add(patch.order);
  }
}

// Adds a child's update of one tile, four columns at a time, whose rows share their places.
void add_update(const double* update, int size, const int* place, double* const* column) {
  const int stride = padded(size);
  int c = 0;
  for (; c + kLanes <= size; c += kLanes, update += kLanes * stride) {
    double* to[kLanes];
    for (int j = 0; j < kLanes; ++j) to[j] = column[place[c + j]];
    for (int j = 0; j < kLanes; ++j)
      for (int i = j; i < kLanes; ++i) to[j][place[c + i]] += update[j * stride + c + i];
    for (int i = c + kLanes; i < size; ++i) {
      const int row = place[i];
      for (int j = 0; j < kLanes; ++j) to[j][row] += update[j * stride + i];
    }
  }
  for (; c < size; ++c, update += stride)
    for (int i = c; i < size; ++i) column[place[c]][place[i]] += update[i];
}

// Finishes up to four columns of L, in the rows begin to end below their diagonal block.
void divide_strip(double* strip, Index stride, const double* block, int width, int positive,
                  int begin, int end) {
  double coupling[kLanes][kLanes], inverse[kLanes];
  for (int j = 0; j < width; ++j) {
    inverse[j] = block[j * stride + j] * (j < positive ? 1 : -1);
    for (int l = 0; l < j; ++l) coupling[j][l] = block[l * stride + j] * (l < positive ? 1 : -1);
  }
  const auto run = [&](int count) {
    for (int row = begin; row < end; row += kLanes) {
      Vec done[kLanes];
      for (int j = 0; j < count; ++j) {
        Vec value = load(strip + j * stride + row);
        for (int l = 0; l < j; ++l) value -= done[l] * coupling[j][l];
        done[j] = value * inverse[j];
        store(strip + j * stride + row, done[j]);
      }
    }
  };
  width == kLanes ? run(kLanes) : run(width);
}

}  // namespace

Factor::Factor(std::shared_ptr<Pool> pool, Fronts fronts, Ints place, Gemm gemm)
    : pool_(std::move(pool)),
      s_(std::move(fronts)),
      place_(std::move(place)),
      unknown_(place_.size()),
      gemm_(gemm),
      permuted_(s_.extended_size) {
  for (int k = 0; k < length(place_); ++k) unknown_[place_[k]] = k;
}

void Factor::poll(int thread) {
  if (thread != 0 || stopped_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < next_poll_) return;
  next_poll_ = now + std::chrono::milliseconds(50);
  if ((*stop_)()) stopped_ = true;
}

bool Factor::factorize(const double* values, const double* metrics, double regularization,
                       const std::function<bool()>& stop) {
  if (!workspace_) {
    int order = 0, children = 0;
    for (int k = 0; k < length(s_.fronts); ++k) {
      order = std::max(order, s_.fronts[k].order);
      children = std::max(children, s_.children.start[k + 1] - s_.children.start[k]);
    }
    const int tile = std::min(kTile, s_.largest);
    const int packed_rows = std::max(s_.largest, tile + s_.threads * kRowChunk) + kWide;
    scratch_.assign(
        s_.threads,
        Scratch{Doubles(s_.largest + 3 * kWide), Doubles(4 * order * order + 2 * kWide),
                Doubles(tile * tile), Doubles(Index(tile) * packed_rows), Ints(children)});
    diagonal_.resize(s_.variables);
    factor_.reset(allocate(s_.factor_size));
    workspace_.reset(allocate(s_.workspace_size));
  }
  values_ = values, metrics_ = metrics, stop_ = &stop, regularization_ = regularization;
  next_poll_ = std::chrono::steady_clock::now() + std::chrono::milliseconds(50);
  stopped_ = false;
  lost_pivots_ = 0;
  double *lasting = aligned(workspace_), *factor = aligned(factor_);
  pool_->run(
      length(s_.subtrees),
      [&](int task, int thread) {
        const Subtree& subtree = s_.subtrees[task];
        double* scratch = lasting + s_.scratch_at + thread * s_.scratch_size;
        for (int k = subtree.first; k <= subtree.root && !stopped_; ++k) {
          const Front& f = s_.fronts[k];
          double* update = (k == subtree.root ? lasting : scratch) + f.update_at;
          factor_front(Job{f, k, factor + f.factor_at, update, scratch, false}, thread);
        }
      },
      [&] { poll(0); });
  for (int k : s_.top) {
    const Front& f = s_.fronts[k];
    factor_front(Job{f, k, factor + f.factor_at, lasting + f.update_at, lasting, f.size() > 64}, 0);
  }
  return !stopped_;
}

// Each group of the update's columns is assembled and then updated while it is still in cache.
void Factor::factor_front(const Job& job, int thread) {
  const Front& f = job.front;
  if (!f.order && !job.team && f.size() <= kSmallFront) return factor_small(job, thread);
  const auto chunk_for = [&](int columns, int chunk = kTile) {
    while (job.team && chunk > kTile / 8 && columns < 4 * s_.threads * chunk) chunk /= 2;
    return chunk;
  };
  const int head = std::min(kTile, f.pivots);
  split(job.team, thread, 0, head, chunk_for(head), [&](int begin, int end, int worker) {
    if (!stopped_) assemble(job, begin, end, scratch_[worker]);
  });
  int tile = 0;
  do {
    const int count = std::min(kTile, f.pivots - tile);
    if (count > 0) factor_tile(job, tile, thread);
    const auto update = [&](int first, int last) {
      if (first == last || stopped_) return;
      const Panels panels = pack(job, tile, first, thread);
      // Narrow groups stay in the cache, if the tile that they stream through does too.
      const bool small = Index(count) * (f.size() - first) < kCachedTile;
      const int chunk =
          chunk_for(2 * f.size() - first - last, small && panels.data ? kTile / 4 : kTile);
      split(job.team, thread, first, last, chunk, [&](int begin, int end, int worker) {
        if (stopped_) return;
        if (tile == 0) assemble(job, begin, end, scratch_[worker]);
        if (count > 0) eliminate(job, tile, panels, begin - first, begin, end, scratch_[worker]);
        if (f.size() > 64) poll(worker);
      });
    };
    update(tile + count, f.pivots);
    update(f.pivots, f.size());
  } while ((tile += kTile) < f.pivots && !stopped_);
}

// Most fronts without a clique have columns too short to repay assembling them one by one.
void Factor::factor_small(const Job& job, int thread) {
  const Front& f = job.front;
  const int rows = padded(f.size()), stride = padded(f.boundary);
  std::fill_n(job.panel, rows * f.pivots, 0.0);
  std::fill_n(job.update, stride * f.boundary, 0.0);
  double* column[kSmallFront];
  for (int c = 0; c < f.pivots; ++c) column[c] = job.panel + c * rows;
  for (int c = 0; c < f.boundary; ++c) column[f.pivots + c] = job.update + c * stride - f.pivots;

  for (int c = 0; c < f.pivots; ++c)
    for (int e = s_.entry_start[f.first + c]; e < s_.entry_start[f.first + c + 1]; ++e)
      column[c][s_.entry_row[e]] += entry(e);
  for (int k = s_.patch_start[job.index]; k < s_.patch_start[job.index + 1]; ++k)
    add_patch(s_.patches[k], s_.spots.data(), metrics_, 0, f.size(),
              [&](int c) { return column[c]; });
  for (int child : s_.children.of(job.index)) {
    const Front& g = s_.fronts[child];
    add_update(job.children + g.update_at, g.boundary, s_.in_parent.data() + g.boundary_at, column);
  }
  for (int c = 0; c < f.pivots; ++c) diagonal_[f.first + c] = column[c][c];
  if (f.pivots == 0) return;
  factor_tile(job, 0, thread);
  if (f.boundary == 0) return;
  eliminate(job, 0, pack(job, 0, f.pivots, thread), 0, f.pivots, f.size(), scratch_[thread]);
}

// The finished tile's rows from `first` on. There are no data if the front is too small to gain.
Panels Factor::pack(const Job& job, int tile, int first, int thread) {
  const Front& f = job.front;
  if (!worth_packing(f)) return {};
  const Columns L = tile_columns(f, job.panel, tile, first);
  const Panels panels{scratch_[thread].panels.data(), L.count, L.positive, L.count};
  split(job.team, thread, 0, f.size() - first, kRowChunk,
        [&](int begin, int end, int) { pack_panels(L, 0, begin, end, panels); });
  return panels;
}

// Builds each column in cache, from the Hessian, the sparse entries and the children's updates,
// and stores it once.
void Factor::assemble(const Job& job, int begin, int end, Scratch& scratch) {
  const Front& f = job.front;
  const int size = f.size(), r = f.order;
  double *K = scratch.tables.data(), *turned = K + 2 * r * r, *column = scratch.column.data();
  for (int e = 0; e < 2 * r * r; e += 2) {
    const double re = metrics_[f.metric_at + e], im = metrics_[f.metric_at + e + 1];
    K[e] = re, K[e + 1] = im, turned[e] = im, turned[e + 1] = -re;
  }
  const Range children = s_.children.of(job.index);
  int* cursor = scratch.cursors.data();
  for (int child : children) {
    const int* place = s_.in_parent.data() + s_.fronts[child].boundary_at;
    *cursor++ = int(std::lower_bound(place, place + s_.fronts[child].boundary, begin) - place);
  }
  const bool pivotal = begin < f.pivots;
  const int shift = pivotal ? 0 : f.pivots;
  const Trapezoid shape = pivotal ? f.panel() : f.update();
  double* target = (pivotal ? job.panel : job.update) + shape.at(0, begin - shift) - shift;
  const Index stride = shape.stride(begin - shift);

  for (int c = begin; c < end; ++c, target += stride) {
    const Fronts::Pair pair = s_.pairs[f.row_at + c];
    // The next column's memory is fetched while this one is computed.
    for (int row = c; row < size; row += 8) __builtin_prefetch(target + stride + row, 1, 2);
    if (pair.i >= 0)
      hessian_column(r, K, turned, s_.groups.data() + f.group_at, pair.i, pair.j, column, size);
    else
      for (int row = c; row < size; row += kLanes) store(column + row, Vec{});
    if (pivotal)
      for (int e = s_.entry_start[f.first + c]; e < s_.entry_start[f.first + c + 1]; ++e)
        column[s_.entry_row[e]] += entry(e);

    cursor = scratch.cursors.data();
    for (int child : children) {
      const Front& g = s_.fronts[child];
      const int* place = s_.in_parent.data() + g.boundary_at;
      int i = *cursor++;
      if (i == g.boundary || place[i] != c) continue;
      ++cursor[-1];
      const double* __restrict source = job.children + g.update_at + g.update().at(0, i);
      const double* following = source + g.update().stride(i);
      for (int row = i; row < g.boundary; row += 8) __builtin_prefetch(following + row, 0, 2);
      if (!g.long_runs) {
        for (const int count = g.boundary; i < count; ++i) column[place[i]] += source[i];
        continue;
      }
      while (i < g.boundary) {
        double* __restrict run = column + place[i] - i;
        const int stop = s_.run_end[g.boundary_at + i];
        for (; i + kLanes <= stop; i += kLanes) add_to(run + i, load(source + i));
        for (; i < stop; ++i) run[i] += source[i];
      }
    }

    // Whole vectors are stored, with zeros above the diagonal and below the last row.
    const int top = c - (c - shift) % kLanes;
    for (int row = top; row < c; ++row) column[row] = 0;
    store(column + size, Vec{});
    for (int row = top; row < size; row += kLanes) store(target + row, load(column + row));
  }
  target -= (end - begin) * stride;
  for (int k = s_.patch_start[job.index]; k < s_.patch_start[job.index + 1]; ++k)
    add_patch(s_.patches[k], s_.spots.data(), metrics_, begin, end,
              [&](int c) { return target + (c - begin) * stride; });
  for (int c = begin; pivotal && c < end; ++c)
    diagonal_[f.first + c] = target[(c - begin) * stride + c];
}

// Subtracts the finished tile of L from the front's columns begin to end, which lie in one tile.
// The row `begin` is at `offset` in the panels.
void Factor::eliminate(const Job& job, int tile, Panels panels, int offset, int begin, int end,
                       Scratch& scratch) {
  const Front& f = job.front;
  const Columns L = tile_columns(f, job.panel, tile, begin);
  const int count = L.count, width = end - begin, shift = begin < f.pivots ? 0 : f.pivots;
  const Trapezoid shape = shift ? f.update() : f.panel();
  double* C = (shift ? job.update : job.panel) + shape.at(begin - shift, begin - shift);
  const int stride = shape.stride(begin - shift), rows = f.size() - begin;

  // BLAS takes the rectangle below the diagonal block, if that repays its own packing. With the
  // widest vectors, the panels are faster at any size.
  const int below = rows - padded(width);
  const bool blas = gemm_ && kWide == kLanes && below >= 192 && width == kTile && count >= 32;
  const int mine = padded(blas ? width : rows);
  const auto subtract = [&](const auto& columns, int step) {
    for (int chunk = 0; chunk < mine; chunk += kRowChunk) {
      const int last = std::min(mine, chunk + kRowChunk);
      for (int j = 0; j < std::min(width, last); j += step) {
        const int row = std::max(chunk, j);
        // The first three strips fetch the next chunk's panels, a third each.
        panels.ahead = j < 3 * kWide ? kRowChunk + j : 0;
        update_strip(C + Index(j) * stride + row, stride, columns, row, j, last - row, width - j);
      }
    }
  };
  if (panels.data) panels.data = panels.at(offset);
  panels.data ? subtract(panels, kWide) : subtract(L, kLanes);
  if (!blas) return;
  double* B = scratch.signed_rows.data();
  for (int l = 0; l < count; ++l) {
    const double sign = l < L.positive ? -1 : 1, *source = L.data + l * L.stride;
    for (int j = 0; j < width; ++j) B[l * width + j] = sign * source[j];
  }
  const double one = 1;
  const int leading = int(L.stride);
  gemm_("N", "T", &below, &width, &count, &one, L.data + mine, &leading, B, &width, &one, C + mine,
        &stride);
}

// Factors one tile, four columns at a time from the left. L's diagonal is stored inverted.
void Factor::factor_tile(const Job& job, int tile, int thread) {
  const Front& f = job.front;
  const int count = std::min(kTile, f.pivots - tile), rows = f.panel().stride(tile);
  const int positive = f.positive - tile;
  double* T = job.panel + f.panel().at(tile, tile);
  const auto columns = [&](int first, int last) {
    return Columns{T + Index(first) * rows, rows, std::clamp(positive - first, 0, last - first),
                   last - first};
  };

  // Subtracts the finished columns from the strip at j, in the rows begin to end. Those are
  // packed `shift` rows further down.
  const auto catch_up = [&](int j, int begin, int end, int shift) {
    double* strip = T + Index(j) * rows + begin;
    const int packed = worth_packing(f) ? j - j % kWide : 0;
    if (j > packed) {
      update_strip(strip, rows, columns(packed, j), begin, j, end - begin, count - j);
    } else if (j > 0) {
      const Panels panels{scratch_[thread].panels.data(), count, std::clamp(positive, 0, j), j};
      pack_panels(columns(0, j), j - kWide, begin, end, panels, shift);
      update_strip(strip, rows, panels, begin + shift, j, end - begin, count - j);
    }
  };

  // A pivot is regularized, or replaced if rounding has lost it, relative to its size before the
  // pivots of its own sign were subtracted.
  const auto pivot = [&](int c, double value) {
    double size = diagonal_[f.first + c];
    if (c >= f.positive) {
      size = value = -value;
      for (int l = f.positive; l < c; ++l) {
        const double entry = job.panel[f.panel().at(c, l)];
        size += entry * entry;
      }
    }
    size = std::abs(size);
    value += regularization_ * size;
    if (value > regularization_ * size) return value;
    ++lost_pivots_;
    return kLostPivot * size + 1e-300;
  };

  const bool whole = rows <= 2 * kRowChunk && !job.team;
  const int head = whole ? rows : std::min(rows, (count + kWide - 1) / kWide * kWide);
  for (int j = 0; j < count; j += kLanes) {
    const int width = std::min(kLanes, count - j);
    double *strip = T + Index(j) * rows, *block = strip + j;
    catch_up(j, j, head, 0);
    for (int c = 0; c < width; ++c) {
      double* column = block + c * rows;
      const double sign = j + c < positive ? 1 : -1;
      const double inverse = 1 / std::sqrt(pivot(tile + j + c, column[c]));
      for (int i = 0; i < c; ++i) column[i] = 0;
      column[c] = inverse;
      for (int i = c + 1; i < kLanes; ++i) column[i] *= sign * inverse;
      for (int d = c + 1; d < width; ++d)
        for (int i = d; i < kLanes; ++i) block[d * rows + i] -= sign * column[i] * column[d];
    }
    divide_strip(strip, rows, block, width, positive - j, j + kLanes, head);
  }
  split(job.team, thread, head, rows, kRowChunk, [&](int begin, int end, int worker) {
    for (int j = 0; j < count; j += kLanes) {
      const int width = std::min(kLanes, count - j);
      double* strip = T + Index(j) * rows;
      catch_up(j, begin, end, head + (job.team ? worker : 0) * kRowChunk - begin);
      divide_strip(strip, rows, strip + j, width, positive - j, begin, end);
    }
  });
}

}  // namespace opfsdr
