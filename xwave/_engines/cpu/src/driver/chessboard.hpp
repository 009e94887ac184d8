// A tile of an image as four planes of one pitch in scratch, and its rows' way there and back.
//
// _operations/quincunx.py states the planes. A row is one of the image, and a column one of a plane.

#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "phases.hpp"

namespace xwave {

struct PlaneTerm {
    Index plane, row, column;
    double weight;
};

struct PlaneStep {
    Index target;
    std::vector<PlaneTerm> terms;
};

struct Quincunx {
    Index items, rows, columns;
    std::vector<PlaneStep> steps;
    std::vector<double> gains;
    bool two_levels, merges, dual;
    bool is_diamond;  // kernels/diamond.hpp serves; each step's first term is an inner one, and its last an outer
};

struct PlaneLayout {
    Index width;         // images at once, and so numbers in a sample
    Index pad;           // samples on each side, as far as one step reaches
    Index pitch, plane;  // numbers between rows, and between planes
    Index ring;          // a mask for the place of a row, if rows take each other's; else -1

    Index start(Index row, Index odd) const { return ((row & 1) * 2 + odd) * plane + (row >> 1 & ring) * pitch; }
};

inline Range widened(Range r, Index by, Index n) { return {most(r.begin - by, 0), least(r.end + by, n)}; }

inline Index reflected(Index i, Index n) {
    i = std::abs(i) < 2 * n - 2 ? std::abs(i) : std::abs(i) % (2 * n - 2);
    return least(i, 2 * n - 2 - i);
}

template <class T>
class Chessboard {
  public:
    // The image; and the bands of plane 0, of plane 3, and of planes 1 and 2. With one level, the first has both.
    using Arrays = std::array<T*, 4>;

    const Range rows, columns;  // with the halo, in samples of a plane

    Chessboard(const Kernels<T>& kernels, const Quincunx& job, const PlaneLayout& layout, const Arrays& arrays,
               T* planes, Range held_rows, Range held_columns)
        : rows(held_rows),
          columns(held_columns),
          kernels_(kernels),
          job_(job),
          layout_(layout),
          arrays_(arrays),
          planes_(planes) {}

    // Return the first sample in a row that lies in an even column of the image, or in an odd one.
    T* line(Index row, Index odd) const {
        return planes_ + layout_.start(layout_.ring < 0 ? row - 2 * rows.begin : row, odd);
    }

    // Each takes row i of the planes.
    void load(Index i) const {
        move<false>(i, columns);
        if (job_.dual) weigh(i, 2);
    }

    void store(Index i, Range some) const {
        if (job_.dual) weigh(i, 0.5);
        move<true>(i, some);
    }

    // Call visit(outside, inside) for the samples of a plane past either end of an axis that `held` reaches.
    template <class Visit>
    void for_each_mirrored(Range held, Index n, Index parity, Visit visit) const {
        const Range before{held.begin ? 0 : -layout_.pad, 0},
            after{(n + 1 - parity) / 2, 2 * held.end < n ? 0 : held.end + layout_.pad};
        for (const Range side : {before, after}) {
            for (Index i = side.begin; i < side.end; ++i) {
                const Index inside = std::clamp(reflected(2 * i + parity, n) / 2, held.begin, held.end - 1);
                visit(i - held.begin, inside - held.begin);
            }
        }
    }

    void mirror(Index plane) const {
        const auto [width, pad, pitch, apart, ring] = layout_;
        T* x = planes_ + plane * apart;
        with_sample_copier<T>(width, [&, step = pitch, count = length(rows)](auto copy, Index) {
            for_each_mirrored(columns, job_.columns, plane % 2, [&](Index outside, Index inside) {
                T *to = x + outside * layout_.width, *from = x + inside * layout_.width;
                for (Index i = 0; i < count; ++i) copy(to + i * step, from + i * step);
            });
        });
        for_each_mirrored(rows, job_.rows, plane / 2, [x = x - pad * width, step = pitch](Index outside, Index inside) {
            std::memmove(x + outside * step, x + inside * step, step * sizeof(T));
        });
    }

