// Lifting by K steps that each add a multiple of both neighbours, all in one sweep.
//
// A pair is a sample that the first step changes, and the next one. A step needs only the sample that the step before
// it has just made, and the one that it made a pair earlier. So a pair goes in, and the pair K samples back comes out.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

// Take U vectors of pairs through the steps side by side, since each step waits for the one before.
// earlier(k, v) returns what it was given for step k a pair ago.
template <int K, int U, class V, class Earlier>
XWAVE_INLINE inline void climb(const V (&weights)[K], V (&first)[U], V (&second)[U], Earlier earlier) {
    XWAVE_UNROLL
    for (int k = 0; k < K; ++k) {
        XWAVE_UNROLL
        for (int u = 0; u < U; ++u) {
            const V before = earlier(k, second[u]);
            second[u] = fma(weights[k], before + second[u], first[u]);
            first[u] = before;
        }
    }
}

template <class V, int K>
void ladder_down(const Ladder<Real<V>>& ladder, const Rung<Real<V>>& given) {
    const Rung<Real<V>> job = given;
    V weights[K];
    for (int k = 0; k < K; ++k) weights[k] = splat<V>(ladder.weights[k]);
    Real<V>* state = job.state;
    once_each<V>(job.width, [&](auto place) XWAVE_INLINE {
        prefetch(job.in[0] + place.at, job.ahead), prefetch(job.in[1] + place.at, job.ahead);
        V first[] = {job.before[0] * place.get(job.in[0])}, second[] = {job.before[1] * place.get(job.in[1])};
        climb(weights, first, second, [&](int, V now) XWAVE_INLINE {
            const V before = load<V>(state);
            store(state, now), state += lanes<V>;
            return before;
        });
        store(job.out[0] + place.at, job.after[0] * first[0]), store(job.out[1] + place.at, job.after[1] * second[0]);
    });
}

template <class V, int K, bool Merge>
void ladder_along(const Ladder<Real<V>>& ladder, const Line<Real<V>>& given) {
    constexpr int W = lanes<V>;
    const Line<Real<V>> job = given;
    const bool odd = ladder.odd;
    const V gains[2] = {splat<V>(ladder.gains[0]), splat<V>(ladder.gains[1])};
    V weights[K], carried[K + 1] = {};
    for (int k = 0; k < K; ++k) weights[k] = splat<V>(ladder.weights[k]);
    const auto earlier = [&](int k, V now) XWAVE_INLINE {
        const V before = lanes_from<W - 1>(carried[k], now);
        carried[k] = now;
        return before;
    };
    // Make U vectors of pairs from pair p on, and give each to put(p, a, b) as it is to be stored.
    const auto advance = [&](auto vectors, Index p, auto put) XWAVE_INLINE {
        constexpr int U = vectors.value;
        V a[U], b[U];
        XWAVE_UNROLL
        for (int u = 0; u < U; ++u) {
            const Index at = p + u * W + K / 2;
            a[u] = load<V>(Merge ? job.in[odd] + at : job.in[0] + 2 * at + odd);
            b[u] = load<V>(Merge ? job.in[!odd] + at + odd : job.in[0] + 2 * at + odd + W);
            if constexpr (!Merge) part_numbers(a[u], b[u]);
        }
        climb(weights, a, b, earlier);
        XWAVE_UNROLL
        for (int u = 0; u < U; ++u) {
            V even = gains[0] * (odd ? earlier(K, b[u]) : a[u]), other = gains[1] * (odd ? a[u] : b[u]);
            if constexpr (Merge) weave_numbers(even, other);
            put(p + u * W, even, other);
        }
    };
    const auto target = [&](Index p, int i)
                            XWAVE_INLINE { return Merge ? job.out[0] + 2 * p + i * W : job.out[i] + p; };
    const auto whole = [&](Index p, V a, V b) XWAVE_INLINE {
        prefetch(target(p, 0), kRowsAhead), prefetch(target(p, 1), kRowsAhead);
        store(target(p, 0), a), store(target(p, 1), b);
    };
    Index p = -ceil_div(K + 1, W) * W;
    for (; p < 0; p += W) advance(Constant<1>{}, p, [](Index, V, V) {});
    for (; 2 * (p + 4 * W) <= job.samples; p += 4 * W) advance(Constant<4>{}, p, whole);
    for (; 2 * p < job.samples; p += W) {
        advance(Constant<1>{}, p, [&](Index, V a, V b) XWAVE_INLINE {
            const Index left = job.samples - 2 * p, some = Merge ? least(left, W) : (left + 1) / 2;
            if (left >= 2 * W) return whole(p, a, b);
            some == W ? store(target(p, 0), a) : store_some(target(p, 0), a, some);
            if (left > some) store_some(target(p, 1), b, left - some);
        });
    }
}

}  // namespace
}  // namespace xwave
