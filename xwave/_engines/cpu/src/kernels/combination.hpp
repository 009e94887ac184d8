// Weighted sums of rows.

#pragma once

#include "../infra/simd.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

template <class V, int Terms>
void combine_so_many(const Combination<Real<V>>& given) {
    const Combination<Real<V>> job = given;
    const Real<V>* rows[Terms + 1];
    V weights[Terms + 1];
    for (int j = 0; j < Terms; ++j) rows[j] = job.rows[j], weights[j] = splat<V>(job.weights[j]);
    overlapping<V>(job.count, [&](auto place) XWAVE_INLINE {
        V sum{};
        XWAVE_UNROLL
        for (int j = 0; j < Terms; ++j) sum = fma(weights[j], place.get(rows[j]), sum);
        for (Index j = Terms; !Terms && j < job.terms; ++j)
            sum = fma(splat<V>(job.weights[j]), place.get(job.rows[j]), sum);
        place.put(job.out, sum);
        if (job.base) place.put(job.rest, place.get(job.base) - sum);
    });
}

template <class V>
void combine(const Combination<Real<V>>& job) {
    (job.terms == 5 ? combine_so_many<V, 5> : job.terms == 3 ? combine_so_many<V, 3> : combine_so_many<V, 0>)(job);
}

}  // namespace
}  // namespace xwave
