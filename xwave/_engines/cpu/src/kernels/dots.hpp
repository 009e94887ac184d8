// Dot products at many shifts, for the gradient of a pass for its taps.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

constexpr Index kBandsAhead = 4096;  // bytes: to the next slab, since no other kernel has read the bands yet

template <class V, int Taps>
XWAVE_INLINE inline void dots_at(const Dots<Real<V>>& job, Index first) {
    V sums[Taps][2] = {};
    for (Index k = 0; k < job.runs; ++k) {
        const Real<V>*in[Taps], *lo = job.bands[0] + k * job.stride, *hi = job.bands[1] + k * job.stride;
        for (int j = 0; j < Taps; ++j) in[j] = job.in[k * job.advance + first + j] + k * job.pitch;
        once_each<V>(job.count, [&](auto place) XWAVE_INLINE {
            prefetch(lo + place.at, kBandsAhead), prefetch(hi + place.at, kBandsAhead);
            const V bands[] = {place.get(lo), place.get(hi)};
            XWAVE_UNROLL
            for (int j = 0; j < Taps; ++j) {
                const V x = place.get(in[j]);
                sums[j][0] = fma(x, bands[0], sums[j][0]), sums[j][1] = fma(x, bands[1], sums[j][1]);
            }
        });
    }
    XWAVE_UNROLL
    for (int j = 0; j < Taps; ++j) {
        const V both = add_neighbours<1>(sums[j][0], sums[j][1]);
        double totals[2] = {};
        XWAVE_UNROLL
        for (int lane = 0; lane < lanes<V>; ++lane) totals[2 * lane / lanes<V>] += both[lane];
        job.sums[first + j] += totals[0], job.sums[job.taps + first + j] += totals[1];
    }
}

template <class V>
void dots(const Dots<Real<V>>& job) {
    Index first = 0;
    if constexpr (kVectorBytes == 64) {  // 16 sums need its 32 registers
        for (; first + 8 <= job.taps; first += 8) dots_at<V, 8>(job, first);
    }
    for (; first + 4 <= job.taps; first += 4) dots_at<V, 4>(job, first);
    if (first < job.taps) dots_at<V, 2>(job, first);
}

}  // namespace
}  // namespace xwave
