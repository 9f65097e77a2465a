// L·D·Lᵀ of a sparse symmetric indefinite matrix whose variables come in groups of up to four.
//
// The Newton matrix of the AC problem has such a group at each bus: two voltage coordinates and the
// multipliers of two balances. Between groups the order is fixed beforehand, by least fill. Within
// a group the pivots are chosen by size, which is what the zeros on the diagonal need.
#pragma once

#include "common.hpp"

namespace opfsdr {

class BlockLdl {
 public:
  // In place of a group: a variable that is eliminated first and alone, and one that is left out.
  static constexpr int kSingle = -1, kAbsent = -2;

  // The entries are from either triangle, and repeated ones are summed. None joins two singles.
  // `late` is as for order_groups.
  BlockLdl(const Ints& group, const Ints& late, Ints rows, Ints columns);

  int variables() const { return length(slot_); }
  int entries() const { return length(rows_); }

  // The number of negative eigenvalues, or -1 if a pivot is zero or not finite.
  int factorize(const double* values);

  // Absent variables get zero from both. The product leaves out the entries before `first`.
  void solve(const double* right, double* x) const;
  void multiply(const double* values, int first, const double* x, double* product) const;

 private:
  void order(const Ints& group, const Ints& late, const std::vector<Ints>& graph);
  void place_entries(const std::vector<Ints>& neighbours);
  int position(int a, int b) const;
  int blocks() const { return length(start_) - 1; }
  const double* block(int k) const { return store_.data() + Index(16) * k; }
  double* block(int k) { return store_.data() + Index(16) * k; }

  Ints rows_, columns_;
  Ints target_;  // each entry's place in the store

  // Block column j has the slots 4j to 4j + 3, and the singles follow. An absent variable has -1.
  Ints slot_, unused_;

  // Block column j is blocks start_[j] to start_[j + 1] - 1, with its diagonal first. Block row j
  // has the blocks in_row_.of(j) left of its diagonal.
  Ints start_, block_row_, block_column_;
  Children in_row_;

  // Single k has its pivot at singles_at_ + single_start_[k] in the store, and then its entries,
  // whose slots are in single_slot_. Their products go to the places in product_target_.
  int singles_at_ = 0;
  Ints single_start_, single_slot_, product_target_;

  // A diagonal block A is replaced by a T with T·A·Tᵀ = D, and a block B below it by B·Tᵀ.
  Doubles store_;
  Doubles inverse_;  // of D, by slot
};

}  // namespace opfsdr
