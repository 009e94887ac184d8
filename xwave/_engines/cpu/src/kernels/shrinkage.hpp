// Thresholds, and the statistics that choose them. The formulas are those of portable/shrinkage.py.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

constexpr Index kStreamAhead = 2048;  // bytes from a prefetch to its use

// y = function(x). They may be one array.
template <class V, class Function>
XWAVE_INLINE inline void map(const Real<V>* x, Real<V>* y, Index count, Function function) {
    once_each<V>(count, [=](auto place) XWAVE_INLINE {
        prefetch(x + place.at, kStreamAhead);
        prefetch(y + place.at, kStreamAhead);
        place.put(y, function(place.get(x)));
    });
}

template <class V>
void shrink(const Threshold<Real<V>>& threshold, const Real<V>* x, Real<V>* y, Index count) {
    const V t = splat<V>(threshold.value), other = splat<V>(threshold.other), zero{};
    const auto gradually = [=](auto loss) {
        map<V>(x, y, count, [=](V v) {
            const V size = magnitude(v), kept = ((size <= t) | (v == zero)) ? zero : v * (1 - loss(t / size));
            return size < t ? other : kept;
        });
    };
    switch (threshold.rule) {
    case Rule::soft: return gradually([](V ratio) { return ratio; });
    case Rule::garrote: return gradually([](V ratio) { return ratio * ratio; });
    case Rule::hard: return map<V>(x, y, count, [=](V v) { return magnitude(v) < t ? other : v; });
    case Rule::greater: return map<V>(x, y, count, [=](V v) { return v < t ? other : v; });
    case Rule::less: return map<V>(x, y, count, [=](V v) { return v > t ? other : v; });
    case Rule::firm:
        return map<V>(x, y, count, [=, gain = 1 + t / (other - t)](V v) {
            const V size = magnitude(v), between = size <= t ? zero : v * ((1 - t / size) * gain);
            return size >= other ? v : between;
        });
    }
}

struct OtherPart {
    static constexpr int from(int i) { return i ^ 1; }
};

// The soft rule or the garrote, with no substitute. The size is that of the larger part times a root, which cannot
// overflow.
template <class V>
void shrink_complex(const Threshold<Real<V>>& threshold, const Real<V>* x, Real<V>* y, Index count) {
    const V t = splat<V>(threshold.value), zero{};
    const bool squares = threshold.rule == Rule::garrote;
    map<V>(x, y, count, [=](V v) {
        const V ours = magnitude(v), theirs = shuffle<OtherPart>(ours, ours);
        const V larger = ours < theirs ? theirs : ours, smaller = ours < theirs ? ours : theirs;
        const V slope = ours == theirs ? zero + 1 : smaller / larger,
                size = larger * square_root(fma(slope, slope, zero + 1));
        const V ratio = t / size;
        return ((size <= t) | (size == zero)) ? zero : v * (1 - (squares ? ratio * ratio : ratio));
    });
}

