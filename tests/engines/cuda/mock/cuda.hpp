// As much of CUDA C++ as g++ needs to compile kernels for the host. grid.cpp runs them.

#pragma once

#include <math.h>
#include <stddef.h>

#include <cassert>
#include <cstdint>
#include <cstring>
#include <limits>
#include <type_traits>
#include <utility>

#define __global__
#define __device__
#define __host__
#define __constant__
#define __grid_constant__
#define __forceinline__ inline __attribute__((always_inline))
#define __shared__ static
#define __launch_bounds__(...)
#define __align__(n) __attribute__((aligned(n)))

struct Dim {
    unsigned x, y, z;
};
extern Dim gridDim, blockDim, blockIdx, threadIdx;
extern void* shared_memory;
void __syncthreads();
void record_access(const void* address, int bytes);

// Threads take turns, so every operation is atomic.
template <class T>
T atomicAdd(T* sum, T term) {
    return std::exchange(*sum, *sum + term);
}

// Volatile keeps a product from being fused with a later sum.
template <class T>
T rounded_alone(T value) {
    volatile T kept = value;
    return kept;
}
inline float __fmul_rn(float a, float b) { return rounded_alone(a * b); }
inline double __dmul_rn(double a, double b) { return rounded_alone(a * b); }

template <class To, class From>
To same_bits(From value) {
    To result;
    std::memcpy(&result, &value, sizeof result);
    return result;
}
inline unsigned short __float2half_rn(float x) { return same_bits<unsigned short>(_Float16(x)); }
inline float __half2float(unsigned short bits) { return same_bits<_Float16>(bits); }
inline unsigned short __half_as_ushort(unsigned short bits) { return bits; }
inline unsigned short __ushort_as_half(unsigned short bits) { return bits; }
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __popcll(unsigned long long bits) { return __builtin_popcountll(bits); }
inline int __float_as_int(float x) { return same_bits<int>(x); }
inline long long __double_as_longlong(double x) { return same_bits<long long>(x); }
inline float __int_as_float(int bits) { return same_bits<float>(bits); }
inline double __longlong_as_double(long long bits) { return same_bits<double>(bits); }

template <class A, class B>
using Number = std::enable_if_t<std::is_arithmetic_v<A> && std::is_arithmetic_v<B>, std::common_type<A, B>>;
template <class A, class B>
typename Number<A, B>::type min(A a, B b) {
    return b < a ? b : a;
}
template <class A, class B>
typename Number<A, B>::type max(A a, B b) {
    return a < b ? b : a;
}

// Like cuLaunchKernel, take a pointer to each argument.
template <class... Parameters, std::size_t... I>
void call_with(void (*kernel)(Parameters...), void** arguments, std::index_sequence<I...>) {
    kernel(*static_cast<Parameters*>(arguments[I])...);
}
template <class... Parameters>
void call_with(void (*kernel)(Parameters...), void** arguments) {
    call_with(kernel, arguments, std::index_sequence_for<Parameters...>{});
}
