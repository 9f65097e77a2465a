// The Python classes of the local solve's kernels. Results go into the caller's arrays.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/complex.h>

#include "block_ldl.hpp"
#include "polar.hpp"

namespace nb = nanobind;

namespace opfsdr {
namespace {

template <class T>
using Array = nb::ndarray<T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using In = const Array<const double>&;
using Out = const Array<double>&;
using Places = const Array<const Index>&;
using Admittances = const Array<const Polar::Complex>&;

template <class Vector, class T>
Vector copied(const Array<T>& a) {
  return Vector(a.data(), a.data() + a.size());
}

Ints ints(Places a) { return copied<Ints>(a); }

template <class T>
T* sized(const Array<T>& a, int size) {
  require(Index(a.size()) == size, "an array has the wrong size");
  return a.data();
}

const auto released = nb::call_guard<nb::gil_scoped_release>();

void bind_polar(nb::module_& m) {
  nb::class_<Polar>(m, "Polar")
      .def("__init__",
           [](Polar* self, Places near, Admittances own, Admittances mutual, Admittances shunt,
              Places rated, In rate, char kind) {
             using Complexes = Polar::Complexes;
             new (self) Polar(ints(near), copied<Complexes>(own), copied<Complexes>(mutual),
                              copied<Complexes>(shunt), ints(rated), copied<Doubles>(rate), kind);
           })
      .def(
          "values",
          [](Polar& p, In x, Out out) { p.values(sized(x, 2 * p.buses()), sized(out, p.rows())); },
          nb::arg("x"), nb::arg("out").noconvert(), released)
      .def(
          "jacobian",
          [](Polar& p, In x, Out out) {
            p.jacobian(sized(x, 2 * p.buses()), sized(out, p.jacobian_size()));
          },
          nb::arg("x"), nb::arg("out").noconvert(), released)
      .def(
          "hessian",
          [](Polar& p, In x, In y, Out out) {
            p.hessian(sized(x, 2 * p.buses()), sized(y, p.rows()), sized(out, p.hessian_size()));
          },
          nb::arg("x"), nb::arg("y"), nb::arg("out").noconvert(), released);
}

}  // namespace

void bind_block_ldl(nb::module_& m) {
  bind_polar(m);
  nb::class_<BlockLdl>(m, "BlockLdl")
      .def("__init__",
           [](BlockLdl* self, Places group, Places late, Places rows, Places columns) {
             nb::gil_scoped_release release;
             new (self) BlockLdl(ints(group), ints(late), ints(rows), ints(columns));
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
          [](BlockLdl& f, In values, int first, In x, Out product) {
            require(first >= 0, "no such entry");
            f.multiply(sized(values, f.entries()), first, sized(x, f.variables()),
                       sized(product, f.variables()));
          },
          nb::arg("values"), nb::arg("first"), nb::arg("x"), nb::arg("product").noconvert(),
          released);
}

}  // namespace opfsdr