template <class V>
Slopes shrink_gradient(const Threshold<Real<V>>& threshold, const Real<V>* x, const Real<V>* cotangent, Real<V> scale,
                       Real<V>* y, Index count) {
    const V t = splat<V>(threshold.value), u = splat<V>(threshold.other), zero{};
    V of_t{}, of_u{};
    // rule(v, g) returns the gradient for v, and adds to the other two.
    const auto sweep = [&](auto rule) {
        once_each<V>(count, [&](auto place) XWAVE_INLINE {
            prefetch(x + place.at, kStreamAhead), prefetch(cotangent + place.at, kStreamAhead);
            prefetch(y + place.at, kStreamAhead);
            const V v = place.get(x), gradient = rule(v, place.get(cotangent));
            place.put(y, scale == 0 ? gradient : fma(splat<V>(scale), v, gradient));
        });
    };
    const auto replacing = [&](auto replaced) {
        sweep([&](V v, V g) { return of_u += replaced(v) ? g : zero, replaced(v) ? zero : g; });
    };
    const auto gradually = [&](auto slope, auto loss) {
        sweep([&](V v, V g) {
            const auto gone = (magnitude(v) <= t) | (v == zero);
            of_t -= gone ? zero : g * loss(v), of_u += magnitude(v) < t ? g : zero;
            return gone ? zero : g * slope(v);
        });
    };
    const auto sign = [=](V v) { return v < zero ? zero - 1 : zero + 1; };
    switch (threshold.rule) {
    case Rule::soft: gradually([=](V) { return zero + 1; }, sign); break;
    case Rule::garrote: gradually([=](V v) { return 1 + t / v * (t / v); }, [=](V v) { return 2 * t / v; }); break;
    case Rule::hard: replacing([=](V v) { return magnitude(v) < t; }); break;
    case Rule::greater: replacing([=](V v) { return v < t; }); break;
    case Rule::less: replacing([=](V v) { return v > t; }); break;
    case Rule::firm:
        sweep([&, excess = t / (u - t)](V v, V g) {
            const V size = magnitude(v), steep = g * (1 + excess), share = (size - t) / (u - t);
            const auto between = (size > t) & (size < u);
            of_t += between ? sign(v) * steep * (share - 1) : zero;
            of_u -= between ? sign(v) * g * excess * share : zero;
            return between ? steep : size >= u ? g : zero;
        });
    }
    Slopes sums{};
    for (int i = 0; i < lanes<V>; ++i) sums.value += of_t[i], sums.other += of_u[i];
    return sums;
}

// The soft rule by a subtraction. It is faster than PyWavelets' quotient, and differs from it by rounding.
template <class V>
void soften(Real<V> threshold, const Real<V>* x, Real<V>* y, Index count) {
    const V t = splat<V>(threshold);
    map<V>(x, y, count, [=](V v) { return magnitude(v) <= t ? V{} : v - (v < 0 ? -t : t); });
}

template <class V>
double energy(const Real<V>* x, Real<V> scale, Index count) {
    V sums[2] = {};
    once_each<V>(count, [&](auto place) XWAVE_INLINE {
        prefetch(x + place.at, kStreamAhead);
        const V scaled = scale * place.get(x), sum = fma(scaled, scaled, sums[0]);
        sums[0] = sums[1], sums[1] = sum;
    });
    double total = 0;
    for (int i = 0; i < lanes<V>; ++i) total += double{sums[0][i]} + sums[1][i];
    return total;
}

template <class V>
Sifted sift(const Sieve<Real<V>>& given, Range range, Real<V>* sizes) {
    const Sieve<Real<V>> sieve = given;
    const V infinity = splat<V>(__builtin_inff());
    Sifted found{};
    once_each<V>(length(range), [&](auto place) XWAVE_INLINE {
        const Real<V>*detail = sieve.detail + range.begin, *approximation = sieve.approximation + range.begin;
        prefetch(detail + place.at, kStreamAhead);
        prefetch(approximation + place.at, kStreamAhead);
        V size = magnitude(place.get(detail));
        // The lanes past the end are zero, and so do not count. A NaN counts as infinite.
        const unsigned counted = ~at_most(size, sieve.tolerance * magnitude(place.get(approximation))) & all_lanes<V>;
        size = size < infinity ? size : infinity;
        const unsigned reached = counted & at_most(splat<V>(sieve.low), size);
        const unsigned between = reached & at_most(size, splat<V>(sieve.high));
        found.counted += __builtin_popcount(counted);
        found.below += __builtin_popcount(counted & ~reached);
        found.between += store_chosen(sizes + found.between, size, between);
    });
    return found;
}

template <class V>
Index find_size(const Real<V>* x, Real<V> size, Index count) {
    for (Index at = 0; at < count; at += lanes<V>) {
        const V sizes = magnitude(at + lanes<V> <= count ? load<V>(x + at) : load_some(x + at, count - at));
        if (const unsigned equal = at_most(sizes, splat<V>(size)) & at_most(splat<V>(size), sizes))
            return at + __builtin_ctz(equal) < count ? at + __builtin_ctz(equal) : 0;
    }
    return 0;
}

}  // namespace
}  // namespace xwave
