// Run a kernel over a grid. The threads of a block take turns from one barrier to the next, as fibres.

#include <ucontext.h>

#include <cstdlib>
#include <vector>

#include "cuda.hpp"

Dim gridDim, blockDim, blockIdx, threadIdx;
void* shared_memory;

namespace {

using Kernel = void (*)(void**);
constexpr std::size_t kStackBytes = 1 << 16;

struct Fibre {
    ucontext_t context;
    bool finished;
};

ucontext_t scheduler;
std::vector<Fibre> fibres;
Kernel kernel;
void** arguments;

// Where accesses are written while they are recorded, six numbers each.
long long *record, *record_end;
long long barriers_passed, shared_bytes;

void run_block() {
    static std::vector<char> stacks(1024 * kStackBytes);
    fibres.resize(blockDim.x);
    for (unsigned t = 0; t < blockDim.x; ++t) {
        Fibre& fibre = fibres[t];
        getcontext(&fibre.context);
        fibre.context.uc_stack = {&stacks[t * kStackBytes], 0, kStackBytes};
        fibre.context.uc_link = &scheduler;
        fibre.finished = false;
        makecontext(&fibre.context, [] { kernel(arguments), fibres[threadIdx.x].finished = true; }, 0);
    }
    for (bool running = true; running;) {
        running = false, ++barriers_passed;
        for (threadIdx.x = 0; threadIdx.x < blockDim.x; ++threadIdx.x) {
            if (!fibres[threadIdx.x].finished) swapcontext(&scheduler, &fibres[threadIdx.x].context), running = true;
        }
    }
}

}  // namespace

void __syncthreads() { swapcontext(&fibres[threadIdx.x].context, &scheduler); }

__attribute__((noinline)) void record_access(const void* address, int bytes) {
    if (record == record_end) return;
    const auto at = reinterpret_cast<long long>(address), offset = at - reinterpret_cast<long long>(shared_memory);
    const bool shared = 0 <= offset && offset < shared_bytes;
    for (const long long field : {(long long)blockIdx.x, barriers_passed, (long long)bytes, (long long)threadIdx.x,
                                  (long long)shared, shared ? offset : at})
        *record++ = field;
}

// Record into a new buffer, and return how far the last one was filled.
extern "C" long long* start_recording(long long* buffer, long long size) {
    record_end = buffer + size;
    return std::exchange(record, buffer);
}

// A kernel with no barrier runs thread after thread, which is much quicker.
extern "C" void launch(Kernel function, void** values, unsigned grid, unsigned block, unsigned shared, bool barriers) {
    kernel = function, arguments = values, gridDim = {grid, 1, 1}, blockDim = {block, 1, 1};
    shared_bytes = shared;
    shared_memory = std::malloc(shared);  // exactly, so that AddressSanitizer sees an overrun
    for (blockIdx.x = 0; blockIdx.x < grid; ++blockIdx.x) {
        std::memset(shared_memory, 0xff, shared);  // NaN, to show a stale read
        if (barriers) run_block();
        for (threadIdx.x = 0; !barriers && threadIdx.x < block; ++threadIdx.x) kernel(arguments);
    }
    std::free(shared_memory);
}
