// The multifrontal factorization L·D·Lᵀ of the quasi-definite Newton matrix, with D = ±1.
#pragma once

#include <cstdlib>
#include <memory>

#include "fronts.hpp"
#include "packed.hpp"
#include "pool.hpp"

namespace opfsdr {

using Gemm = void (*)(const char*, const char*, const int*, const int*, const int*, const double*,
                      const double*, const int*, const double*, const int*, const double*, double*,
                      const int*);

class Factor {
 public:
  // Unknown k is eliminated at place[k].
  // `gemm` is BLAS's dgemm, which must not start threads of its own, or null.
  Factor(std::shared_ptr<Pool> pool, Fronts fronts, Ints place, Gemm gemm);

  const Fronts& structure() const { return s_; }

  // With a clique's metric K, its Hessian is H[(i,j),(k,l)] = Re(K_ik K_lj) + Im(K_il K_kj).
  // Each pivot grows by `regularization` times its size before the elimination.
  // `stop` is asked now and then, on the calling thread. False if it ended the work.
  bool factorize(const double* values, const double* metrics, double regularization,
                 const std::function<bool()>& stop);

  void solve(const double* right, double* solution);

  bool uses_blas() const { return gemm_ != nullptr; }
  int lost_pivots() const { return lost_pivots_; }

 private:
  struct Scratch {
    Doubles column, tables, signed_rows, panels;
    Ints cursors;
  };
  // A front being factored. With `team`, all threads work on it.
  struct Job {
    const Front& front;
    int index;
    double *panel, *update;
    const double* children;  // the base of its children's updates
    bool team;
  };
  struct Free {
    void operator()(double* p) const { std::free(p); }
  };
  using Memory = std::unique_ptr<double, Free>;
  static double* aligned(const Memory& memory) {
    const auto address = reinterpret_cast<std::uintptr_t>(memory.get());
    return reinterpret_cast<double*>((address + 63) & ~std::uintptr_t(63));
  }

  template <class Work>
  void split(bool team, int thread, int begin, int end, int chunk, Work work);
  void poll(int thread);
  void factor_front(const Job& job, int thread);
  void factor_small(const Job& job, int thread);
  void assemble(const Job& job, int begin, int end, Scratch& scratch);
  // The values lie in the cones' order, so each is fetched ahead of its use.
  double entry(int e) const {
    __builtin_prefetch(values_ + s_.entry_source[std::min(e + 48, length(s_.entry_source) - 1)]);
    return values_[s_.entry_source[e]];
  }
  Panels pack(const Job& job, int tile, int first, int thread);
  void eliminate(const Job& job, int tile, Panels panels, int offset, int begin, int end,
                 Scratch& scratch);
  void factor_tile(const Job& job, int tile, int thread);
  void substitute(double* x);
  void forward(const Front& f, double* x, double* outside, bool team, int thread);
  void backward(const Front& f, double* x, bool team, int thread);

  std::shared_ptr<Pool> pool_;
  Fronts s_;
  Ints place_, unknown_;  // a permutation and its inverse
  Gemm gemm_;
  Memory factor_, workspace_;
  std::vector<Scratch> scratch_;
  Doubles diagonal_;  // each pivot's assembled value
  Doubles permuted_;
  double regularization_ = 0;
  const double *values_ = nullptr, *metrics_ = nullptr;
  const std::function<bool()>* stop_ = nullptr;
  std::chrono::steady_clock::time_point next_poll_;
  std::atomic<bool> stopped_{true};
  std::atomic<int> lost_pivots_{0};
};

// Calls work(first, last, thread) on chunks of the range.
template <class Work>
void Factor::split(bool team, int thread, int begin, int end, int chunk, Work work) {
  if (!team) {
    for (; begin < end; begin += chunk) work(begin, std::min(end, begin + chunk), thread);
    return;
  }
  pool_->run((end - begin + chunk - 1) / chunk, [&](int task, int worker) {
    work(begin + task * chunk, std::min(end, begin + (task + 1) * chunk), worker);
  });
}

}  // namespace opfsdr
