// Register-blocked updates for the fronts that are too small, or too narrow, to repay packing.
#pragma once

#include "common.hpp"

namespace opfsdr {

// Columns of a factor, with the signs of their pivots: +1 for the first `positive`, then -1.
struct Columns {
  const double* data;
  Index stride;
  int positive, count;
};

// C -= A·D·Bᵀ for Rows vectors by Width columns. A and B are the rows a and b onwards of L.
template <int Rows, int Width>
inline void update_block(double* C, Index stride, const Columns& L, int a, int b) {
  Vec total[Width][Rows];
  for (int j = 0; j < Width; ++j)
    for (int i = 0; i < Rows; ++i) total[j][i] = load(C + j * stride + i * kLanes);
  const double *A = L.data + a, *B = L.data + b;
  const auto add = [&](int count, auto combine) {
    for (int l = 0; l < count; ++l, A += L.stride, B += L.stride) {
      Vec column[Rows];
      for (int i = 0; i < Rows; ++i) column[i] = load(A + i * kLanes);
      for (int j = 0; j < Width; ++j)
        for (int i = 0; i < Rows; ++i) total[j][i] = combine(total[j][i], column[i], B[j]);
    }
  };
  add(L.positive, [](Vec t, Vec p, double q) { return t - p * q; });
  add(L.count - L.positive, [](Vec t, Vec p, double q) { return t + p * q; });
  for (int j = 0; j < Width; ++j)
    for (int i = 0; i < Rows; ++i) store(C + j * stride + i * kLanes, total[j][i]);
}

template <int Width>
inline void update_strip(double* C, Index stride, const Columns& L, int a, int b, int rows) {
  for (; rows > 4 * kLanes || rows == 3 * kLanes;
       rows -= 3 * kLanes, a += 3 * kLanes, C += 3 * kLanes)
    update_block<3, Width>(C, stride, L, a, b);
  for (; rows >= 2 * kLanes; rows -= 2 * kLanes, a += 2 * kLanes, C += 2 * kLanes)
    update_block<2, Width>(C, stride, L, a, b);
  if (rows > 0) update_block<1, Width>(C, stride, L, a, b);
}

// The same for up to four columns, and a number of rows that is a multiple of four.
inline void update_strip(double* C, Index stride, const Columns& L, int a, int b, int rows,
                         int width) {
  switch (width) {
    case 1:
      return update_strip<1>(C, stride, L, a, b, rows);
    case 2:
      return update_strip<2>(C, stride, L, a, b, rows);
    case 3:
      return update_strip<3>(C, stride, L, a, b, rows);
    default:
      return update_strip<4>(C, stride, L, a, b, rows);
  }
}

}  // namespace opfsdr
