// A step of the quincunx transform along one or two rows, for a filter of twelve taps with the symmetries of a square.
//
// Rows that share a weight are added first, and their sums are shifted in registers. So every load is aligned.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

// Unlike `load`, this may become part of the instruction that uses it.
template <class V>
XWAVE_INLINE inline V load_once(const Real<V>* from) {
    V v;
    __builtin_memcpy(&v, from, sizeof v);
    return v;
}

// The vector that starts `Shift` numbers after the middle one of `run`.
template <int Shift, class V, int N>
XWAVE_INLINE inline V shifted(const V (&run)[N]) {
    constexpr int kFirst = N / 2 * lanes<V> + Shift, i = kFirst / lanes<V>;
    if constexpr (kFirst % lanes<V> == 0) return run[i];
    else return lanes_from<kFirst % lanes<V>>(run[i], run[i + 1]);
}

template <int W, bool Odd>
struct BeforeTheFirst {
    static constexpr int from(int i) { return (W - i - Odd) % W; }
};

// Fill the vectors before the middle of `run`, which starts a row of the even columns or of the odd ones.
template <bool Odd, class V, int N>
XWAVE_INLINE inline void mirror_start(V (&run)[N]) {
    if constexpr (N == 3) run[0] = shuffle<BeforeTheFirst<lanes<V>, Odd>>(run[1], run[1]);
    else run[1] = run[3 - Odd], run[0] = run[4 - Odd];
}

// The sums down the columns around a vector of a row that a step changes. A sample is G numbers wide.
template <class V, int G, bool Turned, bool Odd>
struct Neighbours {
    static constexpr int kReach = G == 1 ? 1 : 2, kLast = 2 * kReach, kSide = Odd ? G : -G;

    V nearest[kLast + 1]{};  // of the two nearest rows
    V paired[kLast + 1]{};   // of all that the two nearest columns weigh alike

    XWAVE_INLINE void push(V close, V beside, V further, V inner, V outer) {
        XWAVE_UNROLL
        for (int i = 0; i < kLast; ++i) nearest[i] = nearest[i + 1], paired[i] = paired[i + 1];
        nearest[kLast] = close, paired[kLast] = fma(inner, Turned ? close : beside, outer * further);
    }

    XWAVE_INLINE void start() { mirror_start<Odd != Turned>(nearest), mirror_start<!Odd>(paired); }

    XWAVE_INLINE void add_to(Real<V>* y, V inner, V outer) const {
        V sum = load_once<V>(y) + (paired[kReach] + shifted<kSide>(paired));
        if constexpr (!Turned) sum = fma(inner, nearest[kReach], sum);
        store(y, fma(outer, shifted<-kSide>(nearest) + shifted<(1 + Turned) * kSide>(nearest), sum));
    }
};

// The first of the rows that it changes has the odd columns if `Odd`.
template <class V, int G, bool Turned, bool Odd>
void diamond(const DiamondRows<Real<V>>& job, Real<V>* planes, const RowEnds& ends) {
    constexpr int W = lanes<V>;
    const Real<V>* x[6];
    XWAVE_UNROLL
    for (int i = 0; i < 6; ++i) x[i] = planes + job.sources[i];
    Real<V>* y[] = {planes + job.targets[0], planes + job.targets[1]};
    const V inner = splat<V>(job.inner), outer = splat<V>(job.outer);
    Neighbours<V, G, Turned, Odd> first;
    Neighbours<V, G, Turned, !Odd> second;
    const auto push = [&](Index at) XWAVE_INLINE {
        const auto row = [&](int i) XWAVE_INLINE { return load_once<V>(x[i] + at); };
        if constexpr (Turned) {
            first.push(row(1) + row(2), V{}, row(0) + row(3), inner, outer);
        } else {
            const V above = load<V>(x[1] + at), upper = load<V>(x[2] + at), lower = load<V>(x[3] + at),
                    below = load<V>(x[4] + at);
            first.push(above + lower, upper, row(0) + below, inner, outer);
            second.push(upper + below, lower, above + row(5), inner, outer);
        }
    };
    XWAVE_UNROLL
    for (int i = 0; i <= first.kReach; ++i) push(i * W);
    first.start(), second.start();
    const Index count = ends.count;
    const auto step = [&](Index at) XWAVE_INLINE {
        first.add_to(y[0] + at, inner, outer);
        if constexpr (!Turned) second.add_to(y[1] + at, inner, outer);
        return at + W < count && (push(at + (first.kReach + 1) * W), true);
    };
    for (Index at = 0; step(at) && step(at + W) && step(at + 2 * W);)
        at += 3 * W;  // so that no sum changes its register
    XWAVE_UNROLL
    for (int i = 0; i < 2 - Turned; ++i) {
        const auto& [to, from] = ends.mirrors[Odd != i];
        __builtin_memcpy(y[i] + to, y[i] + from[0], G * sizeof *planes);
        __builtin_memcpy(y[i] + to + G, y[i] + from[1], G * sizeof *planes);
    }
}

}  // namespace
}  // namespace xwave
