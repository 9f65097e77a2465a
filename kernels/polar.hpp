// The nonlinear rows of the AC problem in polar voltages, with their derivatives.
//
// At a branch's end with voltage a·exp(jα), whose far end has b·exp(jβ), let θ = α − β and
// M = conj(y_mutual)·exp(jθ). The current, conjugated and turned by α, is J = conj(y_own)·a + M·b,
// and the power is S = a·J. A rating's row is P, or |F|²/(2·rate) for F = S or J. Either has a
// slope of one at its limit. F is squared last: expanded, terms of size |y|² would cancel.
#pragma once

#include <algorithm>
#include <complex>

#include "common.hpp"

namespace opfsdr {

// x begins with the angles and then the magnitudes. The rows are the active power that each bus
// sends, then its reactive power, then the ratings. local/program.py lists the derivatives' places.
class Polar {
 public:
  using Complex = std::complex<double>;
  using Complexes = std::vector<Complex>;

  // The ends are all from ends, then all to ends. `kind` is what a rating limits: S, P or I.
  Polar(Ints near, Complexes own, Complexes mutual, Complexes shunt, Ints rated, Doubles rate,
        char kind)
      : near_(std::move(near)),
        own_(std::move(own)),
        mutual_(std::move(mutual)),
        shunt_(std::move(shunt)),
        rate_(std::move(rate)),
        rating_(near_.size(), -1),
        kind_(kind) {
    require(ends() % 2 == 0 && length(own_) == ends() && length(mutual_) == ends() &&
                length(rated) == ratings(),
            "an array has the wrong size");
    for (int bus : near_) require(bus >= 0 && bus < buses(), "no such bus");
    for (int k = 0; k < ratings(); ++k) rating_.at(rated[k]) = k;
  }

  int buses() const { return length(shunt_); }
  int rows() const { return 2 * buses() + ratings(); }
  int jacobian_size() const { return 4 * (buses() + ends() + ratings()); }
  int hessian_size() const { return 3 * buses() + 2 * ends(); }

  void values(const double* x, double* out) const {
    const int n = buses();
    for (int i = 0; i < n; ++i) put(out + i, n, conj(shunt_[i]) * (x[n + i] * x[n + i]));
    for_each_end(x, [&](const End& end) {
      const Complex power = end.flow(false).value;
      out[end.near] += power.real();
      out[n + end.near] += power.imag();
      if (const int k = rating_[end.index]; k >= 0)
        out[2 * n + k] =
            kind_ == 'P' ? power.real() : norm(end.flow(kind_ == 'I').value) / (2 * rate_[k]);
    });
  }

  void jacobian(const double* x, double* out) const {
    const int n = buses(), half = 2 * (n + ends()), count = ratings();
    for (int i = 0; i < n; ++i) {
      put(out + i, half, 0);
      put(out + n + i, half, conj(shunt_[i]) * (2 * x[n + i]));
    }
    for_each_end(x, [&](const End& end) {
      const Flow power = end.flow(false);
      out[end.near] += power.t.real();
      out[half + end.near] += power.t.imag();
      out[n + end.near] += power.a.real();
      out[half + n + end.near] += power.a.imag();
      put(out + 2 * n + end.index, half, -power.t);
      put(out + 2 * n + ends() + end.index, half, power.b);
      if (const int k = rating_[end.index]; k >= 0) {
        const Flow flow = kind_ == 'I' ? end.flow(true) : power;
        const Complex along = kind_ == 'P' ? 1 : flow.value / rate_[k];
        double* row = out + 2 * half + k;
        row[0] = -(row[count] = dot(along, flow.t));
        row[2 * count] = dot(along, flow.a);
        row[3 * count] = dot(along, flow.b);
      }
    });
  }

  // Of y·rows.
  void hessian(const double* x, const double* y, double* out) const {
    const int n = buses(), m = ends() / 2;
    double *tt = out, *ta = tt + n, *aa = ta + n, *tu = aa + n, *ua = tu + m, *ab = ua + 2 * m;
    std::fill_n(out, hessian_size(), 0.0);
    for (int i = 0; i < n; ++i) aa[i] = 2 * dot({y[i], y[n + i]}, conj(shunt_[i]));
    for_each_end(x, [&](const End& end) {
      Second s;
      end.add_second(s, {y[end.near], y[n + end.near]}, false);
      if (const int k = rating_[end.index]; k >= 0) add_rating(s, end, y[2 * n + k], rate_[k]);
      const int branch = end.index < m ? end.index : end.index - m;
      tt[end.near] += s.tt, tt[end.far] += s.tt, tu[branch] -= s.tt;
      ta[end.near] += s.ta, ua[end.index] -= s.ta;
      ta[end.far] -= s.tb, ua[end.index < m ? branch + m : branch] += s.tb;
      aa[end.near] += s.aa, aa[end.far] += s.bb, ab[branch] += s.ab;
    });
  }

 private:
  // S or J, and derivatives with respect to θ (written t), a and b.
  struct Flow {
    Complex value, t, a, b;
  };
  struct Second {
    double tt = 0, ta = 0, tb = 0, aa = 0, ab = 0, bb = 0;
  };

  struct End {
    int index, near, far;
    double a, b;
    Complex own, turned;  // conj(y_own) and M

    Flow flow(bool current) const {
      const Complex far = turned * b, value = own * a + far, t(-far.imag(), far.real());
      if (current) return {value, t, own, turned};
      return {value * a, t * a, value + own * a, turned * a};
    }

    // Of Re(conj(weight)·flow).
    void add_second(Second& s, Complex weight, bool current) const {
      const double re = dot(weight, turned), im = dot(weight, {turned.imag(), -turned.real()});
      s.tt -= re * b * (current ? 1 : a);
      s.tb -= im * (current ? 1 : a);
      if (!current) s.ta -= im * b, s.aa += 2 * dot(weight, own), s.ab += re;
    }
  };

  void add_rating(Second& s, const End& end, double multiplier, double rate) const {
    if (kind_ == 'P') return end.add_second(s, multiplier, false);
    const Flow f = end.flow(kind_ == 'I');
    const double w = multiplier / rate;
    end.add_second(s, w * f.value, kind_ == 'I');
    s.tt += w * dot(f.t, f.t), s.ta += w * dot(f.t, f.a), s.tb += w * dot(f.t, f.b);
    s.aa += w * dot(f.a, f.a), s.ab += w * dot(f.a, f.b), s.bb += w * dot(f.b, f.b);
  }

  template <class Visit>
  void for_each_end(const double* x, Visit visit) const {
    const int m = ends() / 2;
    const double* vm = x + buses();
    for (int e = 0; e < m; ++e) {
      const int f = near_[e], t = near_[m + e];
      const Complex turn(std::cos(x[f] - x[t]), std::sin(x[f] - x[t]));
      visit(End{e, f, t, vm[f], vm[t], conj(own_[e]), conj(mutual_[e]) * turn});
      visit(End{m + e, t, f, vm[t], vm[f], conj(own_[m + e]), conj(mutual_[m + e] * turn)});
    }
  }

  static double dot(Complex p, Complex q) { return p.real() * q.real() + p.imag() * q.imag(); }
  static void put(double* at, int apart, Complex z) { at[0] = z.real(), at[apart] = z.imag(); }
  int ends() const { return length(near_); }
  int ratings() const { return length(rate_); }

  Ints near_;
  Complexes own_, mutual_, shunt_;
  Doubles rate_;
  Ints rating_;  // each end's, or -1
  char kind_;
};

}  // namespace opfsdr
