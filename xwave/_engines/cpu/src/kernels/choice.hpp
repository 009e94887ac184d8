// Choose the instruction set when the program runs.

#pragma once

#include <type_traits>
#include <vector>

#include "kernels.hpp"

namespace xwave {

// Return the sets that this machine can run, the widest last.
inline std::vector<const InstructionSet*> usable_sets() {
    std::vector<const InstructionSet*> sets{&baseline};
#ifdef XWAVE_X86
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) sets.push_back(&avx2);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) sets.push_back(&avx512);
#endif
    return sets;
}

template <class T>
const Kernels<T>& kernels_of(const InstructionSet& set) {
    if constexpr (std::is_same_v<T, float>) return set.floats;
    else return set.doubles;
}

}  // namespace xwave