    // Sums stray beside the samples. What they find there is of no use, but subnormal numbers would slow them.
    void clear_surroundings() const {
        constexpr Index kAlign = kWidestBytes / sizeof(T);
        const auto [width, pad, pitch, apart, ring] = layout_;
        const Index from = (least(columns.end, job_.columns / 2) - columns.begin) * width & -kAlign;
        const Index count = ring < 0 ? least(rows.end, job_.rows / 2) - rows.begin : ring + 1,
                    above = (pad + 1) * pitch;
        for (T* x = planes_; x != planes_ + 4 * apart; x += apart) {
            std::fill(x - above, x, T{}), std::fill(x + count * pitch, x + apart - above, T{});
            for (Index at = from; at < pitch; at += kAlign) {
                for (Index i = 0; i < count; ++i) std::memset(x + i * pitch + at, 0, kWidestBytes);
            }
        }
    }

  private:
    // Return where the samples of a plane in a row lie in their band.
    T* in_band(Index row, Index plane) const {
        const Index odd = plane == 1 || plane == 2;
        if (odd || !job_.two_levels)
            return arrays_[odd ? 3 : 1] + ((row * job_.columns + 1 - odd) >> 1) * layout_.width;
        return arrays_[plane ? 2 : 1] + (row >> 1) * ((job_.columns + (plane == 0)) >> 1) * layout_.width;
    }

    // Move the columns `some` between the tile and their place outside. A last row without a pair moves twice.
    template <bool Stores>
    void move(Index i, Range some) const {
        const Index width = layout_.width, pairs = least(some.end, job_.columns >> 1) - some.begin;
        const bool bands = Stores != job_.merges;
        PlaneRows<T> both{};
        for (Index p = 0; p < 4; p += 2) {
            const Index row = least(2 * i + p / 2, job_.rows - 1), plane = (row & 1) * 2;
            both.inner[p] = line(row, 0) + (some.begin - columns.begin) * width;
            both.inner[p + 1] = both.inner[p] + layout_.plane;
            if (bands) {
                both.outer[p] = in_band(row, plane) + some.begin * width,
                both.outer[p + 1] = in_band(row, plane + 1) + some.begin * width;
                both.gains[p] = static_cast<T>(job_.gains[plane]),
                both.gains[p + 1] = static_cast<T>(job_.gains[plane + 1]);
            } else {
                both.outer[p] = arrays_[0] + (row * job_.columns + 2 * some.begin) * width;
            }
        }
        both.count = pairs * width;
        (bands ? kernels_.move_bands : kernels_.move_image[width > 1])[Stores](both);
        for (Index p = 0; p < 4 && pairs < length(some); p += 2) {  // the last column of an odd width
            T *inner = both.inner[p] + both.count, *outer = both.outer[p] + (bands ? 1 : 2) * both.count;
            for (Index lane = 0; lane < width; ++lane)
                (Stores ? outer : inner)[lane] = (bands ? both.gains[p] : 1) * (Stores ? inner : outer)[lane];
        }
    }

    // Multiply the samples by `factor` for each edge of the image that they lie on.
    void weigh(Index i, T factor) const {
        const Range held{2 * columns.begin, least(2 * columns.end, job_.columns)};
        for (Index row = 2 * i; row < least(2 * i + 2, job_.rows); ++row) {
            const auto scale = [&](Index j) {
                T* sample = line(row, j % 2) + (j / 2 - columns.begin) * layout_.width;
                for (Index lane = 0; lane < layout_.width && held.begin <= j && j < held.end; ++lane)
                    sample[lane] *= factor;
            };
            scale(0), scale(job_.columns - 1);
            for (Index j = held.begin; j < held.end && (row == 0 || row == job_.rows - 1); ++j) scale(j);
        }
    }

    const Kernels<T>& kernels_;
    const Quincunx& job_;
    const PlaneLayout layout_;
    const Arrays arrays_;
    T* const planes_;
};

}  // namespace xwave
