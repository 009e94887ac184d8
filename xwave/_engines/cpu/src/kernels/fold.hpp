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
        const Index first = block->sources.begin, sources = length(block->sources);
        for (Index line = 0; line < job.count && length(targets) > 0; ++line) {
            T* y = job.out + line * job.out_stride + (targets.begin - job.range.begin);
            once_each<V>(length(targets), [&](auto place) XWAVE_INLINE {
                const T* column = block->matrix + (targets.begin - block->targets.begin) + place.at;
                V sums[2] = {};
                for (Index k = line * job.n + first, end = k + sources; k < end; ++k) {
                    for (int band = 0; band < 2; ++band, column += kColumn) {
                        const V weights = load<V>(column);
                        sums[band] = weights != V{} ? fma(weights, splat<V>(job.in[band][k]), sums[band]) : sums[band];
                    }
                }
                place.put(y, place.get(y) + (sums[0] + sums[1]));
            });
        }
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
