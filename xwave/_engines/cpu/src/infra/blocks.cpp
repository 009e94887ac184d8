#include "blocks.hpp"

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <mutex>
#include <thread>
#include <tuple>

#ifndef _WIN32
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>
#endif

namespace xwave {
namespace {

constexpr Index kHugePage = 1 << 21, kLargestKept = kKeptBytes / 2;
constexpr int kMostKept = 64;

// This lies just before each block.
struct Header {
    void* allocation;
    Index bytes;
    std::thread::id user;  // the last to take it, whose cache may still hold it
};

Header& header(void* block) { return static_cast<Header*>(block)[-1]; }

std::mutex& mutex = *new std::mutex;  // never destroyed, since arrays are freed during exit
void* kept[kMostKept];                // the oldest first
int kept_count = 0;
Index kept_bytes = 0;

#ifndef _WIN32
[[maybe_unused]] const int guarding_fork =
    pthread_atfork([] { mutex.lock(); }, [] { mutex.unlock(); }, [] { mutex.unlock(); });
#endif

void* remove_kept(int i) {
    void* block = kept[i];
    std::copy(kept + i + 1, kept + kept_count--, kept + i);
    kept_bytes -= header(block).bytes;
    return block;
}

// Blocks that can be kept come in eight sizes to an octave. Else, under signals that grow, each would be too small for
// the next call and leave a hole in the C library's heap that nothing fits.
Index standard_size(Index bytes) {
    if (bytes > kLargestKept) return bytes;
    Index step = 1;
    while (16 * step <= bytes) step *= 2;
    return ceil_div(bytes, step) * step;
}

void* allocate(Index bytes) {
    // A block that starts on a huge page takes one fault for each 2 MiB, with no small pages before the first.
    const Index boundary = bytes >= kHugePage ? kHugePage : kWidestBytes;
    void* allocation = std::malloc(bytes + boundary + sizeof(Header));
    if (!allocation) return nullptr;
    char* block = static_cast<char*>(allocation) + sizeof(Header);
    block += -reinterpret_cast<std::uintptr_t>(block) & (boundary - 1);
    header(block) = {allocation, bytes, std::this_thread::get_id()};
    prefer_huge_pages(block, bytes);
    return block;
}

}  // namespace

void* take_block(Index bytes, bool briefly) noexcept {
    if (bytes < kLargeBlockBytes) return allocate(bytes);
    if (std::lock_guard lock(mutex); true) {
        // Chunks with halos differ a little in size, and may lie on either side of a standard one.
        const auto is_close = [=](const Header& h) { return h.bytes <= standard_size(bytes + bytes / 16); };
        const auto cost = [&](int i) {
            const Header& h = header(kept[i]);
            return std::tuple(is_close(h) ? 0 : h.bytes, h.user != std::this_thread::get_id());
        };
        int best = -1;
        for (int i = kept_count - 1; i >= 0; --i) {
            const bool serves = header(kept[i]).bytes >= bytes && (briefly || is_close(header(kept[i])));
            if (serves && (best < 0 || cost(i) < cost(best))) best = i;
        }
        if (best >= 0) return header(kept[best]).user = std::this_thread::get_id(), remove_kept(best);
    }
    return allocate(standard_size(bytes));
}

void give_back_block(void* block) noexcept {
    if (!block) return;
    const Index bytes = header(block).bytes;
    if (bytes < kLargeBlockBytes || bytes > kLargestKept) return std::free(header(block).allocation);
    std::lock_guard lock(mutex);
    while (kept_count == kMostKept || kept_bytes + bytes > kKeptBytes) std::free(header(remove_kept(0)).allocation);
    kept[kept_count++] = block;
    kept_bytes += bytes;
}

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] Index bytes) noexcept {
#ifdef MADV_HUGEPAGE
    const Index skipped = -reinterpret_cast<std::uintptr_t>(memory) & (kHugePage - 1);
    if (bytes - skipped >= kHugePage) madvise(static_cast<char*>(memory) + skipped, bytes - skipped, MADV_HUGEPAGE);
#endif
#ifdef __linux__
    // A block this large is freshly mapped each time. One call then costs less than a fault for each page at its ends.
    constexpr int kPopulateWrite = 23;  // older headers lack the name, and older kernels refuse it
    if (bytes < Index{1} << 25) return;
    const auto populate = [](std::uintptr_t begin, std::uintptr_t end) {
        begin &= ~std::uintptr_t(getpagesize() - 1);
        madvise(reinterpret_cast<void*>(begin), end - begin, kPopulateWrite);
    };
    const auto first = reinterpret_cast<std::uintptr_t>(memory), last = first + bytes;
    populate(first, first + skipped), populate(last & -kHugePage, last);
#endif
}

Index block_bytes(void* block) noexcept { return header(block).bytes; }

}  // namespace xwave
