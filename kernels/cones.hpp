// A product of Hermitian PSD cones, with the Nesterov-Todd scaling of a primal-dual pair in it.
//
// The slack is S = H + F(x). The pair is held only as R and the diagonal Λ, with R·S·Rᴴ = Λ and
// Z = Rᴴ·Λ·R, and steps are taken in that scaled space. So S and Z stay positive definite even
// when their condition passes what a Cholesky factorization can take.
//
// Cones of one order are batched four at a time, and a vector of the cone space interleaves each
// batch. Trivial cones, I ⪰ 0, fill the last batch of a kind.
#pragma once

#include <memory>

#include "hermitian.hpp"
#include "pool.hpp"

namespace opfsdr {

class Cones {
 public:
  // Cone k has order[k]² rows of F, which is given by rows. In the last `cliques` cones every row
  // is a row of the identity.
  Cones(std::shared_ptr<Pool> pool, int variables, const Ints& order, int cliques,
        const Indices& row_start, const Ints& column);

  void set_coefficients(const double* values);

  Index size() const { return size_; }
  Index degree() const { return degree_; }
  int variables() const { return variables_; }
  Index coefficients() const { return Index(coefficient_place_.size()); }
  const Indices& places() const { return places_; }  // of F's rows in a vector

  // Both are false if a matrix is not positive definite, and the pair is then lost.
  bool reset(const double* s, const double* z);
  bool advance(const double* ds, const double* dz, double primal, double dual);

  void identity(double* out);
  void point(double* out);                   // Λ
  void dual(double* out);                    // Z
  void scale(const double* v, double* out);  // R·V·Rᴴ

  // Sums ride along with the products, since a pass of their own would run on one thread.
  // out = R·F(x)·Rᴴ + offset, and rest = target - out. The offset may be null, and so may the
  // target with the rest.
  void forward(const double* x, const double* offset, const double* target, double* out,
               double* rest);
  // The adjoint of R·F(x)·Rᴴ, at v - offset. The offset may be null.
  void backward(const double* v, const double* offset, double* out_x);
  void add(double* v, const double* e, double weight);  // v += weight·e

  // Within 0.3% of the largest step up to `limit` that keeps Λ + step·(D + weight·E) positive
  // definite. E may be null.
  double max_step(const double* d, const double* e, double weight, double limit);

  // With A∘B = (AB + BA)/2, solves Λ∘out = target·I - Λ² - dS∘dZ.
  void corrector(const double* ds, const double* dz, double target, double* out);

  // Solves Λ∘out = E, where E moves the eigenvalues of (Λ + primal·dS)∘(Λ + dual·dZ) into
  // [low, high], and none down by more than `high`.
  void centrality(const double* ds, const double* dz, double primal, double dual, double low,
                  double high, double* out);

  // The Hessian of all but the cliques, as one triangle with repeated entries.
  void hessian_pattern(Ints& rows, Ints& columns) const;
  Index hessian_size() const { return hessian_size_; }
  Index metric_size() const { return metric_size_; }
  // Also gives each clique's K = RᴴR by columns, as (Re, Im) pairs.
  void hessian(double* values, double* metrics);

 private:
  struct Batch {
    int order, used;  // lanes that hold a cone
    bool clique;
    int columns;                // variables of each cone, or order² for a clique
    Index vector, diagonal;     // in Vec, in a vector and in lambda_
    Index column, coefficient;  // in Vec, in columns_ and coefficients_
    Index hessian[kLanes];      // in `values` or, for a clique, in `metrics`
  };

  template <class Work>
  void each(const Ints& shares, Work work);
  Ints share_out(int parts) const;
  bool rescale(const double* s, const double* z, double primal, double dual, bool fresh);

  std::shared_ptr<Pool> pool_;
  int variables_;
  Index size_ = 0, degree_ = 0, hessian_size_ = 0, metric_size_ = 0;
  std::vector<Batch> batches_;
  Ints fine_, coarse_;  // batches at which the threads' shares start
  Indices places_, coefficient_place_;
  Ints columns_;  // `variables_` in an unused lane
  Doubles coefficients_, lambda_, x_;
  Complexes scaling_;
  std::vector<Complexes> work_;
  std::vector<Doubles> partial_;
};

}  // namespace opfsdr
