// Ways to move numbers between the lanes of vectors. A sample is G adjacent lanes, such as 2 if complex.

#pragma once

#include "simd.hpp"

namespace xwave {
namespace {

// The lanes that whole pairs of samples take. Any others hold nothing.
template <class V, int G>
constexpr int filled = lanes<V> - lanes<V> % (2 * G);

// Lane i of the result is lane Order::from(i) of a followed by b.
template <class Order, class V, int... I>
XWAVE_INLINE inline V shuffle(V a, V b, std::integer_sequence<int, I...>) {
#if defined(__clang__) || __GNUC__ >= 12
    return __builtin_shufflevector(a, b, Order::from(I)...);
#else
    return __builtin_shuffle(a, b, decltype(a < b){Order::from(I)...});
#endif
}

template <class Order, class V>
XWAVE_INLINE inline V shuffle(V a, V b) {
    return shuffle<Order>(a, b, std::make_integer_sequence<int, lanes<V>>{});
}

// The even or the odd samples of a and then of b, within each block of B of the W lanes.
template <int W, int B, int G, int Odd>
struct EveryOther {
    static constexpr int from(int i) {
        const int k = i % (B / 2);
        return i % B / (B / 2) * W + i / B * B + (k / G * 2 + Odd) * G + k % G;
    }
};

struct SwapMiddleLanes {
    static constexpr int from(int i) { return i == 1 ? 2 : i == 2 ? 1 : i; }
};

// The sums of neighbouring samples: a0 + a1, a2 + a3, ..., b0 + b1, ...
template <int G, class V>
XWAVE_INLINE inline V add_neighbours(V a, V b) {
    // AVX2 shuffles cheaply only within each half, so there the halves are put in order once, after the sum.
    constexpr int W = lanes<V>, B = kVectorBytes == 32 && 4 * G <= W ? W / 2 : filled<V, G>;
    const V sum = shuffle<EveryOther<W, B, G, 0>>(a, b) + shuffle<EveryOther<W, B, G, 1>>(a, b);
    // As doubles, since Zen moves four lanes faster than eight.
    if constexpr (2 * B == W) return V(shuffle<SwapMiddleLanes>(Doubles(sum), Doubles(sum)));
    return sum;
}

// The samples a0, b0, a1, b1, ..., from the number `First` on.
template <int W, int G, int First>
struct Weave {
    static constexpr int from(int i) {
        const int sample = (First + i) / G;
        return sample % 2 * W + sample / 2 * G + i % G;
    }
};

// Replace a0, a1, ..., b0, b1, ... by the even numbers and the odd ones. As above, AVX2 orders its halves last.
template <class V>
XWAVE_INLINE inline void part_numbers(V& a, V& b) {
    constexpr int W = lanes<V>, B = kVectorBytes == 32 ? W / 2 : W;
    const V parts[2] = {shuffle<EveryOther<W, B, 1, 0>>(a, b), shuffle<EveryOther<W, B, 1, 1>>(a, b)};
    a = parts[0], b = parts[1];
    if constexpr (B < W) {
        a = V(shuffle<SwapMiddleLanes>(Doubles(a), Doubles(a)));
        b = V(shuffle<SwapMiddleLanes>(Doubles(b), Doubles(b)));
    }
}

// The reverse.
template <class V>
XWAVE_INLINE inline void weave_numbers(V& a, V& b) {
    const V even = a;
    a = shuffle<Weave<lanes<V>, 1, 0>>(even, b), b = shuffle<Weave<lanes<V>, 1, lanes<V>>>(even, b);
}

template <int First>
struct LanesFrom {
    static constexpr int from(int i) { return First + i; }
};

// The lanes of a from `First` on, and then those of b.
template <int First, class V>
XWAVE_INLINE inline V lanes_from(V a, V b) {
#if defined(__AVX512F__)  // GCC would choose a permutation that overwrites one of them
    return V(_mm512_maskz_alignr_epi32(0xffff, __m512i(b), __m512i(a), First * sizeof(Real<V>) / 4));
#elif defined(__AVX2__)  // GCC would permute both across their halves, which is slow on Zen
    constexpr int kBytes = First * sizeof(Real<V>);
    const __m256i middle = _mm256_permute2x128_si256(__m256i(a), __m256i(b), 0x21);
    if constexpr (kBytes % 16 == 0) return V(middle);
    else
        return V(_mm256_alignr_epi8(kBytes < 16 ? middle : __m256i(b), kBytes < 16 ? __m256i(a) : middle, kBytes % 16));
#else
    return shuffle<LanesFrom<First>>(a, b);
#endif
}

// One of the two rows that result from transposing each 2 × 2 group of blocks of S lanes.
template <int W, int S, int Row>
struct Butterfly {
    static constexpr int from(int i) { return (i & S ? W + i - S : i) + Row * S; }
};

template <class V, int S = 1>
XWAVE_INLINE inline void transpose(V (&rows)[lanes<V>]) {
    constexpr int W = lanes<V>;
    XWAVE_UNROLL
    for (int i = 0; i < W; ++i) {
        if (i & S) continue;
        const V a = rows[i], b = rows[i + S];
        rows[i] = shuffle<Butterfly<W, S, 0>>(a, b);
        rows[i + S] = shuffle<Butterfly<W, S, 1>>(a, b);
    }
    if constexpr (2 * S < W) transpose<V, 2 * S>(rows);
}

}  // namespace
}  // namespace xwave
