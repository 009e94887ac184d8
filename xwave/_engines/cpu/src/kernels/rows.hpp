// Kernels for an axis whose samples are rows of many numbers. Lanes never mix.

#pragma once

#include "kernels.hpp"
#include "weights.hpp"

namespace xwave {
namespace {

// Make R pairs of output rows at C places. Neighbouring pairs share all but two of their input rows, and places
// share the weights.
template <class V, int Taps, int R, int C, class W, class Place>
XWAVE_INLINE inline void rows_block(const Real<V>* const* in, Real<V>* const* out, const W& weights, Index taps,
                                    Index ahead, const Place (&places)[C]) {
    V sums[2 * R][C][2] = {}, x[2 * R][C] = {};
    const auto load_row = [&](int j, Index row) XWAVE_INLINE {
        for (int c = 0; c < C; ++c) x[j][c] = places[c].get(in[row]);
    };
    const auto add_row = [&](Index t, int odd) XWAVE_INLINE {
        for (int j = odd; j + 2 < 2 * R; j += 2)
            for (int c = 0; c < C; ++c) x[j][c] = x[j + 2][c];
        load_row(2 * R - 2 + odd, 2 * t + 2 * R - 2 + odd);
        XWAVE_UNROLL
        for (int o = 0; o < 2; ++o) {
            const V weight = weights[o * taps + 2 * t + odd];
            XWAVE_UNROLL
            for (int r = 0; r < R; ++r) {
                for (int c = 0; c < C; ++c)
                    sums[2 * r + o][c][odd] = fma(weight, x[2 * r + odd][c], sums[2 * r + o][c][odd]);
            }
        }
    };
    const auto add_rows = [&](auto... odd) XWAVE_INLINE {
        for (int j = 2; j < 2 * R; j += 2) (load_row(j + odd, j + odd - 2), ...);
        for_each_pair<Taps>(taps, [&](Index t) XWAVE_INLINE { (add_row(t, odd), ...); });
    };
    // The even and the odd rows have sums of their own. Where not all fit in registers, they take turns.
    if constexpr (R * C > 2) add_rows(0), add_rows(1);
    else add_rows(0, 1);
    XWAVE_UNROLL
    for (int j = 0; j < 2 * R; ++j) {
        Real<V>* y = out[j];
        prefetch(in[taps - 2 + j] + places[0].at, ahead);  // the rows that no earlier pair has read
        prefetch(y + places[0].at, kRowsAhead);
        for (int c = 0; c < C; ++c) places[c].put(y, sums[j][c][0] + sums[j][c][1]);
    }
}

template <class V, int Taps>
void filter_rows(const Rows<Real<V>>& given) {
    constexpr int W = lanes<V>;
    const Rows<Real<V>> job = given;  // the stores cannot alias a copy
    if constexpr (kVectorBytes == 16 && Taps > 12) {
        if (job.width < W) return filter_rows<V, 0>(job);  // unrolled for part of a vector, it would spill
    }
    const Index taps = Taps ? Taps : job.taps;
    const auto weights = splatted<V, 2 * Taps>(job.weights);
    const Index start = aligned_start<V>(job.out[0], job.width);
    const auto sweep = [&](auto pairs, Index pair) XWAVE_INLINE {
        const auto step = [&](auto place) XWAVE_INLINE {
            rows_block<V, Taps, pairs.value>(job.in + 2 * pair, job.out + 2 * pair, weights, taps, job.ahead, {place});
        };
        overlapping<V>(job.width, step, start);
    };
    const auto sweep_cache_lines = [&](auto pairs, Index pair) XWAVE_INLINE {
        for (Index at = 0, i = start; i < job.width; at = least(i += 2 * W, job.width - 2 * W)) {
            rows_block<V, Taps, pairs.value>(job.in + 2 * pair, job.out + 2 * pair, weights, taps, job.ahead,
                                             {Whole<V>{at}, Whole<V>{at + W}});
        }
    };
    Index pair = 0;
    if (kVectorBytes == 32 && job.width >= 4 * W) {  // with few registers, only a long filter gains from two pairs
        if constexpr (kVectorBytes == 32 && Taps > 8) {
            for (; pair + 2 <= job.pairs; pair += 2) sweep_cache_lines(Constant<2>{}, pair);
        }
        for (; pair < job.pairs; ++pair) sweep_cache_lines(Constant<1>{}, pair);
    }
    for (; pair + 2 <= job.pairs; pair += 2) sweep(Constant<2>{}, pair);
    if (pair < job.pairs) sweep(Constant<1>{}, pair);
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
