// Lifting by K steps that each add a multiple of both neighbours, all in one sweep.
//
// A pair is a sample that the first step changes, and the next one. A step needs only the sample that the step before
// it has just made, and the one that it made a pair earlier. So a pair goes in, and the pair K samples back comes out.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

// earlier(k, v) returns what it was given for step k a pair ago.
template <int K, class V, class Earlier>
XWAVE_INLINE inline void climb(const V (&weights)[K], V& first, V& second, Earlier earlier) {
    XWAVE_UNROLL
    for (int k = 0; k < K; ++k) {
        const V before = earlier(k, second);
        second = fma(weights[k], before + second, first);
        first = before;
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
        V first = job.before[0] * place.get(job.in[0]), second = job.before[1] * place.get(job.in[1]);
        climb(weights, first, second, [&](int, V now) XWAVE_INLINE {
            const V before = load<V>(state);
            store(state, now), state += lanes<V>;
            return before;
        });
        store(job.out[0] + place.at, job.after[0] * first), store(job.out[1] + place.at, job.after[1] * second);
    });
}

// The last lane of a, and then all but the last of b.
template <int W>
struct OneLaneLater {
    static constexpr int from(int i) { return W - 1 + i; }
};

template <class V, int K, bool Merge>
void ladder_along(const Ladder<Real<V>>& ladder, const Line<Real<V>>& given) {
    constexpr int W = lanes<V>;
    const Line<Real<V>> job = given;
    const bool odd = ladder.odd;
    const V gains[2] = {splat<V>(ladder.gains[0]), splat<V>(ladder.gains[1])};
    V weights[K], carried[K + 1] = {};
    for (int k = 0; k < K; ++k) weights[k] = splat<V>(ladder.weights[k]);
    const auto earlier = [&](int k, V now) XWAVE_INLINE {
        const V before = shuffle<OneLaneLater<W>>(carried[k], now);
        carried[k] = now;
        return before;
    };
    // Make the even and the odd samples of the pairs from p on.
    const auto advance = [&](Index p, V& a, V& b) XWAVE_INLINE {
        if constexpr (Merge) {
            a = load<V>(job.in[odd] + p + K / 2), b = load<V>(job.in[!odd] + p + K / 2 + odd);
        } else {
            const V u = load<V>(job.in[0] + 2 * p + K + odd), v = load<V>(job.in[0] + 2 * p + K + odd + W);
            a = shuffle<EveryOther<W, W, 1, 0>>(u, v), b = shuffle<EveryOther<W, W, 1, 1>>(u, v);
        }
        climb(weights, a, b, earlier);
        if (odd) {
            const V even = earlier(K, b);
            b = a, a = even;
        }
        a *= gains[0], b *= gains[1];
        if constexpr (Merge) {
            const V even = a;
            a = shuffle<Weave<W, 1, 0>>(even, b), b = shuffle<Weave<W, 1, 1>>(even, b);
        }
    };
    V a, b;
    Index p = -ceil_div(K + 1, W) * W;
    for (; p < 0; p += W) advance(p, a, b);
    const auto target = [&](int i) XWAVE_INLINE { return Merge ? job.out[0] + 2 * p + i * W : job.out[i] + p; };
    for (; 2 * (p + W) <= job.samples; p += W) {
        advance(p, a, b);
        prefetch(target(0), kRowsAhead), prefetch(target(1), kRowsAhead);
        store(target(0), a), store(target(1), b);
    }
    if (const Index left = job.samples - 2 * p) {
        advance(p, a, b);
        const Index some = Merge ? least(left, W) : (left + 1) / 2;
        some == W ? store(target(0), a) : store_some(target(0), a, some);
        if (left > some) store_some(target(1), b, left - some);
    }
}

}  // namespace
}  // namespace xwave
