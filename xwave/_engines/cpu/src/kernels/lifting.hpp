// The inner loops of lifting in floating point.

#pragma once

#include "../infra/simd.hpp"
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

}  // namespace
}  // namespace xwave
