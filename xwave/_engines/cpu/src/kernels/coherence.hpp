// Coherence, in double precision. The powers of a sample are |a|², |b|², and the two parts of a·b*.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

// The angle is brought within π/8 of 0, where Taylor's series needs so many `Terms`.
template <int Terms>
XWAVE_INLINE inline Doubles angle_of(Doubles x, Doubles y) {
    constexpr double kPi = 3.141592653589793;
    const Doubles ax = magnitude(x), ay = magnitude(y), low = ay < ax ? ay : ax, high = ay < ax ? ax : ay;
    const auto far = low > 0.41421356237309503 * high;
    const Doubles t = (far ? low - high : low) / (far        ? low + high
                                                  : high > 0 ? high
                                                             : splat<Doubles>(1)),
                  square = t * t;
    Doubles sum{};
    XWAVE_UNROLL
    for (int k = Terms - 1; k >= 0; --k) sum = fma(sum, -square, splat<Doubles>(1.0 / (2 * k + 1)));
    Doubles angle = far ? t * sum + kPi / 4 : t * sum;
    angle = ay > ax ? kPi / 2 - angle : angle;
    angle = x < 0 ? kPi - angle : angle;
    return y < 0 ? -angle : angle;
}

// Add the sum of the lanes of each vector to one of four numbers.
XWAVE_INLINE inline void add_totals(Doubles (&v)[4], double* totals) {
    constexpr int W = lanes<Doubles>;
    const Doubles first = add_neighbours<1>(v[0], v[1]), second = add_neighbours<1>(v[2], v[3]);
    if constexpr (W == 2)
        return store(totals, load<Doubles>(totals) + first), store(totals + 2, load<Doubles>(totals + 2) + second);
    Doubles all = add_neighbours<1>(first, second);
    if constexpr (W == 4) store(totals, load<Doubles>(totals) + all);
    else store_some(totals, load_some(totals, 4) + add_neighbours<1>(all, all), 4);
}

// Within a block, each of the four powers has a run of its own.
template <class T>
void onto_grid(const Grid& given, const double* a, const double* b, Index start, Index count, T* phases) {
    constexpr int W = lanes<Doubles>;
    const Grid grid = given;
    alignas(kWidestBytes) double powers[4][kCoherenceBlock], angles[kCoherenceBlock];
    for (Index i = 0; i < count; i += W) {
        const auto parts = [&](const double* z, Doubles& re, Doubles& im) XWAVE_INLINE {
            const Index left = 2 * (count - i);
            z += 2 * (start + i);
            re = left >= W ? load<Doubles>(z) : load_some(z, left);
            im = left >= 2 * W ? load<Doubles>(z + W) : left > W ? load_some(z + W, left - W) : Doubles{};
            part_numbers(re, im);
        };
        Doubles ar, ai, br, bi;
        parts(a, ar, ai), parts(b, br, bi);
        const Doubles re = ar * br + ai * bi, im = ai * br - ar * bi;
        store(powers[0] + i, ar * ar + ai * ai), store(powers[1] + i, br * br + bi * bi);
        store(powers[2] + i, re), store(powers[3] + i, im);
        store(angles + i, angle_of<sizeof(T) == 4 ? 9 : 20>(re, im));
    }
    for (Index i = 0; i < count; ++i) phases[start + i] = static_cast<T>(angles[i]);
    for (Index k = ceil_div(start, grid.step); k * grid.step - 2 * grid.reach < start + count; ++k) {
        const Index first = k * grid.step - 2 * grid.reach - start;  // where the bell begins, in the block
        Doubles sums[4] = {};
        for (Index i = most(first, 0) & -W; i < least(first + 2 * grid.reach + 1, count); i += W) {
            const Doubles bell = load<Doubles>(grid.bell + i - first);
            XWAVE_UNROLL
            for (int p = 0; p < 4; ++p) sums[p] = fma(bell, load<Doubles>(powers[p] + i), sums[p]);
        }
        add_totals(sums, grid.powers + 4 * k);
    }
}

inline void from_grid(const Grid& given, Index start, double* powers) {
    constexpr int W = lanes<Doubles>;
    const Grid grid = given;
    for (Index i = 0, first = ceil_div(start, grid.step); i < kCoherenceBlock; i += W) {
        while (first * grid.step < start + i) ++first;
        Doubles sums[4] = {};
        for (Index k = first, tap = start + i + 2 * grid.reach - k * grid.step; tap > -W && k < grid.points;
             ++k, tap -= grid.step) {
            const Doubles bell = load<Doubles>(grid.bell + tap);
            XWAVE_UNROLL
            for (int p = 0; p < 4; ++p) sums[p] = fma(bell, splat<Doubles>(grid.powers[4 * k + p]), sums[p]);
        }
        XWAVE_UNROLL
        for (int p = 0; p < 4; ++p) store(powers + p * kCoherenceBlock + i, sums[p]);
    }
}

template <class T>
void ratios(const Combination<double>& job, const double* floors, T* out) {
    constexpr int W = lanes<Doubles>;
    for (Index i = 0; i < job.count; i += W) {
        Doubles p[4] = {};
        for (Index term = 0; term < job.terms; ++term) {
            const Doubles weight = splat<Doubles>(job.weights[term]);
            XWAVE_UNROLL
            for (int j = 0; j < 4; ++j)
                p[j] = fma(weight, load<Doubles>(job.rows[term] + j * kCoherenceBlock + i), p[j]);
        }
        const Doubles ratio = (p[2] * p[2] + p[3] * p[3]) / (p[0] * p[1]);
        const Doubles kept =
            ((p[0] > floors[0]) & (p[1] > floors[1])) ? (ratio < 1 ? ratio : splat<Doubles>(1)) : Doubles{};
        for (Index j = 0; j < least(job.count - i, W); ++j) out[i + j] = static_cast<T>(kept[j]);
    }
}

}  // namespace
}  // namespace xwave
