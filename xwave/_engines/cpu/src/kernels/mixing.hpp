// The inner loops of resampling: deal numbers out to rows, take weighted sums of the rows, and weave rows together.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

// Make C vectors of R outputs. Each is summed term by term, so its value does not depend on the block.
template <class V, int R, int C>
XWAVE_INLINE inline void mix_block(const Mix<Real<V>>& job, Index output, Index at) {
    V sums[R][C] = {};
    const Range* terms = job.terms + output;
    const auto add = [&](Index begin, Index end, auto all) XWAVE_INLINE {
        for (Index j = begin; j < end; ++j) {
            const Real<V>* from = job.in + job.starts[j] + at;
            V x[C];
            XWAVE_UNROLL
            for (int c = 0; c < C; ++c) x[c] = load<V>(from + c * lanes<V>);
            XWAVE_UNROLL
            for (int r = 0; r < R; ++r) {
                if (!all && (j < terms[r].begin || j >= terms[r].end)) continue;  // a weight of 0 would spread a NaN
                const V weight = splat<V>(job.weights[j * job.outputs + output + r]);
                XWAVE_UNROLL
                for (int c = 0; c < C; ++c) sums[r][c] = fma(weight, x[c], sums[r][c]);
            }
        }
    };
    const Range common{terms[R - 1].begin, most(terms[0].end, terms[R - 1].begin)};
    if constexpr (R > 1) add(terms[0].begin, common.begin, std::false_type{});
    add(common.begin, common.end, std::true_type{});
    if constexpr (R > 1) add(common.end, terms[R - 1].end, std::false_type{});
    XWAVE_UNROLL
    for (int r = 0; r < R; ++r) {
        XWAVE_UNROLL
        for (int c = 0; c < C; ++c) store(job.out + (output + r) * job.pitch + at + c * lanes<V>, sums[r][c]);
    }
}

template <class V, int R, int C>
XWAVE_INLINE inline void mix_outputs(const Mix<Real<V>>& job, Index& output) {
    for (; output + R <= job.outputs; output += R) {
        Index at = 0;
        for (; at + (C - 1) * lanes<V> < job.count; at += C * lanes<V>) mix_block<V, R, C>(job, output, at);
        for (; at < job.count; at += lanes<V>) mix_block<V, R, 1>(job, output, at);
    }
}

template <class V>
void mix(const Mix<Real<V>>& given) {
    const Mix<Real<V>> job = given;
    Index output = 0;
    mix_outputs<V, 4, 3>(job, output);
    mix_outputs<V, 3, 3>(job, output);
    mix_outputs<V, 2, 4>(job, output);
    mix_outputs<V, 1, 8>(job, output);
}

// rows[r · pitch + i] = woven[S · i + r] for r < S and i < count; or the reverse. S is a power of 2.
template <class V, int S, bool Weaves>
void deal(const Real<V>* from, Real<V>* to, Index pitch, Index count) {
    constexpr int W = lanes<V>;
    Index i = 0;
    for (; i + W <= count; i += W) {
        V v[S];
        XWAVE_UNROLL
        for (int r = 0; r < S; ++r) {
            prefetch((Weaves ? to : from) + S * i + r * W, 2 * kRowsAhead);
            v[r] = load<V>(Weaves ? from + r * pitch + i : from + S * i + r * W);
        }
        XWAVE_UNROLL
        for (int round = 1; round < S; round *= 2) {
            V next[S];
            XWAVE_UNROLL
            for (int r = 0; r < S / 2; ++r) {
                if constexpr (Weaves) weave_numbers(next[2 * r] = v[r], next[2 * r + 1] = v[r + S / 2]);
                else part_numbers(next[r] = v[2 * r], next[r + S / 2] = v[2 * r + 1]);
            }
            XWAVE_UNROLL
            for (int r = 0; r < S; ++r) v[r] = next[r];
        }
        XWAVE_UNROLL
        for (int r = 0; r < S; ++r) store(Weaves ? to + S * i + r * W : to + r * pitch + i, v[r]);
    }
    for (; i < count; ++i) {
        for (int r = 0; r < S; ++r) to[Weaves ? S * i + r : r * pitch + i] = from[Weaves ? r * pitch + i : S * i + r];
    }
}

}  // namespace
}  // namespace xwave
