// The inner loops of lifting in floating point.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

constexpr Index kLiftingAhead = 2048;  // bytes from a prefetch to its use

template <class V>
void add_pairs(Real<V>* y, const Real<V>* left, const Real<V>* right, Real<V> weight, Index count) {
    once_each<V>(count, [=](auto place) XWAVE_INLINE {
        place.put(y, fma(splat<V>(weight), place.get(left) + place.get(right), place.get(y)));
    });
}

template <class V>
void scale(const Real<V>* from, Real<V>* to, Real<V> gain, Index count) {
    overlapping<V>(count, [=](auto place) XWAVE_INLINE {
        prefetch(from + place.at, kLiftingAhead);
        prefetch(to + place.at, kLiftingAhead);
        place.put(to, gain * place.get(from));
    });
}

template <class V>
void unzip(const Real<V>* from, Real<V>* even, Real<V>* odd, Index pairs) {
    constexpr int W = lanes<V>;
    Index i = 0;
    for (; i + W <= pairs; i += W) {
        prefetch(from + 2 * i, kLiftingAhead), prefetch(from + 2 * i + W, kLiftingAhead);
        const V a = load<V>(from + 2 * i), b = load<V>(from + 2 * i + W);
        store(even + i, shuffle<EveryOther<W, W, 1, 0>>(a, b));
        store(odd + i, shuffle<EveryOther<W, W, 1, 1>>(a, b));
    }
    for (; i < pairs; ++i) even[i] = from[2 * i], odd[i] = from[2 * i + 1];
}

template <class V>
void zip(const Real<V>* even, const Real<V>* odd, Real<V>* to, Index pairs) {
    constexpr int W = lanes<V>;
    Index i = 0;
    for (; i + W <= pairs; i += W) {
        prefetch(to + 2 * i, kLiftingAhead), prefetch(to + 2 * i + W, kLiftingAhead);
        const V a = load<V>(even + i), b = load<V>(odd + i);
        store(to + 2 * i, shuffle<Weave<W, 1, 0>>(a, b));
        store(to + 2 * i + W, shuffle<Weave<W, 1, 1>>(a, b));
    }
    for (; i < pairs; ++i) to[2 * i] = even[i], to[2 * i + 1] = odd[i];
}

}  // namespace
}  // namespace xwave
