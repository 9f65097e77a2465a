// Updates of larger fronts, from a copy of the factor's columns that is read in one stream.
//
// A tile is packed once for a whole front. BLAS would pack it again for every group of columns,
// and would also compute the upper half of each diagonal block.
#pragma once

#include <algorithm>

#include "dense.hpp"

namespace opfsdr {

#if defined(__AVX512F__)
constexpr int kWide = 8;
#else
constexpr int kWide = kLanes;
#endif
typedef double Wide __attribute__((vector_size(8 * kWide), aligned(8), may_alias));

inline Wide load_wide(const double* p) { return load<Wide>(p); }

// Panels of kWide rows, each with room for `depth` columns. The first `count` columns are used,
// with the signs that Columns gives them.
struct Panels {
  double* data;
  int depth, positive, count;
  int ahead = 0;  // an update also fetches the panel this many rows below its first

  double* at(int row) const { return data + Index(row) * depth; }
};

// Copies the rows begin to end of L's columns from `first` on, to `shift` rows further down.
// `begin` and `shift` are multiples of kWide.
inline void pack_panels(const Columns& L, int first, int begin, int end, const Panels& panels,
                        int shift = 0) {
  for (; first < L.count; first += 8)
    for (int row = begin; row < end; row += kWide)
      for (int l = first; l < std::min(L.count, first + 8); ++l) {
        __builtin_prefetch(L.data + (l + 8) * L.stride + row, 0, 2);
        store(panels.at(row + shift) + l * kWide, load_wide(L.data + l * L.stride + row));
      }
}

// C -= A·D·Bᵀ, where A is Rows panels from row a on, and B the panel at row b. Only `rows` rows,
// a multiple of four, and `width` columns of C exist.
template <int Rows>
inline void update_panels(double* C, Index stride, const Panels& L, int a, int b, int rows,
                          int width) {
  for (int j = 0; j < std::min(width, kWide); ++j)
    for (int i = 0; i <= Rows * kWide; i += 8) __builtin_prefetch(C + j * stride + i, 1);
  Wide total[kWide][Rows] = {};
  const double *A = L.at(a), *B = L.at(b);
  const Index next = Index(kWide) * L.depth, ahead = Index(L.ahead) * L.depth;
  const auto add = [&](int count, auto combine) __attribute__((always_inline)) {
    for (int l = 0; l < count; ++l, A += kWide, B += kWide) {
      __builtin_prefetch(A + ahead, 0, 2);
      Wide column[Rows];
      for (int i = 0; i < Rows; ++i) column[i] = load_wide(A + i * next);
#pragma GCC unroll 8
      for (int j = 0; j < kWide; ++j)
        for (int i = 0; i < Rows; ++i) total[j][i] = combine(total[j][i], column[i], B[j]);
    }
  };
  add(L.positive, [](Wide t, Wide p, double q) { return t - p * q; });
  add(L.count - L.positive, [](Wide t, Wide p, double q) { return t + p * q; });
#pragma GCC unroll 8
  for (int j = 0; j < kWide; ++j) {
    if (j >= width) break;
    double* column = C + j * stride;
    for (int i = 0; i + 1 < Rows; ++i) add_to(column + i * kWide, total[j][i]);
    const Wide last = total[j][Rows - 1];
    if (rows >= Rows * kWide)
      add_to(column + (Rows - 1) * kWide, last);
    else
      add_to(column + (Rows - 1) * kWide, Vec{last[0], last[1], last[2], last[3]});
  }
}

// The same for up to kWide columns and any number of rows that is a multiple of four.
inline void update_strip(double* C, Index stride, const Panels& L, int a, int b, int rows,
                         int width) {
  const auto panels = [&] { return (rows + kWide - 1) / kWide; };
  for (; panels() > 4 || panels() == 3; rows -= 3 * kWide, a += 3 * kWide, C += 3 * kWide)
    update_panels<3>(C, stride, L, a, b, rows, width);
  for (; panels() >= 2; rows -= 2 * kWide, a += 2 * kWide, C += 2 * kWide)
    update_panels<2>(C, stride, L, a, b, rows, width);
  if (rows > 0) update_panels<1>(C, stride, L, a, b, rows, width);
}

}  // namespace opfsdr
