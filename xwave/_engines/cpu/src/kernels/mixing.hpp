// The inner loop of resampling: several weighted sums of the same runs of numbers.

#pragma once

#include "../infra/simd.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

// Make C vectors of R outputs. Each is summed term by term, so its value does not depend on the block.
template <class V, int R, int C>
XWAVE_INLINE inline void mix_block(const Mix<Real<V>>& job, Index output, Index at) {
    V sums[R][C] = {};
    for (Index j = 0; j < job.terms; ++j) {
        const Real<V>* from = job.in + job.starts[j] + at;
        V x[C];
        XWAVE_UNROLL
        for (int c = 0; c < C; ++c) x[c] = load<V>(from + c * lanes<V>);
        XWAVE_UNROLL
        for (int r = 0; r < R; ++r) {
            const V weight = splat<V>(job.weights[j * job.outputs + output + r]);
            XWAVE_UNROLL
            for (int c = 0; c < C; ++c) sums[r][c] = fma(weight, x[c], sums[r][c]);
        }
    }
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
    mix_outputs<V, 2, 4>(job, output);
    mix_outputs<V, 1, 8>(job, output);
}

}  // namespace
}  // namespace xwave
