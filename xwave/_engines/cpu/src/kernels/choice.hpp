// Choose the instruction set when the program runs.

#pragma once

#include <type_traits>
#include <vector>

#include "kernels.hpp"

#ifdef XWAVE_X86
#include <cpuid.h>
#endif
#ifdef __APPLE__
#include <sys/sysctl.h>
#endif

namespace xwave {

#ifdef XWAVE_X86
// Return a bit for each part of the registers that the system saves. macOS sets those of AVX-512 at their first use.
inline unsigned saved_registers() {
    unsigned low, high;
    __asm__("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
#ifdef __APPLE__
    int wide = 0;
    std::size_t size = sizeof wide;
    if (sysctlbyname("hw.optional.avx512f", &wide, &size, nullptr, 0) == 0 && wide) low |= 0xe0;
#endif
    return low;
}
#endif

// Return the sets that this machine can run, the widest last. `__builtin_cpu_supports` would not link on Windows.
inline std::vector<const InstructionSet*> usable_sets() {
    std::vector<const InstructionSet*> sets{&baseline};
#ifdef XWAVE_X86
    const auto all = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !all(c, bit_OSXSAVE | bit_AVX | bit_FMA | bit_F16C)) return sets;
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !all(b, bit_AVX2) || !all(saved_registers(), 0x06)) return sets;
    sets.push_back(&avx2);
    if (all(b, bit_AVX512F | bit_AVX512DQ) && all(saved_registers(), 0xe6)) sets.push_back(&avx512);
#endif
    return sets;
}

template <class T>
const Kernels<T>& kernels_of(const InstructionSet& set) {
    if constexpr (std::is_same_v<T, float>) return set.floats;
    else return set.doubles;
}

}  // namespace xwave
