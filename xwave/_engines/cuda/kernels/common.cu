// What all kernels share.
//
// A kernel's file defines `Arguments`, which it gets by value, and `run`. Before it stand the types and constants that
// programs.py writes: `real` for sums, `Index` for offsets, `kThreads`, and those that the file names.
//
// Arrays are real, with any strides, which count numbers. A complex array is one with a further axis of length 2.

#define INLINE __device__ __forceinline__
#define UNROLLED _Pragma("unroll")
#define ROLLED _Pragma("unroll 1")

// The tests define these otherwise: to run on the host, and to record each access.
#ifndef ON_THE_HOST
#define SHARED_MEMORY(name) extern __shared__ __align__(16) real name[]
#define AT(pointer) (*(pointer))
#define READ(pointer) __ldg(pointer)

INLINE float half_to_float(unsigned short bits) {
    float value;
    asm("cvt.f32.f16 %0, %1;" : "=f"(value) : "h"(bits));
    return value;
}

INLINE unsigned short float_to_half(float value) {
    unsigned short bits;
    asm("cvt.rn.f16.f32 %0, %1;" : "=h"(bits) : "f"(value));
    return bits;
}
#endif

INLINE unsigned short float_to_bfloat(float value) {
#if __CUDA_ARCH__ >= 800
    unsigned short bits;
    asm("cvt.rn.bf16.f32 %0, %1;" : "=h"(bits) : "f"(value));
    return bits;
#else
    const unsigned bits = __float_as_int(value);
    return value != value ? 0x7fff : (bits + 0x7fff + (bits >> 16 & 1)) >> 16;
#endif
}

// The two types of 16 bits only store numbers.
struct Half {
    unsigned short bits;

    Half() = default;
    INLINE explicit Half(float value) : bits(float_to_half(value)) {}
    INLINE explicit operator float() const { return half_to_float(bits); }
};

struct Bfloat {
    unsigned short bits;

    Bfloat() = default;
    INLINE explicit Bfloat(float value) : bits(float_to_bfloat(value)) {}
    INLINE explicit operator float() const { return __int_as_float((unsigned)bits << 16); }
};

// The type that moves so many bytes in one instruction.
template <int Bytes>
INLINE auto word() {
    if constexpr (Bytes == 2) return (unsigned short)0;
    else if constexpr (Bytes == 4) return 0u;
    else if constexpr (Bytes == 8) return uint2{};
    else return uint4{};
}

template <int N, class T>
constexpr int kInWord = N * sizeof(T) < 16 ? N : 16 / sizeof(T);

// Read N neighbouring numbers from global memory that no thread writes. They must be aligned as a whole.
template <int N, class T>
INLINE void load_run(const T* from, real* to) {
    constexpr int kCount = kInWord<N, T>;
    using Word = decltype(word<kCount * sizeof(T)>());
    UNROLLED for (int i = 0; i < N; i += kCount) {
        const Word bits = READ(reinterpret_cast<const Word*>(from + i));
        T values[kCount];
        memcpy(static_cast<void*>(values), &bits, sizeof bits);
        UNROLLED for (int j = 0; j < kCount; ++j) to[i + j] = real(values[j]);
    }
}

template <int N, class T>
INLINE void store_run(T* to, const real* from) {
    constexpr int kCount = kInWord<N, T>;
    using Word = decltype(word<kCount * sizeof(T)>());
    UNROLLED for (int i = 0; i < N; i += kCount) {
        T values[kCount];
        UNROLLED for (int j = 0; j < kCount; ++j) values[j] = T(from[i + j]);
        Word bits;
        memcpy(&bits, values, sizeof bits);
        AT(reinterpret_cast<Word*>(to + i)) = bits;
    }
}

template <class T>
INLINE real load(const T* from) {
    real value;
    load_run<1>(from, &value);
    return value;
}

template <class T>
INLINE void store(T* to, real value) {
    AT(to) = T(value);
}

// Division of numbers that are not negative by a multiplication, which a GPU does many times as fast.
struct Divisor {
    Index n, magic, shift;

    INLINE Index divide(Index value, Index& remainder) const {
        const Index quotient = sizeof(Index) == 8 ? value / n : (__umulhi(value, magic) + (unsigned)value) >> shift;
        remainder = value - quotient * n;
        return quotient;
    }
};

// A box whose points are numbered, along axis 0 first. Neighbouring threads take neighbouring points.
template <int Dims>
struct Walk {
    Divisor extents[Dims];
    Index count;

    INLINE void locate(Index number, Index (&at)[Dims]) const {
        UNROLLED for (int d = 0; d < Dims - 1; ++d) number = extents[d].divide(number, at[d]);
        at[Dims - 1] = number;
    }
};

template <int Dims>
INLINE Index offset_of(const Index (&at)[Dims], const Index (&strides)[Dims]) {
    Index offset = 0;
    UNROLLED for (int d = 0; d < Dims; ++d) offset += at[d] * strides[d];
    return offset;
}

INLINE Index thread_number(Index block = blockIdx.x) { return block * kThreads + threadIdx.x; }

// Tell whether 0 <= i < n, in one comparison.
INLINE bool is_below(int i, int n) { return (unsigned)i < (unsigned)n; }
INLINE bool is_below(long long i, long long n) { return (unsigned long long)i < (unsigned long long)n; }
