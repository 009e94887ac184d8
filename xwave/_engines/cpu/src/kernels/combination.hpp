// Weighted sums of rows, and their mirrored ends.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

constexpr Index kCombinedAhead = 2048;  // bytes

enum class Rest { none, stored, streamed };

template <class V, int Terms, Rest Kind>
void combine_so_many(const Combination<Real<V>>& given) {
    const Combination<Real<V>> job = given;
    constexpr bool kHasBase = Kind != Rest::none;
    const Real<V>* rows[Terms + 1];
    V weights[Terms + 1];
    for (int j = 0; j < Terms; ++j) rows[j] = job.rows[j], weights[j] = splat<V>(job.weights[j]);
    for (Index line = 0, from = 0, to = 0; line < job.lines; ++line, from += job.pitch, to += job.out_pitch) {
        Real<V>*out = job.out + to, *rest = kHasBase ? job.rest + to : nullptr;
        const Real<V>* base = kHasBase ? job.base + to : nullptr;
        overlapping<V>(job.count, [&](auto place) XWAVE_INLINE {
            V sum{};
            XWAVE_UNROLL
            for (int j = 0; j < Terms; ++j) sum = fma(weights[j], place.get(rows[j] + from), sum);
            for (Index j = Terms; !Terms && j < job.terms; ++j)
                sum = fma(splat<V>(job.weights[j]), place.get(job.rows[j] + from), sum);
            place.put(out, sum);
            if constexpr (Kind == Rest::streamed) {
                prefetch(out + place.at, kCombinedAhead);
                stream(rest + place.at, place.get(base) - sum);
            } else if constexpr (kHasBase) {
                prefetch(out + place.at, kCombinedAhead), prefetch(rest + place.at, kCombinedAhead);
                place.put(rest, place.get(base) - sum);
            } else if constexpr (Terms > 0) {
                prefetch(rows[Terms - 1] + from + place.at, kCombinedAhead);  // no earlier call has read that one
            }
        });
    }
    if constexpr (Kind == Rest::streamed) end_streaming();
}

template <class V, int Terms>
void combine_with_base(const Combination<Real<V>>& job) {
    if (!job.base) return combine_so_many<V, Terms, Rest::none>(job);
    const bool aligned =
        reinterpret_cast<std::size_t>(job.rest) % sizeof(V) == 0 && (job.count | job.out_pitch) % lanes<V> == 0;
    (job.streams && aligned ? combine_so_many<V, Terms, Rest::streamed> : combine_so_many<V, Terms, Rest::stored>)(job);
}

template <class V>
void combine(const Combination<Real<V>>& job) {
    (job.terms == 5   ? combine_with_base<V, 5>
     : job.terms == 3 ? combine_with_base<V, 3>
                      : combine_with_base<V, 0>)(job);
}

template <int W>
struct Backwards {
    static constexpr int from(int i) { return W - 1 - i; }
};

template <class V>
void mirror(const Mirror<Real<V>>& given) {
    const Mirror<Real<V>> job = given;
    for (Index line = 0, at = 0; line < job.lines; ++line, at += job.pitch) {
        for (Index i = 0; i < job.count; i += lanes<V>) {
            const V v = load<V>(job.from + at + job.count - lanes<V> - i);
            store(job.to + at + i, job.weight * shuffle<Backwards<lanes<V>>>(v, v));
        }
    }
}

}  // namespace
}  // namespace xwave
