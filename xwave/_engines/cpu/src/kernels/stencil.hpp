// Add a two-dimensional filtering of some planes to another. Outputs above each other share their loads.

#pragma once

#include "../infra/simd.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

// Left to itself, GCC works out the address of every vector first, and keeps most of them in vector registers.
template <class T>
XWAVE_INLINE inline void step_down(T*& x, Index pitch) {
    x += pitch;
    __asm__ volatile("" : "+r"(x));
}

template <int Taps, class V, int R, int C>
XWAVE_INLINE inline void add_column(V (&sums)[R][C], const Real<V>* x, const Real<V>* weights, Index pitch) {
    XWAVE_UNROLL
    for (int row = 0; row < R + Taps - 1; ++row, step_down(x, pitch)) {
        XWAVE_UNROLL
        for (int c = 0; c < C; ++c) {
            const V samples = load<V>(x + c * lanes<V>);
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
    const auto each_sum = [&](auto visit) XWAVE_INLINE {
        Real<V>* at = y;
        XWAVE_UNROLL
        for (int i = 0; i < R * C; ++i) {
            visit(sums[i / C][i % C], at + i % C * lanes<V>);
            if (i % C == C - 1) step_down(at, job.pitch);
        }
    };
    each_sum([](V& sum, Real<V>* at) XWAVE_INLINE { sum = load<V>(at); });
    for (const auto* column = job.columns; column != job.columns + job.column_count; ++column) {
        const Real<V>* x = y + column->start;
        if (column->taps == 2) add_column<2>(sums, x, column->weights, job.pitch);
        else if (column->taps == 3) add_column<3>(sums, x, column->weights, job.pitch);
        else if (column->taps == 4) add_column<4>(sums, x, column->weights, job.pitch);
        else add_column<1>(sums, x, column->weights, job.pitch);
    }
    each_sum([](V& sum, Real<V>* at) XWAVE_INLINE { store(at, sum); });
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
