// Coherence, in double precision. The powers of a sample are |a|², |b|², and the two parts of a·b*.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

// Four doubles, in as many vectors as that takes.
struct Powers {
#ifdef __AVX2__
    typedef double Part __attribute__((vector_size(32)));
#else
    using Part = Doubles;
#endif
    static constexpr int kParts = 32 / sizeof(Part);
    Part parts[kParts]{};

    XWAVE_INLINE void add(double weight, const double* from) {
        for (int i = 0; i < kParts; ++i) {
            Part part;
            __builtin_memcpy(&part, from + 4 / kParts * i, sizeof part);
#ifdef __AVX2__
            parts[i] = _mm256_fmadd_pd(_mm256_set1_pd(weight), part, parts[i]);
#else
            parts[i] += weight * part;
#endif
        }
    }

    XWAVE_INLINE void operator+=(const Powers& other) {
        for (int i = 0; i < kParts; ++i) parts[i] += other.parts[i];
    }

    XWAVE_INLINE void put(double* to) const { __builtin_memcpy(to, parts, 32); }
};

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

template <class T>
void onto_grid(const Grid& given, const double* a, const double* b, Index start, Index count, T* phases) {
    const Grid grid = given;
    alignas(kWidestBytes) double powers[4 * (kCoherenceBlock + 4)], re[kCoherenceBlock] = {}, im[kCoherenceBlock] = {};
    a += 2 * start, b += 2 * start;
    for (Index i = 0; i < count; ++i, a += 2, b += 2) {
        powers[4 * i] = a[0] * a[0] + a[1] * a[1], powers[4 * i + 1] = b[0] * b[0] + b[1] * b[1];
        powers[4 * i + 2] = re[i] = a[0] * b[0] + a[1] * b[1], powers[4 * i + 3] = im[i] = a[1] * b[0] - a[0] * b[1];
    }
    for (Index i = 0; i < 16; ++i) powers[4 * count + i] = 0;
    for (Index i = 0; i < count; i += lanes<Doubles>)
        store(re + i, angle_of<sizeof(T) == 4 ? 9 : 20>(load<Doubles>(re + i), load<Doubles>(im + i)));
    for (Index i = 0; i < count; ++i) phases[start + i] = static_cast<T>(re[i]);
    for (Index k = ceil_div(start, grid.step); k * grid.step - 2 * grid.reach < start + count; ++k) {
        const Index first = k * grid.step - 2 * grid.reach - start;  // where the bell begins, in the block
        Powers sums[4];
        sums[0].add(1, grid.powers + 4 * k);
        for (Index i = most(first, 0); i < least(first + 2 * grid.reach + 1, count); i += 4) {
            XWAVE_UNROLL
            for (int j = 0; j < 4; ++j) sums[j].add(grid.bell[i + j - first], powers + 4 * (i + j));
        }
        sums[0] += sums[1], sums[2] += sums[3], sums[0] += sums[2];
        sums[0].put(grid.powers + 4 * k);
    }
}

inline void from_grid(const Grid& given, Index start, double* powers) {
    const Grid grid = given;
    for (Index i = start, first = ceil_div(start, grid.step); i < start + kCoherenceBlock; i += 4, powers += 16) {
        while (first * grid.step < i) ++first;
        Powers sums[4];
        for (Index k = first, tap = i + 2 * grid.reach - k * grid.step; tap > -4 && k < grid.points;
             ++k, tap -= grid.step) {
            XWAVE_UNROLL
            for (int j = 0; j < 4; ++j) sums[j].add(grid.bell[tap + j], grid.powers + 4 * k);
        }
        for (int j = 0; j < 4; ++j) sums[j].put(powers + 4 * j);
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
            for (int j = 0; j < 4; ++j) p[j] = fma(weight, load<Doubles>(job.rows[term] + 4 * i + j * W), p[j]);
        }
        part_numbers(p[0], p[1]), part_numbers(p[2], p[3]), part_numbers(p[0], p[2]), part_numbers(p[1], p[3]);
        const Doubles ratio = (p[2] * p[2] + p[3] * p[3]) / (p[0] * p[1]);
        const Doubles kept =
            ((p[0] > floors[0]) & (p[1] > floors[1])) ? (ratio < 1 ? ratio : splat<Doubles>(1)) : Doubles{};
        for (Index j = 0; j < least(job.count - i, W); ++j) out[i + j] = static_cast<T>(kept[j]);
    }
}

}  // namespace
}  // namespace xwave
