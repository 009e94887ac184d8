// Add a two-dimensional filtering of some planes to another. Outputs above each other share their loads.

#pragma once

#include "../infra/simd.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

template <int Taps, class V, int R, int C>
XWAVE_INLINE inline void add_column(V (&sums)[R][C], const Real<V>* x, const Real<V>* weights, Index pitch) {
    XWAVE_UNROLL
    for (int row = 0; row < R + Taps - 1; ++row) {
        XWAVE_UNROLL
        for (int c = 0; c < C; ++c) {
            const V samples = load<V>(x + row * pitch + c * lanes<V>);
            XWAVE_UNROLL
            for (int tap = 0; tap < Taps; ++tap) {
                if (tap <= row && row - tap < R)
                    sums[row - tap][c] = fma(splat<V>(weights[tap]), samples, sums[row - tap][c]);
            }
        }
    }
}

template <class V, int R, int C>
XWAVE_INLINE inline void stencil_block(const Stencil<Real<V>>& job, Real<V>* y) {
    V sums[R][C];
    XWAVE_UNROLL
    for (int i = 0; i < R * C; ++i) sums[i / C][i % C] = load<V>(y + i / C * job.pitch + i % C * lanes<V>);
    for (const auto* column = job.columns; column != job.columns + job.column_count; ++column) {
        const Real<V>* x = y + column->start;
        if (column->taps == 2) add_column<2>(sums, x, column->weights, job.pitch);
        else if (column->taps == 3) add_column<3>(sums, x, column->weights, job.pitch);
        else if (column->taps == 4) add_column<4>(sums, x, column->weights, job.pitch);
        else add_column<1>(sums, x, column->weights, job.pitch);
    }
    XWAVE_UNROLL
    for (int i = 0; i < R * C; ++i) store(y + i / C * job.pitch + i % C * lanes<V>, sums[i / C][i % C]);
}

template <class V, int R>
XWAVE_INLINE inline void stencil_rows(const Stencil<Real<V>>& job, Index& row) {
    constexpr int W = lanes<V>, C = 2;
    for (; row + R <= job.rows; row += R) {
        Real<V>* y = job.y + row * job.pitch;
        Index at = 0;
        for (; at + (C - 1) * W < job.count; at += C * W) stencil_block<V, R, C>(job, y + at);
        for (; at < job.count; at += W) stencil_block<V, R, 1>(job, y + at);
    }
}

template <class V>
void stencil(const Stencil<Real<V>>& given) {
    const Stencil<Real<V>> job = given;
    Index row = 0;
    if constexpr (kVectorBytes == 64) stencil_rows<V, 8>(job, row);  // 16 sums need its 32 registers
    stencil_rows<V, 4>(job, row), stencil_rows<V, 1>(job, row);
}

}  // namespace
}  // namespace xwave
