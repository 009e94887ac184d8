// The few types that all of the core shares.

#pragma once

#include <cstddef>

namespace xwave {

using Index = std::ptrdiff_t;

// begin, begin + 1, ..., end − 1
struct Range {
    Index begin, end;
};

// The widest vector of any instruction set. Tables and scratch are sized and aligned for it.
constexpr Index kWidestBytes = 64;

// These are static, and stand in for std::min and the like, because the kernels are compiled once for each
// instruction set: the linker would keep one copy of a shared inline function, perhaps the one for AVX-512.
static constexpr Index least(Index a, Index b) { return a < b ? a : b; }
static constexpr Index most(Index a, Index b) { return a > b ? a : b; }
static constexpr Index length(Range r) { return r.end - r.begin; }
static constexpr Index floor_div(Index a, Index b) { return (a >= 0 ? a : a - b + 1) / b; }
static constexpr Index ceil_div(Index a, Index b) { return floor_div(a + b - 1, b); }

}  // namespace xwave
