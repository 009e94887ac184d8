// Vectors of the instruction set that this translation unit is compiled for, on GCC's and Clang's vector types.

#pragma once

#include <type_traits>
#include <utility>

#include "basics.hpp"

#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

// For the bodies of inner loops, whose arrays of vectors must become registers.
#define XWAVE_INLINE __attribute__((always_inline))
#define XWAVE_UNROLL _Pragma("GCC unroll 16")

namespace xwave {
namespace {

#if defined(__AVX512F__)
constexpr int kVectorBytes = 64;
#elif defined(__AVX2__)
constexpr int kVectorBytes = 32;
#else
constexpr int kVectorBytes = 16;
#endif

typedef float Floats __attribute__((vector_size(kVectorBytes)));
typedef double Doubles __attribute__((vector_size(kVectorBytes)));

template <class V>
using Real = std::conditional_t<std::is_same_v<V, Floats>, float, double>;

template <class V>
constexpr int lanes = sizeof(V) / sizeof(Real<V>);

template <int N>
using Constant = std::integral_constant<int, N>;

template <class V>
XWAVE_INLINE inline V load(const Real<V>* from) {
    V v;
    __builtin_memcpy(&v, from, sizeof v);
#if defined(__AVX2__)
    __asm__("" : "+v"(v));  // or GCC loads it again for each use, and most of these loads straddle two cache lines
#endif
    return v;
}

template <class V>
XWAVE_INLINE inline void store(Real<V>* to, V v) {
    __builtin_memcpy(to, &v, sizeof v);
}

// Store at an aligned address, past the caches where the processor can. Call `end_streaming` before another thread
// reads.
template <class V>
XWAVE_INLINE inline void stream(Real<V>* to, V v) {
#if defined(__AVX512F__)
    _mm512_stream_ps(reinterpret_cast<float*>(to), Floats(v));
#elif defined(__AVX2__)
    _mm256_stream_ps(reinterpret_cast<float*>(to), Floats(v));
#else
    store(to, v);
#endif
}

inline void end_streaming() {
#if defined(__AVX2__)
    _mm_sfence();
#endif
}

template <class V>
XWAVE_INLINE inline V splat(Real<V> x) {
    return x - V{};  // x − 0 is x even for −0, so the compiler drops the subtraction
}

// Ask for memory `bytes` past an address. The sum is formed as an integer, since it may lie outside the array.
XWAVE_INLINE inline void prefetch(const void* near, Index bytes) {
    __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::size_t>(near) + bytes));
}

// fma(a, b, c) is a·b + c, rounded once where the hardware can. The compiler is told never to fuse by itself.
// load_some and store_some touch only the first `count` < lanes numbers; the other lanes load as zero.
#if defined(__AVX512F__)
inline Floats fma(Floats a, Floats b, Floats c) { return _mm512_fmadd_ps(a, b, c); }
inline Doubles fma(Doubles a, Doubles b, Doubles c) { return _mm512_fmadd_pd(a, b, c); }
inline __mmask16 first(Index count) { return static_cast<__mmask16>((1u << count) - 1); }
inline Floats load_some(const float* from, Index count) { return _mm512_maskz_loadu_ps(first(count), from); }
inline Doubles load_some(const double* from, Index count) { return _mm512_maskz_loadu_pd(first(count), from); }
inline void store_some(float* to, Floats v, Index count) { _mm512_mask_storeu_ps(to, first(count), v); }
inline void store_some(double* to, Doubles v, Index count) { _mm512_mask_storeu_pd(to, first(count), v); }
#elif defined(__AVX2__)
inline Floats fma(Floats a, Floats b, Floats c) { return _mm256_fmadd_ps(a, b, c); }
inline Doubles fma(Doubles a, Doubles b, Doubles c) { return _mm256_fmadd_pd(a, b, c); }
inline __m256i first(Index words) {
    return _mm256_cmpgt_epi32(_mm256_set1_epi32(static_cast<int>(words)), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
}
inline Floats load_some(const float* from, Index count) { return _mm256_maskload_ps(from, first(count)); }
inline Doubles load_some(const double* from, Index count) { return _mm256_maskload_pd(from, first(2 * count)); }
template <class V>
inline void store_some(Real<V>* to, V v, Index count) {  // in pieces, since a masked store is slow on Zen
    const Index bytes = count * sizeof *to;
    char* at = reinterpret_cast<char*>(to);
    __m128 rest = _mm256_castps256_ps128(Floats(v));
    if (bytes & 16) __builtin_memcpy(at, &rest, 16), rest = _mm256_extractf128_ps(Floats(v), 1);
    if (bytes & 8) __builtin_memcpy(at + (bytes & 16), &rest, 8), rest = _mm_movehl_ps(rest, rest);
    if (bytes & 4) __builtin_memcpy(at + (bytes & 24), &rest, 4);
}
#else
#if defined(__aarch64__)
inline Floats fma(Floats a, Floats b, Floats c) {
    return Floats(vfmaq_f32(float32x4_t(c), float32x4_t(a), float32x4_t(b)));
}
inline Doubles fma(Doubles a, Doubles b, Doubles c) {
    return Doubles(vfmaq_f64(float64x2_t(c), float64x2_t(a), float64x2_t(b)));
}
#else
inline Floats fma(Floats a, Floats b, Floats c) { return a * b + c; }
inline Doubles fma(Doubles a, Doubles b, Doubles c) { return a * b + c; }
#endif
inline Floats load_some(const float* from, Index count) {
    return Floats{count > 0 ? from[0] : 0, count > 1 ? from[1] : 0, count > 2 ? from[2] : 0, 0};
}
inline Doubles load_some(const double* from, Index count) { return Doubles{count > 0 ? from[0] : 0, 0}; }
template <class V>
inline void store_some(Real<V>* to, V v, Index count) {
    XWAVE_UNROLL
    for (int i = 0; i < lanes<V> - 1; ++i) {
        if (i < count) to[i] = v[i];
    }
}
#endif

// at_most(a, b) has bit i set where a[i] <= b[i]. store_chosen stores the lanes of such a mask side by side, and
// returns their number; it may write a whole vector.
template <class V>
constexpr unsigned all_lanes = (1u << lanes<V>)-1;

#if defined(__AVX512F__)
inline unsigned at_most(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ); }
inline unsigned at_most(Doubles a, Doubles b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
template <class V>
inline int store_chosen(Real<V>* to, V v, unsigned chosen) {
    if constexpr (std::is_same_v<V, Floats>) store<V>(to, _mm512_maskz_compress_ps(chosen, v));
    else store<V>(to, _mm512_maskz_compress_pd(chosen, v));
    return __builtin_popcount(chosen);
}
#elif defined(__AVX2__)
inline unsigned at_most(Floats a, Floats b) { return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LE_OQ)); }
inline unsigned at_most(Doubles a, Doubles b) { return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LE_OQ)); }

