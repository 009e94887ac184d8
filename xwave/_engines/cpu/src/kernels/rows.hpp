// Kernels for an axis whose samples are rows of many numbers. Lanes never mix.

#pragma once

#include "kernels.hpp"
#include "weights.hpp"

namespace xwave {
namespace {

constexpr Index kRowsAhead = 1024;  // bytes from a prefetch to its use

// Make R pairs of output rows. Neighbouring pairs share all but two of their input rows, which are loaded once.
template <class V, int Taps, int R, class W>
XWAVE_INLINE inline void sweep_rows(const Rows<Real<V>>& job, const W& weights, Index pair) {
    const Index taps = Taps ? Taps : job.taps;
    const Real<V>* const* in = job.in + 2 * pair;
    Real<V>* const* out = job.out + 2 * pair;
    overlapping<V>(job.width, [&](auto place) XWAVE_INLINE {
        V even[R][2] = {}, odd[R][2] = {}, x[2 * R] = {};
        XWAVE_UNROLL
        for (int j = 2; j < 2 * R; ++j) x[j] = place.get(in[j - 2]);
        for_each_pair<Taps>(taps, [&](Index t) XWAVE_INLINE {
            XWAVE_UNROLL
            for (int j = 0; j < 2 * R; ++j) x[j] = j + 2 < 2 * R ? x[j + 2] : place.get(in[2 * t + j]);
            XWAVE_UNROLL
            for (int o = 0; o < 2; ++o) {
                const V p = weights[o * taps + 2 * t], q = weights[o * taps + 2 * t + 1];
                XWAVE_UNROLL
                for (int r = 0; r < R; ++r) {
                    even[r][o] = fma(p, x[2 * r], even[r][o]);
                    odd[r][o] = fma(q, x[2 * r + 1], odd[r][o]);
                }
            }
        });
        XWAVE_UNROLL
        for (int j = 0; j < 2 * R; ++j) {
            prefetch(in[taps - 2 + j] + place.at, kRowsAhead);  // the rows that no earlier pair has read
            prefetch(out[j] + place.at, kRowsAhead);
            place.put(out[j], even[j / 2][j % 2] + odd[j / 2][j % 2]);
        }
    });
}

template <class V, int Taps>
void filter_rows(const Rows<Real<V>>& given) {
    const Rows<Real<V>> job = given;  // the stores cannot alias a copy
    const auto weights = splatted<V, 2 * Taps>(job.weights);
    Index pair = 0;
    for (; pair + 2 <= job.pairs; pair += 2) sweep_rows<V, Taps, 2>(job, weights, pair);
    if (pair < job.pairs) sweep_rows<V, Taps, 1>(job, weights, pair);
}

template <class V>
void sum_rows(const Rows<Real<V>>& given) {
    const Rows<Real<V>> job = given;
    overlapping<V>(job.width, [&](auto place) XWAVE_INLINE {
        V sums[4] = {};
        for (Index j = 0; j < 2 * job.taps; j += 4) {
            XWAVE_UNROLL
            for (int i = 0; i < 4; ++i) sums[i] = fma(splat<V>(job.weights[j + i]), place.get(job.in[j + i]), sums[i]);
        }
        for (int band = 0; band < 2; ++band) prefetch(job.in[band] + place.at, kRowsAhead);
        prefetch(job.out[0] + place.at, kRowsAhead);
        place.put(job.out[0], (sums[0] + sums[1]) + (sums[2] + sums[3]));
    });
}

}  // namespace
}  // namespace xwave
