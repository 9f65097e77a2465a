// Python bindings. They check the sizes of arrays, and release the GIL while a kernel runs.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/shared_ptr.h>

#include <exception>
#include <string_view>

#include "clique_tree.hpp"
#include "cones.hpp"
#include "factor.hpp"
#include "incomplete.hpp"
#include "minimum_degree.hpp"

namespace nb = nanobind;
using namespace opfsdr;

namespace opfsdr {
void bind_block_ldl(nb::module_& m);
}

namespace {

using FloatsIn = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using FloatsInOut = nb::ndarray<double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using IntsIn = nb::ndarray<const Index, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
template <class T>
using Out = nb::ndarray<nb::numpy, T, nb::ndim<1>>;

template <class T>
Out<T> empty(Index size) {
  T* data = LineAllocator<T>().allocate(size + 1);
  nb::capsule owner(data, [](void* p) noexcept { LineAllocator<T>().deallocate((T*)p, 0); });
  return Out<T>(data, {std::size_t(size)}, owner);
}

template <class Vector>
Out<Index> to_numpy(const Vector& values) {
  auto out = empty<Index>(Index(values.size()));
  std::copy(values.begin(), values.end(), out.data());
  return out;
}

Ints ints(const IntsIn& a) { return Ints(a.data(), a.data() + a.size()); }

const double* sized(const FloatsIn& a, Index size) {
  require(Index(a.size()) == size, "an array has the wrong size");
  return a.data();
}

const double* sized(const std::optional<FloatsIn>& a, Index size) {
  return a ? sized(*a, size) : nullptr;
}

template <class Fill>
Out<double> computed(Index size, Fill fill) {
  auto out = empty<double>(size);
  {
    nb::gil_scoped_release release;
    fill(out.data());
  }
  return out;
}

void bind_trees(nb::module_& m) {
  m.def("clique_tree",
        [](IntsIn start, IntsIn adjacent, nb::callable effort, double quartic, double fixed) {
          Graph graph(start.size() - 1);
          for (int v = 0; v < length(graph); ++v)
            graph[v].assign(adjacent.data() + start(v), adjacent.data() + start(v + 1));
          CliqueTree tree;
          {
            nb::gil_scoped_release release;
            const auto allowed = [&](double cost) {
              nb::gil_scoped_acquire acquire;
              return nb::cast<double>(effort(cost));
            };
            tree = build_clique_tree(order_vertices(graph, allowed), MergeCost{quartic, fixed});
          }
          return nb::make_tuple(to_numpy(tree.start), to_numpy(tree.members), to_numpy(tree.own),
                                to_numpy(tree.parent));
        });
  m.def("eliminate_incompletely",
        [](int vertices, IntsIn low, IntsIn high, FloatsIn weight, int largest) {
          std::vector<std::vector<WeightedEdge>> higher(vertices);
          require(low.size() == weight.size() && high.size() == weight.size(),
                  "an array has the wrong size");
          for (std::size_t e = 0; e < weight.size(); ++e)
            higher[low(e)].push_back({int(high(e)), weight(e)});
          const Blocks blocks = eliminate_incompletely(std::move(higher), largest);
          return nb::make_tuple(to_numpy(blocks.start), to_numpy(blocks.members));
        });
  m.def("order_hypergraph", [](IntsIn weight, IntsIn start, IntsIn members, int first_row,
                               IntsIn stage) {
    Assembly found;
    {
      nb::gil_scoped_release release;
      found = order_hypergraph({ints(weight), ints(start), ints(members), first_row, ints(stage)});
    }
    return nb::make_tuple(to_numpy(found.front), to_numpy(found.step), to_numpy(found.parent),
                          found.cost);
  });
  m.def("projected_inverse",
        [](IntsIn start, IntsIn members, IntsIn own, IntsIn parent, FloatsIn blocks) {
          const CliqueTree tree{ints(start), ints(members), ints(own), ints(parent)};
          Index size = 0;
          for (int k = 0; k < length(tree.own); ++k)
            size += (start(k + 1) - start(k)) * (start(k + 1) - start(k));
          return computed(size, [&](double* out) {
            std::copy_n(sized(blocks, size), size, out);
            projected_inverse(tree, out);
          });
        });
}

void bind_cones(nb::module_& m) {
  const auto released = nb::call_guard<nb::gil_scoped_release>();
  nb::class_<Cones>(m, "Cones")
      .def("__init__",
           [](Cones* self, std::shared_ptr<Pool> pool, int variables, IntsIn order, int cliques,
              IntsIn start, IntsIn column) {
             new (self) Cones(pool, variables, ints(order), cliques,
                              Indices(start.data(), start.data() + start.size()), ints(column));
           })
      .def_prop_ro("size", &Cones::size)
      .def_prop_ro("degree", &Cones::degree)
      .def("places", [](Cones& c) { return to_numpy(c.places()); })
      .def("set_coefficients",
           [](Cones& c, FloatsIn values) { c.set_coefficients(sized(values, c.coefficients())); })
      .def(
          "reset",
          [](Cones& c, const FloatsIn& s, const FloatsIn& z) {
            return c.reset(sized(s, c.size()), sized(z, c.size()));
          },
          released)
      .def(
          "advance",
          [](Cones& c, const FloatsIn& ds, const FloatsIn& dz, double primal, double dual) {
            return c.advance(sized(ds, c.size()), sized(dz, c.size()), primal, dual);
          },
          released)
      .def(
          "max_step",
          [](Cones& c, const FloatsIn& d, double limit) {
            return c.max_step(sized(d, c.size()), nullptr, 0, limit);
          },
          released)
      .def(
          "max_step",
          [](Cones& c, const FloatsIn& d, double limit, const FloatsIn& e, double weight) {
            return c.max_step(sized(d, c.size()), sized(e, c.size()), weight, limit);
          },
          released)
      .def("identity",
           [](Cones& c) { return computed(c.size(), [&](double* o) { c.identity(o); }); })
      .def("point", [](Cones& c) { return computed(c.size(), [&](double* o) { c.point(o); }); })
      .def("dual", [](Cones& c) { return computed(c.size(), [&](double* o) { c.dual(o); }); })
      .def("scale",
           [](Cones& c, FloatsIn v) {
             return computed(c.size(), [&](double* o) { c.scale(sized(v, c.size()), o); });
           })
      .def("forward",
           [](Cones& c, FloatsIn x) {
             return computed(c.size(), [&](double* o) {
               c.forward(sized(x, c.variables()), nullptr, nullptr, o, nullptr);
             });
           })
      .def(
          "split",
          [](Cones& c, FloatsIn x, FloatsIn target, std::optional<FloatsIn> offset) {
            auto rest = empty<double>(c.size());
            auto image = computed(c.size(), [&](double* o) {
              c.forward(sized(x, c.variables()), sized(offset, c.size()), sized(target, c.size()),
                        o, rest.data());
            });
            return nb::make_tuple(image, rest);
          },
          nb::arg("x"), nb::arg("target"), nb::arg("offset") = nb::none())
      .def(
          "backward",
          [](Cones& c, FloatsIn v, std::optional<FloatsIn> offset) {
            return computed(c.variables(), [&](double* o) {
              c.backward(sized(v, c.size()), sized(offset, c.size()), o);
            });
          },
          nb::arg("v"), nb::arg("offset") = nb::none())
      .def(
          "add",
          [](Cones& c, const FloatsInOut& v, const FloatsIn& e, double weight) {
            require(Index(v.size()) == c.size(), "an array has the wrong size");
            c.add(v.data(), sized(e, c.size()), weight);
          },
          nb::arg("v").noconvert(), nb::arg("e"), nb::arg("weight"), released)
      .def("corrector",
           [](Cones& c, FloatsIn ds, FloatsIn dz, double target) {
             return computed(c.size(), [&](double* o) {
               c.corrector(sized(ds, c.size()), sized(dz, c.size()), target, o);
             });
           })
      .def("centrality",
           [](Cones& c, FloatsIn ds, FloatsIn dz, double primal, double dual, double low,
              double high) {
             return computed(c.size(), [&](double* o) {
               c.centrality(sized(ds, c.size()), sized(dz, c.size()), primal, dual, low, high, o);
             });
           })
      .def("hessian_pattern",
           [](Cones& c) {
             Ints rows, columns;
             c.hessian_pattern(rows, columns);
             return nb::make_tuple(to_numpy(rows), to_numpy(columns));
           })
      .def("hessian", [](Cones& c) {
        auto metrics = empty<double>(c.metric_size());
        auto values = computed(c.hessian_size(), [&](double* o) { c.hessian(o, metrics.data()); });
        return nb::make_tuple(values, metrics);
      });
}

// Cython names a capsule by its function's signature. With other integers than int, the kernels
// do without BLAS.
Gemm checked_gemm(const nb::capsule& gemm) {
  const std::string_view name = gemm.name() ? gemm.name() : "";
  const bool plain = name.rfind("void (char *, char *, int *, int *, int *, ", 0) == 0;
  return plain ? reinterpret_cast<Gemm>(gemm.data()) : nullptr;
}

void bind_factor(nb::module_& m) {
  nb::class_<Factor>(m, "Factor")
      .def("__init__",
           [](Factor* self, std::shared_ptr<Pool> pool, IntsIn place, IntsIn start, IntsIn positive,
              IntsIn parent, IntsIn rows, IntsIn columns, IntsIn clique_order,
              IntsIn clique_variables, bool on_cliques, nb::capsule gemm) {
             const auto placed = [&](const IntsIn& unknowns) {
               Ints result(unknowns.size());
               for (int k = 0; k < length(result); ++k) result[k] = int(place(unknowns(k)));
               return result;
             };
             Fronts fronts(ints(start), ints(positive), ints(parent), placed(rows), placed(columns),
                           ints(clique_order), placed(clique_variables), on_cliques,
                           pool->threads());
             new (self) Factor(pool, std::move(fronts), ints(place), checked_gemm(gemm));
           })
      .def_prop_ro("flops", [](Factor& f) { return f.structure().flops; })
      .def_prop_ro("factor_bytes", [](Factor& f) { return 8 * f.structure().factor_size; })
      .def_prop_ro("workspace_bytes", [](Factor& f) { return 8 * f.structure().workspace_size; })
      .def_prop_ro("uses_blas", &Factor::uses_blas)
      .def_prop_ro("lost_pivots", &Factor::lost_pivots)
      .def("factorize",
           [](Factor& f, FloatsIn values, FloatsIn metrics, double regularization,
              nb::callable stop) {
             // An exception must wait until the other threads have left the factorization.
             std::exception_ptr raised;
             bool finished;
             {
               nb::gil_scoped_release release;
               finished =
                   f.factorize(sized(values, length(f.structure().entry_row)),
                               sized(metrics, f.structure().metric_size), regularization, [&] {
                                 nb::gil_scoped_acquire acquire;
                                 try {
                                   return nb::cast<bool>(stop());
                                 } catch (...) {
                                   raised = std::current_exception();
                                   return true;
                                 }
                               });
             }
             if (raised) std::rethrow_exception(raised);
             return finished;
           })
      .def("solve", [](Factor& f, FloatsIn rhs) {
        const int n = f.structure().variables;
        return computed(n, [&](double* out) { f.solve(sized(rhs, n), out); });
      });
}

}  // namespace

#define OPFSDR_DEFINE_MODULE(name) NB_MODULE(name, m)
OPFSDR_DEFINE_MODULE(OPFSDR_MODULE) {
  nb::set_leak_warnings(false);
  m.def("wider_builds", [] {
    nb::list names;
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return names;
    names.append("avx2");
    if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq"))
      names.append("avx512");
#endif
    return names;
  });
  nb::class_<Pool>(m, "Pool").def(nb::init<int>());
  bind_trees(m);
  bind_cones(m);
  bind_factor(m);
  bind_block_ldl(m);
}