// For each mask over W lanes, the 32-bit words of its lanes, in order.
template <int W>
struct ChosenWords {
    unsigned char of[1 << W][8]{};

    constexpr ChosenWords() {
        for (int mask = 0; mask < 1 << W; ++mask) {
            for (int word = 0, count = 0; word < 8; ++word) {
                if (mask >> (word * W / 8) & 1) of[mask][count++] = word;
            }
        }
    }
};

template <class V>
inline int store_chosen(Real<V>* to, V v, unsigned chosen) {
    static constexpr ChosenWords<lanes<V> > kWords;
    const __m256i order = _mm256_cvtepu8_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(kWords.of[chosen])));
    store(to, V(_mm256_permutevar8x32_ps(Floats(v), order)));
    return __builtin_popcount(chosen);
}
#else
template <class V>
inline unsigned at_most(V a, V b) {
    unsigned bits = 0;
    for (int i = 0; i < lanes<V>; ++i) bits |= unsigned{a[i] <= b[i]} << i;
    return bits;
}
template <class V>
inline int store_chosen(Real<V>* to, V v, unsigned chosen) {
    int count = 0;
    XWAVE_UNROLL
    for (int i = 0; i < lanes<V>; ++i) to[count] = v[i], count += chosen >> i & 1;
    return count;
}
#endif

// A place in a run of numbers: a whole vector of them, or all of a run that is shorter than that.
template <class V>
struct Whole {
    Index at;
    XWAVE_INLINE bool holds(int) const { return true; }
    XWAVE_INLINE V get(const Real<V>* run) const { return load<V>(run + at); }
    XWAVE_INLINE void put(Real<V>* run, V v) const { store(run + at, v); }
};

template <class V>
struct Part {
    Index at, count;
    XWAVE_INLINE bool holds(int lane) const { return lane < count; }
    XWAVE_INLINE V get(const Real<V>* run) const { return load_some(run + at, count); }
    XWAVE_INLINE void put(Real<V>* run, V v) const { store_some(run + at, v, count); }
};

// Call step(place) over `count` numbers. The last vector overlaps the one before it, which is cheaper than a mask.
template <class V, class Step>
XWAVE_INLINE inline void overlapping(Index count, Step step, Index start = 0) {
    if (count < lanes<V>) return step(Part<V>{0, count});
    for (Index at = 0, i = start; i < count; at = least(i += lanes<V>, count - lanes<V>)) step(Whole<V>{at});
}

// Return where to start on a long run, at most 0, so that whole vectors from there on are aligned.
template <class V>
XWAVE_INLINE inline Index aligned_start(const Real<V>* run, Index count) {
    return count < 16 * lanes<V> ? 0
                                 : -static_cast<Index>(reinterpret_cast<std::size_t>(run) % sizeof(V) / sizeof(*run));
}

// Like `overlapping`, for a step that must see each number once.
template <class V, class Step>
XWAVE_INLINE inline void once_each(Index count, Step step) {
    Index i = 0;
    for (; i + lanes<V> <= count; i += lanes<V>) step(Whole<V>{i});
    if (i < count) step(Part<V>{i, count - i});
}

template <class V>
XWAVE_INLINE inline void copy(const Real<V>* from, Real<V>* to, Index count) {
    overlapping<V>(count, [=](auto place) XWAVE_INLINE { place.put(to, place.get(from)); });
}

template <class V>
XWAVE_INLINE inline V square_root(V x) {
    constexpr bool kSingle = std::is_same_v<V, Floats>;
#if defined(__AVX512F__)
    return kSingle ? V(_mm512_maskz_sqrt_ps(0xffff, Floats(x))) : V(_mm512_maskz_sqrt_pd(0xff, Doubles(x)));
#elif defined(__AVX2__)
    return kSingle ? V(_mm256_sqrt_ps(Floats(x))) : V(_mm256_sqrt_pd(Doubles(x)));
#else
    for (int i = 0; i < lanes<V>; ++i) x[i] = kSingle ? __builtin_sqrtf(x[i]) : __builtin_sqrt(x[i]);
    return x;
#endif
}

template <class V>
XWAVE_INLINE inline V magnitude(V x) {
    using Bits = decltype(x < x);
    return V(Bits(x) & ~Bits(-V{}));
}

}  // namespace
}  // namespace xwave
