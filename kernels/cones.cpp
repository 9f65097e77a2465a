#include "cones.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>
#include <type_traits>
#include <utility>

namespace opfsdr {
namespace {

Vec* lanes(double* p, Index at) { return reinterpret_cast<Vec*>(p) + at; }
const Vec* lanes(const double* p, Index at) { return reinterpret_cast<const Vec*>(p) + at; }

Vec gather(const double* x, const int* at) { return Vec{x[at[0]], x[at[1]], x[at[2]], x[at[3]]}; }

void scatter_add(double* x, const int* at, Vec v) {
  for (int lane = 0; lane < kLanes; ++lane) x[at[lane]] += v[lane];
}

template <class Order>
void set_diagonal(Order r, const Vec* diagonal, Vec* out) {
  for (int i = 0; i < r; ++i)
    for (int j = 0; j < r; ++j) out[i * r + j] = i != j ? Vec{} : diagonal ? diagonal[i] : splat(1);
}

bool vanishes(const Vec* U, int count) {
  for (int e = 0; e < count; ++e)
    if (!all(U[e] == 0)) return false;
  return true;
}

// U = (P + Pᴴ)/2
template <class Order>
void pack_hermitian_part(Order r, const Complex* P, Vec* U) {
  for (int i = 0; i < r; ++i)
    for (int j = 0; j < r; ++j) {
      const Complex &a = P[i * r + j], &b = P[j * r + i];
      U[i * r + j] = 0.5 * ((a.re + b.re) + (a.im - b.im));
    }
}

// Replaces U by the solution of Λ∘X = U.
template <class Order>
void lyapunov(Order r, const Vec* lambda, Vec* U) {
  for (int i = 0; i < r; ++i) {
    for (int j = 0; j < i; ++j) {
      const Vec factor = 2 / (lambda[i] + lambda[j]);
      U[i * r + j] *= factor;
      U[j * r + i] *= factor;
    }
    U[i * r + i] /= lambda[i];
  }
}

// Whether sign·T + shift·I is positive definite.
template <class Order>
bool definite(Order r, const Vec* T, double sign, double shift, Complex* work) {
  unpack(r, T, work, sign);
  for (int i = 0; i < r; ++i) work[i * r + i].re += shift;
  return positive_definite(r, work);
}

// The first level above `bad` at which `holds` does, or else `last`.
template <class Holds>
__attribute__((noinline)) int first_level(int bad, int stride, int last, Holds holds) {
  int good = bad;
  for (; good < last; stride *= 4) {
    bad = good;
    if (holds(good = std::min(last, good + stride))) break;
  }
  while (good - bad > 1) (holds((good + bad) / 2) ? good : bad) = (good + bad) / 2;
  return good;
}

}  // namespace

Cones::Cones(std::shared_ptr<Pool> pool, int variables, const Ints& order, int cliques,
             const Indices& row_start, const Ints& column)
    : pool_(std::move(pool)), variables_(variables) {
  const int count = length(order), general = count - cliques;
  Indices first_row(count + 1, 0), first_column(count + 1, 0), metric(count + 1, 0);
  for (int k = 0; k < count; ++k) first_row[k + 1] = first_row[k] + Index(order[k]) * order[k];
  require(Index(row_start.size()) == first_row[count] + 1, "F does not match the cones");
  Ints used;
  for (int k = 0; k < count; ++k) {
    used.insert(used.end(), column.begin() + row_start[first_row[k]],
                column.begin() + row_start[first_row[k + 1]]);
    if (k < general) {
      std::sort(used.begin() + first_column[k], used.end());
      used.erase(std::unique(used.begin() + first_column[k], used.end()), used.end());
    }
    first_column[k + 1] = Index(used.size());
    metric[k + 1] = metric[k] + (k < general ? 0 : 2 * Index(order[k]) * order[k]);
  }
  metric_size_ = metric[count];

  const auto kind = [&](int k) {
    return std::make_tuple(-order[k], k >= general, int(first_column[k + 1] - first_column[k]));
  };
  Ints sorted(count);
  std::iota(sorted.begin(), sorted.end(), 0);
  std::stable_sort(sorted.begin(), sorted.end(), [&](int a, int b) { return kind(a) < kind(b); });

  places_.resize(first_row[count]);
  coefficient_place_.resize(row_start[first_row[general]]);
  Index coefficients = 0, most_work = 0;
  for (int next = 0; next < count;) {
    const int first = sorted[next], r = order[first], width = std::get<2>(kind(first));
    Batch batch{r,
                0,
                first >= general,
                width,
                size_ / kLanes,
                degree_ / kLanes,
                Index(columns_.size()) / kLanes,
                coefficients,
                {}};
    require(!batch.clique || width == r * r, "a clique's rows must be rows of the identity");
    columns_.resize(columns_.size() + Index(width) * kLanes, variables);
    for (; batch.used < kLanes && next < count && kind(sorted[next]) == kind(first); ++next) {
      const int k = sorted[next], lane = batch.used++;
      const int* mine = used.data() + first_column[k];
      for (int c = 0; c < width; ++c) columns_[(batch.column + c) * kLanes + lane] = mine[c];
      for (int e = 0; e < r * r; ++e) {
        const Index row = first_row[k] + e;
        places_[row] = (batch.vector + e) * kLanes + lane;
        for (Index at = row_start[row]; !batch.clique && at < row_start[row + 1]; ++at) {
          const Index c = std::lower_bound(mine, mine + width, column[at]) - mine;
          coefficient_place_[at] = (coefficients + c * r * r + e) * kLanes + lane;
        }
      }
      batch.hessian[lane] = batch.clique ? metric[k] : hessian_size_;
      if (!batch.clique) hessian_size_ += Index(width) * (width + 1) / 2;
    }
    if (!batch.clique) coefficients += Index(width) * r * r;
    most_work = std::max(most_work, Index(r) * r * (5 + (batch.clique ? 0 : width / 2)));
    size_ += Index(r) * r * kLanes;
    degree_ += r * kLanes;
    batches_.push_back(batch);
  }
  coefficients_.resize(coefficients * kLanes);
  lambda_.resize(degree_);
  scaling_.resize(size_ / kLanes);
  x_.resize(variables + 1);
  const int threads = size_ < 4000 ? 1 : pool_->threads();
  fine_ = share_out(threads == 1 ? 1 : 6 * threads);
  coarse_ = share_out(std::min(threads, 8));
  work_.assign(pool_->threads(), Complexes(most_work));
  partial_.assign(coarse_.size() - 1, Doubles(variables + 1));
}

void Cones::set_coefficients(const double* values) {
  for (Index k = 0; k < coefficients(); ++k) coefficients_[coefficient_place_[k]] = values[k];
}

Ints Cones::share_out(int parts) const {
  Doubles running{0};
  for (const Batch& b : batches_)
    running.push_back(running.back() + double(b.order) * b.order * (b.order + 4) + 4);
  Ints shares;
  for (int part = 0; part < parts; ++part)
    shares.push_back(
        int(std::lower_bound(running.begin(), running.end(), running.back() * part / parts) -
            running.begin()));
  shares.push_back(length(batches_));
  return shares;
}

// Calls work(order, batch, scratch matrices, share) for every batch. They come by falling order.
template <class Work>
void Cones::each(const Ints& shares, Work work) {
  pool_->run(length(shares) - 1, [&](int share, int thread) {
    Complex* scratch = work_[thread].data();
    const Batch *batch = batches_.data() + shares[share],
                *end = batches_.data() + shares[share + 1];
    for (; batch < end && batch->order > 4; ++batch) work(batch->order, *batch, scratch, share);
    const auto unrolled = [&](auto r) __attribute__((flatten, noinline)) {
      for (; batch < end && batch->order == r; ++batch) work(r, *batch, scratch, share);
    };
    unrolled(std::integral_constant<int, 4>());
    unrolled(std::integral_constant<int, 3>());
    unrolled(std::integral_constant<int, 2>());
    unrolled(std::integral_constant<int, 1>());
  });
}

bool Cones::reset(const double* s, const double* z) { return rescale(s, z, 1, 1, true); }

bool Cones::advance(const double* ds, const double* dz, double primal, double dual) {
  return rescale(ds, dz, primal, dual, false);
}

// With Cholesky factors L₁ and L₂ of the new scaled pair and L₂ᴴL₁ = UΛVᴴ, R becomes Λ^(-½)UᴴL₂ᴴR.
bool Cones::rescale(const double* s, const double* z, double primal, double dual, bool fresh) {
  std::atomic<bool> definite{true};
  each(fine_, [&](auto r, const Batch& b, Complex* work, int) {
    Complex *L1 = work, *L2 = L1 + r * r, *N = L2 + r * r, *T = N + r * r;
    Complex* R = &scaling_[b.vector];
    Vec* lambda = lanes(lambda_.data(), b.diagonal);
    unpack(r, lanes(s, b.vector), L1, primal, fresh ? nullptr : lambda);
    unpack(r, lanes(z, b.vector), L2, dual, fresh ? nullptr : lambda);
    if (!cholesky(r, L1) || !cholesky(r, L2)) {
      definite = false;
      return;
    }
    adjoint(r, L1, T);
    adjoint(r, L2, L1);
    product(r, T, L1, N);
    singular_vectors(r, N, lambda, 1e-8);
    for (int i = 0; i < r; ++i) {
      const Vec factor = 1 / root(lambda[i]);
      for (int j = 0; j < r; ++j) N[i * r + j] = N[i * r + j] * factor;
    }
    product(r, N, L2, fresh ? R : T);
    if (fresh) return;
    adjoint(r, R, L1);
    product(r, T, L1, R);
  });
  return definite;
}

void Cones::identity(double* out) {
  for (const Batch& b : batches_) set_diagonal(b.order, nullptr, lanes(out, b.vector));
}

void Cones::point(double* out) {
  each(fine_, [&](auto r, const Batch& b, Complex*, int) {
    set_diagonal(r, lanes(lambda_.data(), b.diagonal), lanes(out, b.vector));
  });
}

void Cones::dual(double* out) {
  each(fine_, [&](auto r, const Batch& b, Complex* work, int) {
    const Vec* lambda = lanes(lambda_.data(), b.diagonal);
    const Complex* R = &scaling_[b.vector];
    for (int i = 0; i < r; ++i) {
      const Vec factor = root(lambda[i]);
      for (int j = 0; j < r; ++j) work[j * r + i] = conj(R[i * r + j]) * factor;
    }
    product<true>(r, work, work, work + r * r);
    pack(r, work + r * r, lanes(out, b.vector));
  });
}

void Cones::scale(const double* v, double* out) {
  each(fine_, [&](auto r, const Batch& b, Complex* work, int) {
    const Vec* V = lanes(v, b.vector);
    Vec* U = lanes(out, b.vector);
    if (!vanishes(V, r * r)) return congruence(r, &scaling_[b.vector], V, U, work);
    for (int e = 0; e < r * r; ++e) U[e] = Vec{};
  });
}

void Cones::forward(const double* x, const double* offset, const double* target, double* out,
                    double* rest) {
  std::copy(x, x + variables_, x_.begin());
  each(fine_, [&](auto r, const Batch& b, Complex* work, int) {
    Vec* U = lanes(out, b.vector);
    const int* at = columns_.data() + b.column * kLanes;
    if (b.clique) {
      for (int e = 0; e < r * r; ++e) U[e] = gather(x_.data(), at + e * kLanes);
    } else {
      const Vec* F = lanes(coefficients_.data(), b.coefficient);
      for (int e = 0; e < r * r; ++e) U[e] = Vec{};
      for (int c = 0; c < b.columns; ++c) {
        const Vec value = gather(x_.data(), at + c * kLanes);
        for (int e = 0; e < r * r; ++e) U[e] += F[c * r * r + e] * value;
      }
    }
    congruence(r, &scaling_[b.vector], U, U, work);
    for (int e = 0; offset && e < r * r; ++e) U[e] += lanes(offset, b.vector)[e];
    for (int e = 0; target && e < r * r; ++e)
      lanes(rest, b.vector)[e] = lanes(target, b.vector)[e] - U[e];
  });
}

void Cones::backward(const double* v, const double* offset, double* out) {
  each(coarse_, [&](auto r, const Batch& b, Complex* work, int share) {
    Complex* transposed = work + 2 * r * r;
    Vec* U = &transposed[r * r].re;
    const Vec* V = lanes(v, b.vector);
    if (offset) {
      for (int e = 0; e < r * r; ++e) U[e] = V[e] - lanes(offset, b.vector)[e];
      V = U;
    }
    if (vanishes(V, r * r)) return;
    adjoint(r, &scaling_[b.vector], transposed);
    congruence(r, transposed, V, U, work);
    const int* at = columns_.data() + b.column * kLanes;
    const Vec* F = lanes(coefficients_.data(), b.coefficient);
    double* total = partial_[share].data();
    for (int c = 0; c < b.columns; ++c) {
      Vec value = b.clique ? U[c] : Vec{};
      for (int e = 0; !b.clique && e < r * r; ++e) value += F[c * r * r + e] * U[e];
      scatter_add(total, at + c * kLanes, value);
    }
  });
  const int parts = length(partial_);
  pool_->run(parts, [&](int share, int) {
    const Index begin = Index(variables_) * share / parts;
    const Index end = Index(variables_) * (share + 1) / parts;
    std::fill(out + begin, out + end, 0.0);
    for (Doubles& part : partial_)
      for (Index j = begin; j < end; ++j) out[j] += std::exchange(part[j], 0.0);
  });
}

void Cones::add(double* v, const double* e, double weight) {
  each(fine_, [&](auto r, const Batch& b, Complex*, int) {
    for (int k = 0; k < r * r; ++k) lanes(v, b.vector)[k] += weight * lanes(e, b.vector)[k];
  });
}

// Most blocks allow the step that others have already set, and one Cholesky factorization shows
// it. The steps lie on a fixed grid, so the answer is the same in any order of work.
double Cones::max_step(const double* d, const double* e, double weight, double limit) {
  constexpr int kPerOctave = 256, kLast = 48 * kPerOctave;
  const auto step = [&](int level) { return limit * std::exp2(-double(level) / kPerOctave); };
  std::atomic<int> level{0};
  std::atomic<double> current{limit};
  each(fine_, [&](auto r, const Batch& b, Complex* work, int) {
    const Vec* D = lanes(d, b.vector);
    if (e) {
      Vec* both = &work[r * r].re;
      for (int k = 0; k < r * r; ++k) both[k] = D[k] + weight * lanes(e, b.vector)[k];
      D = both;
    }
    const auto allows = [&](double length) {
      unpack(r, D, work, length, lanes(lambda_.data(), b.diagonal));
      return positive_definite(r, work);
    };
    if (allows(current.load(std::memory_order_relaxed))) return;
    const int good =
        first_level(level - 1, kPerOctave / 4, kLast, [&](int k) { return allows(step(k)); });
    for (int seen = level; seen < good && !level.compare_exchange_weak(seen, good);) {
    }
    current = step(level);
  });
  return level == kLast ? 0.0 : step(level);
}

void Cones::corrector(const double* ds, const double* dz, double target, double* out) {
  each(fine_, [&](auto r, const Batch& b, Complex* work, int) {
    Complex *S = work, *Z = S + r * r, *P = Z + r * r;
    const Vec* lambda = lanes(lambda_.data(), b.diagonal);
    Vec* U = lanes(out, b.vector);
    unpack(r, lanes(ds, b.vector), S, -1);
    unpack(r, lanes(dz, b.vector), Z);
    product(r, S, Z, P);
    pack_hermitian_part(r, P, U);
    for (int i = 0; i < r; ++i) U[i * r + i] += target - lambda[i] * lambda[i];
    lyapunov(r, lambda, U);
  });
}

void Cones::centrality(const double* ds, const double* dz, double primal, double dual, double low,
                       double high, double* out) {
  const auto move = [&](Vec value) {
    return larger(smaller(larger(value, splat(low)), splat(high)) - value, splat(-high));
  };
  each(fine_, [&](auto r, const Batch& b, Complex* work, int) {
    Complex *S = work, *Z = S + r * r, *P = Z + r * r;
    const Vec* lambda = lanes(lambda_.data(), b.diagonal);
    Vec *U = lanes(out, b.vector), *values = &P[r * r].re;
    unpack(r, lanes(ds, b.vector), S, primal, lambda);
    unpack(r, lanes(dz, b.vector), Z, dual, lambda);
    product(r, S, Z, P);
    pack_hermitian_part(r, P, U);
    if (r == 1) {
      U[0] = move(U[0]) / lambda[0];
      return;
    }
    if (definite(r, U, 1, -low, S) && definite(r, U, -1, high, S)) {
      for (int e = 0; e < r * r; ++e) U[e] = Vec{};
      return;
    }
    // Shifted to be positive definite, the matrix has its eigenvectors as singular vectors.
    Vec shift{};
    for (int e = 0; e < r * r; ++e) shift += U[e] * U[e];
    shift = root(shift) + high;
    unpack(r, U, P);
    for (int i = 0; i < r; ++i) P[i * r + i].re += shift;
    singular_vectors(r, P, values, r == 2 ? 1.0 : 3e-3);
    adjoint(r, P, S);
    for (int j = 0; j < r; ++j) {
      const Vec change = move(values[j] - shift);
      for (int i = 0; i < r; ++i) Z[i * r + j] = S[i * r + j] * change;
    }
    product<true>(r, Z, S, P);
    pack(r, P, U);
    lyapunov(r, lambda, U);
  });
}

void Cones::hessian_pattern(Ints& rows, Ints& columns) const {
  for (const Batch& b : batches_)
    for (int lane = 0; !b.clique && lane < b.used; ++lane)
      for (int i = 0; i < b.columns; ++i)
        for (int j = 0; j <= i; ++j) {
          rows.push_back(columns_[(b.column + i) * kLanes + lane]);
          columns.push_back(columns_[(b.column + j) * kLanes + lane]);
        }
}

void Cones::hessian(double* values, double* metrics) {
  each(fine_, [&](auto r, const Batch& b, Complex* work, int) {
    const Complex* R = &scaling_[b.vector];
    if (b.clique) {
      Complex* K = work + r * r;
      adjoint(r, R, work);
      product<true>(r, work, work, K);
      for (int lane = 0; lane < b.used; ++lane) {
        double* out = metrics + b.hessian[lane];
        for (int j = 0; j < r; ++j)
          for (int i = 0; i < r; ++i, out += 2) {
            const Complex& entry = K[std::max(i, j) * r + std::min(i, j)];
            out[0] = entry.re[lane];
            out[1] = i > j ? entry.im[lane] : i < j ? -entry.im[lane] : 0.0;
          }
      }
      return;
    }
    const Vec* F = lanes(coefficients_.data(), b.coefficient);
    Vec* scaled = &work[2 * r * r].re;
    Index at = 0;
    for (int i = 0; i < b.columns; ++i) {
      congruence(r, R, F + i * r * r, scaled + i * r * r, work);
      for (int j = 0; j <= i; ++j, ++at) {
        Vec total{};
        for (int e = 0; e < r * r; ++e) total += scaled[i * r * r + e] * scaled[j * r * r + e];
        for (int lane = 0; lane < b.used; ++lane) values[b.hessian[lane] + at] = total[lane];
      }
    }
  });
}

}  // namespace opfsdr
