// Convert between float and the two floating types of 16 bits, rounding to the nearest and ties to even.

#pragma once

#include "../infra/simd.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

typedef std::uint32_t Words __attribute__((vector_size(kVectorBytes)));
typedef std::uint16_t Halves __attribute__((vector_size(kVectorBytes / 2)));

template <bool Brain>
XWAVE_INLINE inline Floats widened(Halves halves) {
#if defined(__AVX512F__)  // the form with a mask, since GCC 12 warns of the other's unused operand
    if constexpr (!Brain) return _mm512_maskz_cvtph_ps(0xffff, __m256i(halves));
#elif defined(__F16C__)
    return Brain ? Floats(Words(_mm256_cvtepu16_epi32(__m128i(halves))) << 16) : _mm256_cvtph_ps(__m128i(halves));
#endif
    const Words bits = __builtin_convertvector(halves, Words), size = bits & 0x7fff;
    if constexpr (Brain) return Floats(bits << 16);
    const Words normal = (size << 13) + (112 << 23), subnormal = Words(Floats(normal + (1 << 23)) - 0x1p-14f);
    return Floats((size < 0x400 ? subnormal : size < 0x7c00 ? normal : normal + (112 << 23)) | (bits ^ size) << 16);
}

template <bool Brain>
XWAVE_INLINE inline Halves narrowed(Floats x) {
#if defined(__AVX512F__)
    if constexpr (!Brain) return Halves(_mm512_maskz_cvtps_ph(0xffff, x, _MM_FROUND_TO_NEAREST_INT));
#elif defined(__F16C__)
    if constexpr (!Brain) return Halves(_mm256_cvtps_ph(x, _MM_FROUND_TO_NEAREST_INT));
#endif
    const Words bits = Words(x), size = bits & 0x7fffffff;
    Words result = (bits + 0x7fff + (bits >> 16 & 1)) >> 16;
    if constexpr (!Brain) {  // adding 0.5 leaves as many bits as a subnormal half has
        const Words normal = (size - (112 << 23) + 0xfff + (size >> 13 & 1)) >> 13;
        result = size < 113 << 23 ? Words(Floats(size) + 0.5f) - (126 << 23) : size < 143 << 23 ? normal : 0x7c00;
        result |= (bits ^ size) >> 16;
    }
    return __builtin_convertvector(x == x ? result : 0x7fff, Halves);
}

// Call convert(i, count) over a run, with a constant count for whole vectors.
template <class Convert>
XWAVE_INLINE inline void in_vectors(Index count, Convert convert) {
    Index i = 0;
    for (; i + lanes<Floats> <= count; i += lanes<Floats>) convert(i, lanes<Floats>);
    if (i < count) convert(i, count % lanes<Floats>);
}

template <bool Brain>
void widen(const std::uint16_t* from, float* to, Index count) {
    in_vectors(count, [=](Index i, std::size_t some) XWAVE_INLINE {
        Halves halves{};
        __builtin_memcpy(&halves, from + i, some * sizeof *from);
        const Floats x = widened<Brain>(halves);
        __builtin_memcpy(to + i, &x, some * sizeof *to);
    });
}

template <bool Brain>
void narrow(const float* from, std::uint16_t* to, Index count) {
    in_vectors(count, [=](Index i, std::size_t some) XWAVE_INLINE {
        Floats x{};
        __builtin_memcpy(&x, from + i, some * sizeof *from);
        const Halves halves = narrowed<Brain>(x);
        __builtin_memcpy(to + i, &halves, some * sizeof *to);
    });
}

template <bool Brain>
void round_in_place(float* x, Index count) {
    once_each<Floats>(count,
                      [=](auto place) XWAVE_INLINE { place.put(x, widened<Brain>(narrowed<Brain>(place.get(x)))); });
}

}  // namespace
}  // namespace xwave
