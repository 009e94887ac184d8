// One level of lifting along the middle axis of an array (outer, n, inner), as _operations/lifting.py defines it.

#pragma once

#include <vector>

#include "../kernels/kernels.hpp"

namespace xwave {

constexpr int kFractionBits = 12;

// target[i] += Σ_j weights[j] · other[i + first + j]. For integers the weights are in fixed point.
struct LiftingStep {
    int target;  // 0 for the even samples, 1 for the odd
    Index first;
    std::vector<double> weights;
    int bias;
};

struct Lifting {
    std::vector<LiftingStep> steps;
    double gains[2];
    double ends[2];  // factors for the end samples, before the steps and after
    bool mirrored, inverse;
    Index outer, n, inner;  // n is at least 2
    const InstructionSet* set;
};

// `halves` are the even and the odd samples. It is compiled for float, double, std::int32_t and std::int64_t.
template <class T>
void lift(const Lifting& lifting, T* signal, T* const (&halves)[2], Index threads);

}  // namespace xwave
