// The part of an adjoint that the boundary mode adds.

#pragma once

#include "../infra/simd.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

// Samples of one number, by the ready-made matrix. Its zeros are skipped, so that they cannot spread a NaN.
template <class V>
void fold_by_blocks(const Fold<Real<V>>& job) {
    using T = Real<V>;
    constexpr Index kColumn = kWidestBytes / sizeof(T);
    for (const FoldBlock<T>* block = job.blocks; block != job.blocks + job.block_count; ++block) {
        const Range targets{most(block->targets.begin, job.range.begin), least(block->targets.end, job.range.end)};
        const auto add_to_lines = [&](auto lines, Index first) XWAVE_INLINE {
            once_each<V>(length(targets), [&](auto place) XWAVE_INLINE {
                const T* column = block->matrix + (targets.begin - block->targets.begin) + place.at;
                V sums[lines.value][2] = {};
                for (Index k = block->sources.begin; k < block->sources.end; ++k) {
                    XWAVE_UNROLL
                    for (int band = 0; band < 2; ++band, column += kColumn) {
                        const V weights = load<V>(column);
                        XWAVE_UNROLL
                        for (int i = 0; i < lines.value; ++i) {
                            const V sum = fma(weights, splat<V>(job.in[band][(first + i) * job.n + k]), sums[i][band]);
                            sums[i][band] = weights != V{} ? sum : sums[i][band];
                        }
                    }
                }
                XWAVE_UNROLL
                for (int i = 0; i < lines.value; ++i) {
                    T* y = job.out + (first + i) * job.out_stride + (targets.begin - job.range.begin);
                    place.put(y, place.get(y) + (sums[i][0] + sums[i][1]));
                }
            });
        };
        if (length(targets) <= 0) continue;
        Index line = 0;
        for (; line + 4 <= job.count; line += 4) add_to_lines(Constant<4>{}, line);
        for (; line < job.count; ++line) add_to_lines(Constant<1>{}, line);
    }
}

template <class V>
void fold(const Fold<Real<V>>& given) {
    using T = Real<V>;
    const Fold<T> job = given;
    if (job.block_count && job.width == 1) return fold_by_blocks<V>(job);
    for_each_folded(
        job.edges, job.taps, job.n, job.offset, [&](Index to, T scale, Range sources, Index tap) XWAVE_INLINE {
            if (to < job.range.begin || to >= job.range.end) return;
            for (Index line = 0; line < job.count; ++line) {
                T* y = job.out + line * job.out_stride + (to - job.range.begin) * job.width;
                once_each<V>(job.width, [&](auto place) XWAVE_INLINE {
                    V sums[2] = {};
                    for (Index k = 0; k < length(sources); ++k) {
                        for (int band = 0; band < 2; ++band) {
                            const V samples = place.get(job.in[band] + (line * job.n + sources.begin + k) * job.width);
                            sums[band] = fma(splat<V>(job.weights[tap + 2 * k + band]), samples, sums[band]);
                        }
                    }
                    place.put(y, place.get(y) + scale * (sums[0] + sums[1]));
                });
            }
        });
}

}  // namespace
}  // namespace xwave
