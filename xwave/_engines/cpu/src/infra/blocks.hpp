// Large blocks of memory, for results and for scratch.
//
// Fresh memory costs as much as a transform: the system must fault in and clear every page. The C library hands
// large blocks back at once, so a loop would pay that on every call. A bounded number of bytes is kept here instead.

#pragma once

#include "basics.hpp"

namespace xwave {

constexpr Index kLargeBlockBytes = Index{1} << 17;  // the C library keeps smaller blocks itself
constexpr Index kKeptBytes = Index{1} << 27;

// Return memory aligned for any vector, or null. If it is wanted only `briefly`, a much larger block will do.
void* take_block(Index bytes, bool briefly = false) noexcept;
void give_back_block(void* block) noexcept;
Index block_bytes(void* block) noexcept;

// Ask for huge pages under memory that is about to be written. If it is fresh, that saves most of the faults.
void prefer_huge_pages(void* memory, Index bytes) noexcept;

}  // namespace xwave
