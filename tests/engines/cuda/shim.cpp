// Runs the CUDA kernels on the host: a grid of blocks, shared memory, and a barrier between real threads.

#include <barrier>
#include <cstdlib>
#include <cstring>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

struct Dim {
    unsigned x;
};
static Dim gridDim, blockDim;
static thread_local Dim blockIdx, threadIdx;
static void* shared_memory;
static std::barrier<>* block_barrier;

static void __syncthreads() { block_barrier->arrive_and_wait(); }

// Volatile keeps a product from being fused with a later sum.
static float __fmul_rn(float a, float b) {
    volatile float product = a * b;
    return product;
}
static double __dmul_rn(double a, double b) {
    volatile double product = a * b;
    return product;
}

#define __global__
#define __device__
#define __forceinline__ inline
#define SHARED_MEMORY(name) real* name = static_cast<real*>(shared_memory)

#include "kernels.cu"

// Like cuLaunchKernel, take a pointer to each argument. Unlike it, check their number and sizes.
template <typename... Parameters>
static int launch(void (*kernel)(Parameters...), unsigned grid, unsigned block, size_t shared, size_t count,
                  void** arguments, const size_t* sizes) {
    const size_t expected[] = {sizeof(Parameters)...};
    if (count != sizeof...(Parameters) || std::memcmp(sizes, expected, sizeof expected)) return 1;
    const auto run = [&]<size_t... I>(std::index_sequence<I...>) {
        kernel(*static_cast<Parameters*>(arguments[I])...);
    };
    const std::index_sequence_for<Parameters...> all;
    gridDim.x = grid, blockDim.x = block;
    if (shared == 0) {  // such a kernel has no use for a barrier, and would crash on the missing one
        block_barrier = nullptr;
        for (blockIdx.x = 0; blockIdx.x < grid; ++blockIdx.x)
            for (threadIdx.x = 0; threadIdx.x < block; ++threadIdx.x) run(all);
        return 0;
    }
    // Exactly the bytes asked for, so that AddressSanitizer sees an overrun; full of NaN, to show a stale read.
    const auto poison = [&] { std::memset(shared_memory, 0xff, shared); };
    shared_memory = std::malloc(shared);
    std::barrier<> barrier(block);
    block_barrier = &barrier;
    std::vector<std::thread> threads;
    for (unsigned t = 0; t < block; ++t) {
        threads.emplace_back([&, t] {
            for (threadIdx.x = t, blockIdx.x = 0; blockIdx.x < grid; ++blockIdx.x) {
                if (t == 0) poison();
                __syncthreads();
                run(all);
                __syncthreads();
            }
        });
    }
    for (auto& thread : threads) thread.join();
    std::free(shared_memory);
    return 0;
}

#define EXPORT(kernel)                                                                                           \
    extern "C" int launch_##kernel(unsigned grid, unsigned block, size_t shared, size_t count, void** arguments, \
                                   const size_t* sizes) {                                                        \
        return launch(kernel, grid, block, shared, count, arguments, sizes);                                     \
    }

EXPORT(analyze)
EXPORT(synthesize)
EXPORT(analyze_2d)
EXPORT(synthesize_2d)
