// The Python class of BlockLdl. Results go into the caller's arrays.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include "block_ldl.hpp"

namespace nb = nanobind;

namespace opfsdr {
namespace {

template <class T>
using Array = nb::ndarray<T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using In = const Array<const double>&;
using Out = const Array<double>&;
using Places = const Array<const Index>&;

Ints ints(Places a) { return Ints(a.data(), a.data() + a.size()); }

template <class T>
T* sized(const Array<T>& a, int size) {
  require(Index(a.size()) == size, "an array has the wrong size");
  return a.data();
}

}  // namespace

void bind_block_ldl(nb::module_& m) {
  const auto released = nb::call_guard<nb::gil_scoped_release>();
  nb::class_<BlockLdl>(m, "BlockLdl")
      .def("__init__",
           [](BlockLdl* self, Places group, Places rows, Places columns) {
             nb::gil_scoped_release release;
             new (self) BlockLdl(ints(group), ints(rows), ints(columns));
           })
      .def(
          "factorize",
          [](BlockLdl& f, In values) { return f.factorize(sized(values, f.entries())); }, released)
      .def(
          "solve",
          [](BlockLdl& f, In right, Out x) {
            f.solve(sized(right, f.variables()), sized(x, f.variables()));
          },
          nb::arg("right"), nb::arg("x").noconvert(), released)
      .def(
          "multiply",
          [](BlockLdl& f, In values, In x, Out product) {
            f.multiply(sized(values, f.entries()), sized(x, f.variables()),
                       sized(product, f.variables()));
          },
          nb::arg("values"), nb::arg("x"), nb::arg("product").noconvert(), released);
}

}  // namespace opfsdr
