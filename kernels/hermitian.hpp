// Dense algebra on four complex matrices of one order at once, one in each vector lane.
//
// Matrices are stored by rows. Nothing branches on a single lane. The order is an int, or an
// integral_constant for the smallest, so that their loops unroll.
#pragma once

#include <cmath>

#include "common.hpp"

namespace opfsdr {

struct Complex {
  Vec re, im;
};
using Complexes = std::vector<Complex, LineAllocator<Complex>>;

inline Complex conj(const Complex& a) { return {a.re, -a.im}; }
inline Complex operator*(const Complex& a, Vec s) { return {a.re * s, a.im * s}; }
inline Vec norm(const Complex& a) { return a.re * a.re + a.im * a.im; }
inline Vec root(Vec a) {
  return Vec{std::sqrt(a[0]), std::sqrt(a[1]), std::sqrt(a[2]), std::sqrt(a[3])};
}
inline Vec larger(Vec a, Vec b) { return a > b ? a : b; }
inline Vec smaller(Vec a, Vec b) { return a < b ? a : b; }
template <class Mask>
bool all(Mask m) {
#if defined(__AVX__)
  return __builtin_ia32_movmskpd256(Vec(m)) == 15;
#else
  return (m[0] & m[1] & m[2] & m[3]) != 0;
#endif
}

// total += a·conj(b)
inline void accumulate(Complex& total, const Complex& a, const Complex& b) {
  total.re += a.re * b.re;
  total.im += a.im * b.re;
  total.re += a.im * b.im;
  total.im -= a.re * b.im;
}

inline Complex dot(int n, const Complex* a, const Complex* b) {
  Complex total{};
  for (int k = 0; k < n; ++k) accumulate(total, a[k], b[k]);
  return total;
}

// X = step·(the matrix that U = Re X + Im X stores) + diag(diagonal), with or without the last.
template <class Order>
void unpack(Order r, const Vec* U, Complex* X, double step = 1, const Vec* diagonal = nullptr) {
  const double half = step / 2;
  for (int i = 0; i < r; ++i) {
    for (int j = 0; j < i; ++j) {
      const Vec a = U[i * r + j], b = U[j * r + i];
      X[i * r + j] = {(a + b) * half, (a - b) * half};
      X[j * r + i] = conj(X[i * r + j]);
    }
    X[i * r + i] = {U[i * r + i] * step + (diagonal ? diagonal[i] : Vec{}), Vec{}};
  }
}

// Stores the Hermitian matrix whose lower triangle X holds.
template <class Order>
void pack(Order r, const Complex* X, Vec* U) {
  for (int i = 0; i < r; ++i) {
    for (int j = 0; j < i; ++j) {
      U[i * r + j] = X[i * r + j].re + X[i * r + j].im;
      U[j * r + i] = X[i * r + j].re - X[i * r + j].im;
    }
    U[i * r + i] = X[i * r + i].re;
  }
}

template <class Order>
void adjoint(Order r, const Complex* A, Complex* out) {
  for (int i = 0; i < r; ++i)
    for (int j = 0; j < r; ++j) out[j * r + i] = conj(A[i * r + j]);
}

// out = A·Bᴴ, or at least its lower triangle.
template <bool Lower = false, class Order>
void product(Order r, const Complex* A, const Complex* B, Complex* __restrict out) {
  int i = 0;
  for (; i + 1 < r; i += 2) {
    const Complex *a0 = A + i * r, *a1 = a0 + r;
    const int end = Lower ? i + 2 : int(r);
    int j = 0;
    for (; j + 1 < end; j += 2) {
      const Complex *b0 = B + j * r, *b1 = b0 + r;
      Complex c00{}, c01{}, c10{}, c11{};
      for (int k = 0; k < r; ++k) {
        accumulate(c00, a0[k], b0[k]);
        accumulate(c01, a0[k], b1[k]);
        accumulate(c10, a1[k], b0[k]);
        accumulate(c11, a1[k], b1[k]);
      }
      out[i * r + j] = c00, out[i * r + j + 1] = c01;
      out[(i + 1) * r + j] = c10, out[(i + 1) * r + j + 1] = c11;
    }
    if (j < end) {
      out[i * r + j] = dot(r, a0, B + j * r);
      out[(i + 1) * r + j] = dot(r, a1, B + j * r);
    }
  }
  if (i < r)
    for (int j = 0; j < r; ++j) out[i * r + j] = dot(r, A + i * r, B + j * r);
}

// out = R·X·Rᴴ, both stored as real matrices, which may be the same. `work` holds two matrices.
template <class Order>
void congruence(Order r, const Complex* R, const Vec* X, Vec* out, Complex* work) {
  if (r == 1) {
    out[0] = X[0] * norm(R[0]);
    return;
  }
  Complex *full = work, *half = work + r * r;
  unpack(r, X, full);
  product(r, R, full, half);
  product<true>(r, half, R, full);
  pack(r, full, out);
}

// Replaces X by its Cholesky factor. False unless all four are positive definite.
template <class Order>
bool cholesky(Order r, Complex* X) {
  for (int j = 0; j < r; ++j) {
    Complex* row = X + j * r;
    const Vec pivot = row[j].re - dot(j, row, row).re;
    if (!all(pivot > 0)) return false;
    row[j] = {root(pivot), Vec{}};
    if (j + 1 == r) break;
    const Vec inverse = 1 / row[j].re;
    for (int i = j + 1; i < r; ++i) {
      const Complex d = dot(j, X + i * r, row);
      X[i * r + j] = Complex{X[i * r + j].re - d.re, X[i * r + j].im - d.im} * inverse;
      row[i] = Complex{};
    }
  }
  return true;
}

// Whether all four are, with X overwritten. Small ones take LDLᴴ, which needs no roots.
template <class Order>
bool positive_definite(Order r, Complex* X) {
  if (r > 4) return cholesky(r, X);
  auto positive = X[0].re > 0;
  for (int j = 0; j + 1 < r; ++j) {
    const Vec inverse = -1 / X[j * r + j].re;
    for (int i = j + 1; i < r; ++i) {
      const Complex factor = X[i * r + j] * inverse;
      for (int k = j + 1; k <= i; ++k) accumulate(X[i * r + k], factor, X[k * r + j]);
    }
    positive &= X[(j + 1) * r + j + 1].re > 0;
  }
  return all(positive);
}

// One-sided Jacobi: replaces N = VΣUᴴ by Uᴴ, and gives Σ. It ends after a sweep in which no two
// rows had a cosine above `tolerance`; convergence is quadratic, so about its square is left.
template <class Order>
void singular_vectors(Order r, Complex* N, Vec* sigma, double tolerance) {
  const auto measure = [&] {
    for (int i = 0; i < r; ++i) sigma[i] = dot(r, N + i * r, N + i * r).re;
  };
  measure();
  for (int sweep = 0; sweep < 40 && r > 1; ++sweep) {
    bool settled = true;
    // Pairs with one sum of indices are disjoint, so the processor overlaps their rotations.
    for (int both = 1; both <= 2 * r - 3; ++both)
      for (int i = both < r ? 0 : both - r + 1; 2 * i < both; ++i) {
        const int j = both - i;
        Complex *a = N + i * r, *b = N + j * r;
        const Complex inner = dot(r, a, b);
        const Vec size = norm(inner), gap = sigma[j] - sigma[i];
        settled &= all(size <= tolerance * tolerance * sigma[i] * sigma[j]);
        const Vec reach = root(gap * gap + 4 * size) + 1e-150;
        const Vec tau = 2 / (gap + (gap < 0 ? -reach : reach));
        const Vec shift = tau * size, c = 1 / root(1 + tau * shift);
        const Complex s = inner * (c * tau);
        sigma[i] -= shift;
        sigma[j] += shift;
        for (int k = 0; k < r; ++k) {
          const Complex p = a[k], q = b[k];
          a[k] = {c * p.re - s.re * q.re + s.im * q.im, c * p.im - s.re * q.im - s.im * q.re};
          b[k] = {c * q.re + s.re * p.re + s.im * p.im, c * q.im + s.re * p.im - s.im * p.re};
        }
      }
    measure();
    if (settled) break;
  }
  for (int i = 0; i < r; ++i) {
    sigma[i] = root(sigma[i]);
    const Vec inverse = 1 / sigma[i];
    for (int k = 0; k < r; ++k) N[i * r + k] = N[i * r + k] * inverse;
  }
}

}  // namespace opfsdr
