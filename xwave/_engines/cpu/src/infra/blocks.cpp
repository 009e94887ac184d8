#include "blocks.hpp"

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <mutex>

#ifndef _WIN32
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>
#endif

namespace xwave {
namespace {

constexpr Index kHugePage = 1 << 21;
constexpr int kMostKept = 64;

// This lies just before each block.
struct Header {
    void* allocation;
    Index bytes;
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

void* allocate(Index bytes) {
    // A block that starts on a huge page takes one fault for each 2 MiB, with no small pages before the first.
    const Index boundary = bytes >= kHugePage ? kHugePage : kWidestBytes;
    void* allocation = std::malloc(bytes + boundary + sizeof(Header));
    if (!allocation) return nullptr;
    char* block = static_cast<char*>(allocation) + sizeof(Header);
    block += -reinterpret_cast<std::uintptr_t>(block) & (boundary - 1);
    header(block) = {allocation, bytes};
    prefer_huge_pages(block, bytes);
    return block;
}

}  // namespace

void* take_block(Index bytes, bool briefly) noexcept {
    if (std::lock_guard lock(mutex); true) {
        int smallest = -1;
        for (int i = kept_count - 1; i >= 0; --i) {
            const Index spare = header(kept[i]).bytes - bytes;  // chunks with halos differ a little in size
            if (0 <= spare && spare <= bytes / 8) return remove_kept(i);
            if (0 <= spare && (smallest < 0 || header(kept[i]).bytes < header(kept[smallest]).bytes)) smallest = i;
        }
        if (briefly && smallest >= 0) return remove_kept(smallest);
    }
    return allocate(bytes);
}

void give_back_block(void* block) noexcept {
    if (!block) return;
    const Index bytes = header(block).bytes;
    if (bytes > kKeptBytes / 2) return std::free(header(block).allocation);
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
