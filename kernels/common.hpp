// Types that all kernels share.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <new>
#include <stdexcept>
#include <utility>
#include <vector>

namespace opfsdr {

using Index = std::int64_t;
using Ints = std::vector<int>;
using Indices = std::vector<Index>;

// Starts an array on a cache line, so that no vector load straddles two.
template <class T>
struct LineAllocator {
  using value_type = T;
  LineAllocator() = default;
  template <class U>
  LineAllocator(const LineAllocator<U>&) {}
  T* allocate(std::size_t n) {
    return static_cast<T*>(::operator new(n * sizeof(T), std::align_val_t(64)));
  }
  void deallocate(T* p, std::size_t) { ::operator delete(p, std::align_val_t(64)); }
  bool operator==(const LineAllocator&) const { return true; }
  bool operator!=(const LineAllocator&) const { return false; }
};
using Doubles = std::vector<double, LineAllocator<double>>;

// Four doubles, at any address where a double may be.
constexpr int kLanes = 4;
typedef double Vec __attribute__((vector_size(32), aligned(8), may_alias));

// Vectors in memory are reached by these, or by a Vec*. Through a Vec&, Clang assumes the
// alignment of a whole vector.
template <class V = Vec>
V load(const double* p) {
  V v;
  std::memcpy(&v, p, sizeof v);
  return v;
}
template <class V>
void store(double* p, V v) {
  std::memcpy(p, &v, sizeof v);
}
template <class V>
void add_to(double* p, V v) {
  store(p, load<V>(p) + v);
}

inline Vec splat(double a) { return Vec{a, a, a, a}; }
inline double sum(Vec a) { return (a[0] + a[2]) + (a[1] + a[3]); }
inline int padded(int n) { return (n + kLanes - 1) & ~(kLanes - 1); }

template <class Container>
int length(const Container& c) {
  return static_cast<int>(c.size());
}

inline void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

struct Range {
  const int *first, *last;
  const int* begin() const { return first; }
  const int* end() const { return last; }
};

// The children of node k are items[start[k]] to items[start[k + 1] - 1], in rising order.
struct Children {
  Ints start, items;

  Children() = default;
  explicit Children(const Ints& parent) : Children(parent, length(parent)) {}
  Children(const Ints& parent, int parents) : start(parents + 1, 0) {
    for (int p : parent)
      if (p >= 0) ++start[p + 1];
    for (int k = 0; k < parents; ++k) start[k + 1] += start[k];
    items.resize(start.back());
    Ints next(start);
    for (int k = 0; k < length(parent); ++k)
      if (parent[k] >= 0) items[next[parent[k]]++] = k;
  }

  Range of(int k) const { return {items.data() + start[k], items.data() + start[k + 1]}; }
};

inline Ints postorder(const Ints& parent) {
  const Children children(parent);
  Ints order, stack;
  for (int v = 0; v < length(parent); ++v)
    if (parent[v] < 0) stack.push_back(v);
  while (!stack.empty()) {
    const int v = stack.back();
    stack.pop_back();
    order.push_back(v);
    for (int child : children.of(v)) stack.push_back(child);
  }
  std::reverse(order.begin(), order.end());
  return order;
}

}  // namespace opfsdr
