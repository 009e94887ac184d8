#include "scratch.hpp"

#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>

#include "blocks.hpp"

namespace xwave {
namespace {

constexpr Index kCountedBytes = 16384;  // counting smaller buffers would show in the time of a short call
std::atomic<Index> held{0}, peak{0};

void* allocate_small(Index bytes) {
#ifdef __SANITIZE_ADDRESS__
    void* exact;  // with no slack, the sanitizer sees an overrun of one number
    return posix_memalign(&exact, kWidestBytes, bytes) ? nullptr : exact;
#else
    return std::malloc(bytes + kWidestBytes);
#endif
}

}  // namespace

Index take_scratch_peak() { return peak.exchange(0); }

void ScratchBytes::replace(Index bytes, bool zeroed) {
    release();
    memory_ = bytes < kLargeBlockBytes ? allocate_small(bytes) : take_block(bytes, true);
    if (!memory_) throw std::bad_alloc();
    aligned_ = static_cast<char*>(memory_) + (-reinterpret_cast<std::uintptr_t>(memory_) & (kWidestBytes - 1));
    size_ = bytes;
    if (zeroed) std::memset(aligned_, 0, bytes);
    if (bytes < kCountedBytes) return;
    const Index now = held += bytes;
    for (Index seen = peak; seen < now && !peak.compare_exchange_weak(seen, now);) {
    }
}

void ScratchBytes::release() {
    if (!memory_) return;
    if (size_ < kLargeBlockBytes) std::free(memory_);
    else give_back_block(memory_);
    if (size_ >= kCountedBytes) held -= size_;
    memory_ = aligned_ = nullptr;
    size_ = 0;
}

}  // namespace xwave
