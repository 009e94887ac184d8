// What our kernels need beside cuda.hpp. Their accesses are recorded, and must be aligned as a GPU demands.

#pragma once

#include "cuda.hpp"

#undef __forceinline__
#define __forceinline__ inline

#define ON_THE_HOST
#define SHARED_MEMORY(name) real* name = static_cast<real*>(shared_memory)
#define AT(pointer) (*recorded(pointer))
#define READ(pointer) (*recorded(pointer))

struct alignas(8) uint2 {
    unsigned x, y;
};

struct alignas(16) uint4 {
    unsigned x, y, z, w;
};

template <class T>
T* recorded(T* pointer) {
    assert(reinterpret_cast<std::uintptr_t>(pointer) % sizeof(T) == 0);
    return record_access(pointer, sizeof(T)), pointer;
}

#define half_to_float __half2float
#define float_to_half __float2half_rn

inline unsigned __umulhi(unsigned a, unsigned b) { return std::uint64_t{a} * b >> 32; }
inline unsigned atomicExch(unsigned* place, unsigned value) { return std::exchange(*place, value); }
inline void __threadfence() {}
