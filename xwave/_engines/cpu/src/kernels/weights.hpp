// A filter's weights as vectors.

#pragma once

#include "../infra/simd.hpp"

namespace xwave {
namespace {

// With N known they are made once and kept in registers, as far as there are any. With N = 0 each is made on use.
template <class V, int N, class Make>
class Weights {
  public:
    XWAVE_INLINE explicit Weights(Make make) : make_(make) {
#pragma GCC unroll 32
        for (int i = 0; i < N; ++i) kept_[i] = make(i);
    }

    XWAVE_INLINE V operator[](Index i) const {
        V weight = N ? kept_[i] : make_(i);
#if defined(__AVX2__) && !defined(__AVX512F__)
        // Few fit in sixteen registers. GCC would read each of the others again for every product.
        if constexpr (N > 8) __asm__ volatile("" : "+v"(weight));
#endif
        return weight;
    }

  private:
    Make make_;
    V kept_[N ? N : 1]{};
};

template <class V, int N, class Make>
XWAVE_INLINE inline auto make_weights(Make make) {
    return Weights<V, N, Make>(make);
}

#ifdef __aarch64__
// NEON multiplies by one lane of a register, so that several weights share one, and even long filters do not spill.
template <class V, int N>
class Packed {
  public:
    XWAVE_INLINE explicit Packed(const Real<V>* numbers) {
        XWAVE_UNROLL
        for (int i = 0; i < N / lanes<V>; ++i) {
            kept_[i] = load<V>(numbers + i * lanes<V>);
            __asm__("" : "+w"(kept_[i]));  // or the compiler would load them one by one again
        }
    }

    XWAVE_INLINE V operator[](Index i) const { return splat<V>(kept_[i / lanes<V>][i % lanes<V>]); }

  private:
    static_assert(N % lanes<V> == 0);
    V kept_[N / lanes<V>];
};
#endif

// Each number fills a vector.
template <class V, int N>
XWAVE_INLINE inline auto splatted(const Real<V>* numbers) {
#ifdef __aarch64__
    if constexpr (N > 8) return Packed<V, N>(numbers);
    else
#endif
        return make_weights<V, N>([=](Index i) XWAVE_INLINE { return splat<V>(numbers[i]); });
}

// Call step(t) for each pair of taps, unrolled if their number is known.
template <int Taps, class Step>
XWAVE_INLINE inline void for_each_pair(Index taps, Step step) {
    if constexpr (Taps > 0) {
        XWAVE_UNROLL
        for (Index t = 0; t < Taps / 2; ++t) step(t);
    } else {
        for (Index t = 0; t < taps / 2; ++t) step(t);
    }
}

}  // namespace
}  // namespace xwave
