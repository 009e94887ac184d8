// One or two levels of the quincunx transform; _operations/quincunx.py states it.
//
// A tile and its halo are dealt out to four planes of one pitch. A step is then one sum of shifted runs, in place,
// after which its plane is mirrored again at the image's edges. Small images go together, one in each lane.

#pragma once

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>
#include <vector>

#include "../infra/scratch.hpp"
#include "../infra/threads.hpp"
#include "../infra/watch.hpp"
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
};

template <class T>
class QuincunxRun {
  public:
    // The image; and the bands of plane 0, of plane 3, and of planes 1 and 2. With one level, the first two are one.
    using Arrays = std::array<T*, 4>;

    QuincunxRun(const Kernels<T>& kernels, const Quincunx& job)
        : kernels_(kernels),
          job_(job),
          rows_(ceil_div(job.rows, 2)),
          columns_(ceil_div(job.columns, 2)),
          width_(job.items >= kernels.lanes && job.columns <= kShortRow && job.rows * job.columns <= kSmall
                     ? kernels.lanes
                     : 1) {
        const Index all = job.rows * job.columns, last = job.two_levels ? (job.rows / 2) * (job.columns / 2) : 0;
        sizes_ = {all, all - all / 2 - last, last, all / 2};
        Index needs[4] = {};  // how far past the tile each plane must be right
        for (auto step = job.steps.rbegin(); step != job.steps.rend(); ++step) {
            margins_.insert(margins_.begin(), needs[step->target]);
            for (const PlaneTerm& t : step->terms) {
                const Index reach = most(std::abs(t.row), std::abs(t.column));
                needs[t.plane] = most(needs[t.plane], margins_[0] + reach), pad_ = most(pad_, reach);
            }
        }
        halo_ = most(*std::max_element(needs, needs + 4), pad_ + 1);
        const auto even_share = [](Index n, Index limit) { return ceil_div(n, ceil_div(n, limit)); };
        across_ = even_share(columns_, most(kRow, 8 * halo_));
        pitch_ = ceil_div((least(across_ + 2 * halo_, columns_) + 2 * pad_) * width_, kAlign) * kAlign;
        Index tiles = width_ > 1 ? 1 : ceil_div(rows_, most(kPlane / pitch_, 4 * halo_));
        if (job.items == 1 && all >= kShared && rows_ >= 8 * halo_) tiles += tiles % 2;  // equal work for two threads
        down_ = ceil_div(rows_, tiles);
        plane_ = (least(down_ + 2 * halo_, rows_) + 2 * pad_ + 2) * pitch_ + kAlign;
        for (const PlaneStep& step : job.steps) stencils_.push_back(columns_of(step));
    }

    void run(const Arrays& arrays, Index allowed) const {
        const Index strips = ceil_div(columns_, across_), tiles = ceil_div(rows_, down_) * strips;
        const Index threads = threads_for(4 * job_.items * sizes_[0] * sizeof(T), allowed);
        std::vector<Scratch<T>> scratch(threads);
        std::vector<char> has_begun(threads);
        const auto run_units = [&](Index thread, Range units, Index earlier) {
            T* memory = scratch[thread].room(4 * plane_ + (width_ > 1 ? 2 * sizes_[0] * width_ : 0));
            T* planes = memory + (pad_ + 1) * pitch_;
            for (Index unit = units.begin; unit < units.end; ++unit) {
                const bool is_first = !std::exchange(has_begun[thread], true);
                Arrays item;
                for (int i = 0; i < 4; ++i) item[i] = arrays[i] + (unit / tiles * width_ - earlier) * sizes_[i];
                const Index top = unit % tiles / strips * down_, left = unit % strips * across_;
                if (width_ > 1) run_in_lanes(item, planes, memory + 4 * plane_, is_first);
                else
                    run_tile(item, planes, {top, least(top + down_, rows_)}, {left, least(left + across_, columns_)},
                             is_first);
            }
        };
        const Index units = job_.items / width_ * tiles, rest = job_.items % width_;
        in_parallel(threads, units, [&](Index thread, Range some) { run_units(thread, some, 0); });
        if (rest) run_units(0, {units, units + 1}, width_ - rest);  // some for a second time
    }

  private:
    static constexpr Index kAlign = kWidestBytes / sizeof(T), kRow = 4096 / sizeof(T), kPlane = 163840 / sizeof(T);
    static constexpr Index kShortRow = 256 / sizeof(T), kSmall = 4096, kShared = 131072 / sizeof(T);

    struct Tile {
        const Arrays& arrays;
        T* planes;
        Range rows, columns;  // with its halo, in samples of a plane
    };

    std::vector<StencilColumn<T>> columns_of(PlaneStep step) const {
        std::sort(step.terms.begin(), step.terms.end(), [](const PlaneTerm& a, const PlaneTerm& b) {
            return std::tie(a.plane, a.column, a.row) < std::tie(b.plane, b.column, b.row);
        });
        std::vector<StencilColumn<T>> columns;
        for (const PlaneTerm& t : step.terms) {
            const Index start = (t.plane - step.target) * plane_ + t.row * pitch_ + t.column * width_;
            if (columns.empty() || columns.back().taps == StencilColumn<T>::kMostTaps ||
                start != columns.back().start + columns.back().taps * pitch_)
                columns.push_back({start, 0, {}});
            columns.back().weights[columns.back().taps++] = static_cast<T>(t.weight);
        }
        return columns;
    }

    static Index mirrored(Index i, Index n) {
        i = std::abs(i) < 2 * n - 2 ? std::abs(i) : std::abs(i) % (2 * n - 2);
        return least(i, 2 * n - 2 - i);
    }

    // Return the first sample of the tile in a row of the image; those of odd columns are a plane further.
    T* line_of(const Tile& tile, Index row) const {
        return tile.planes + row % 2 * 2 * plane_ + (row / 2 - tile.rows.begin) * pitch_;
    }

    // Return where the samples of a plane in a row of the image lie in their band.
    T* in_band(const Arrays& arrays, Index row, Index plane) const {
        const Index odd = plane == 1 || plane == 2;
        if (odd || !job_.two_levels) return arrays[odd ? 3 : 1] + (row * job_.columns + 1 - odd) / 2 * width_;
        return arrays[plane ? 2 : 1] + row / 2 * ((job_.columns + (plane == 0)) / 2) * width_;
    }

    // Move the columns `some` of a row of the image between the tile and their place outside.
    void move(const Tile& tile, Index row, Range some, bool stores) const {
        T* ours = line_of(tile, row) + (some.begin - tile.columns.begin) * width_;
        const Index pairs = least(some.end, job_.columns / 2) - some.begin, counts[] = {length(some), pairs};
        if (stores != job_.merges) {
            for (Index q = 0, plane = row % 2 * 2; q < 2 && counts[q]; ++q, ++plane, ours += plane_) {
                T* band = in_band(tile.arrays, row, plane) + some.begin * width_;
                const T gain = static_cast<T>(job_.gains[plane]);
                kernels_.scale(stores ? ours : band, stores ? band : ours, gain, counts[q] * width_);
            }
            return;
        }
        T* x = tile.arrays[0] + (row * job_.columns + 2 * some.begin) * width_;
        const Index dealt = width_ == 1 ? pairs : 0;
        if (dealt) kernels_.deal[0][stores](stores ? ours : x, stores ? x : ours, plane_, pairs);
        with_sample_copier<T>(width_, [&, width = width_, apart = plane_](auto copy, Index) {
            for (Index j = 2 * dealt; j < counts[0] + counts[1]; ++j) {
                T *inner = ours + (j & 1) * apart + (j >> 1) * width, *outer = x + j * width;
                stores ? copy(outer, inner) : copy(inner, outer);
            }
        });
    }

    // Multiply the samples of a row by `factor` for each edge of the image that they lie on.
    void weigh(const Tile& tile, Index row, T factor) const {
        const Range held{2 * tile.columns.begin, least(2 * tile.columns.end, job_.columns)};
        const auto scale = [&](Index j) {
            T* sample = line_of(tile, row) + j % 2 * plane_ + (j / 2 - tile.columns.begin) * width_;
            for (Index lane = 0; lane < width_ && held.begin <= j && j < held.end; ++lane) sample[lane] *= factor;
        };
        scale(0), scale(job_.columns - 1);
        for (Index j = held.begin; j < held.end && row % (job_.rows - 1) == 0; ++j) scale(j);
    }

    // Call visit(outside, inside) for the samples of a plane past either end of an axis that `held` reaches.
    template <class Visit>
    void for_each_mirrored(Range held, Index n, Index parity, Visit visit) const {
        const Range before{held.begin ? 0 : -pad_, 0},
            after{(n + 1 - parity) / 2, 2 * held.end < n ? 0 : held.end + pad_};
        for (const Range side : {before, after}) {
            for (Index i = side.begin; i < side.end; ++i) {
                const Index inside = std::clamp(mirrored(2 * i + parity, n) / 2, held.begin, held.end - 1);
                visit(i - held.begin, inside - held.begin);
            }
        }
    }

    void mirror(const Tile& tile, Index plane) const {
        T* x = tile.planes + plane * plane_;
        with_sample_copier<T>(width_, [&, pitch = pitch_, rows = length(tile.rows)](auto copy, Index) {
            for_each_mirrored(tile.columns, job_.columns, plane % 2, [&](Index outside, Index inside) {
                T *to = x + outside * width_, *from = x + inside * width_;
                for (Index i = 0; i < rows; ++i) copy(to + i * pitch, from + i * pitch);
            });
        });
        for_each_mirrored(tile.rows, job_.rows, plane / 2, [&](Index outside, Index inside) {
            std::memmove(x + outside * pitch_ - pad_ * width_, x + inside * pitch_ - pad_ * width_, pitch_ * sizeof(T));
        });
    }

    // Sums stray beside the samples. What they find there is of no use, but subnormal numbers would slow them.
    void clear_surroundings(const Tile& tile) const {
        const Index whole = least(tile.columns.end, job_.columns / 2) - tile.columns.begin,
                    from = whole * width_ & -kAlign;
        const Index rows = least(tile.rows.end, job_.rows / 2) - tile.rows.begin, above = (pad_ + 1) * pitch_;
        for (T* x = tile.planes; x != tile.planes + 4 * plane_; x += plane_) {
            std::fill(x - above, x, T{}), std::fill(x + rows * pitch_, x + plane_ - above, T{});
            for (Index at = from; at < pitch_; at += kAlign) {
                for (Index i = 0; i < rows; ++i) std::memset(x + i * pitch_ + at, 0, kWidestBytes);
            }
        }
    }

    void run_tile(const Arrays& arrays, T* planes, Range rows, Range columns, bool is_first) const {
        const auto widened = [](Range r, Index by, Index n) {
            return Range{most(r.begin - by, 0), least(r.end + by, n)};
        };
        const Tile tile{arrays, planes, widened(rows, halo_, rows_), widened(columns, halo_, columns_)};
        if (is_first) clear_surroundings(tile);
        for (Index row = 2 * tile.rows.begin; row < least(2 * tile.rows.end, job_.rows); ++row) {
            move(tile, row, tile.columns, false);
            if (job_.dual) weigh(tile, row, 2);
        }
        bool is_mirrored[4] = {};
        for (std::size_t s = 0; s < stencils_.size(); ++s) {
            for (const PlaneTerm& t : job_.steps[s].terms) {
                if (!std::exchange(is_mirrored[t.plane], true)) mirror(tile, t.plane);
            }
            const Range made = widened(rows, margins_[s], rows_);
            Watcher::count(length(made) * pitch_ * job_.steps[s].terms.size());
            kernels_.stencil({planes + job_.steps[s].target * plane_ + (made.begin - tile.rows.begin) * pitch_,
                              stencils_[s].data(), static_cast<Index>(stencils_[s].size()), length(made), pitch_,
                              length(tile.columns) * width_});
            is_mirrored[job_.steps[s].target] = false;
        }
        for (Index row = 2 * rows.begin; row < least(2 * rows.end, job_.rows); ++row) {
            if (job_.dual) weigh(tile, row, 0.5);
            move(tile, row, columns, true);
        }
    }

    void run_in_lanes(const Arrays& first, T* planes, T* memory, bool is_first) const {
        Arrays together;
        for (int i = 0; i < 4; memory += sizes_[i++] * width_) together[i] = memory;
        const auto transpose = [&](bool bands, auto kernel) {
            for (int i = bands; i < (bands ? 4 : 1); ++i) {
                if (sizes_[i]) kernel({first[i], together[i], width_, sizes_[i], sizes_[i]});
            }
        };
        transpose(job_.merges, kernels_.gather);
        run_tile(together, planes, {0, rows_}, {0, columns_}, is_first);
        transpose(!job_.merges, kernels_.scatter);
    }

    const Kernels<T>& kernels_;
    const Quincunx& job_;
    const Index rows_, columns_;  // of plane 0
    const Index width_;           // images at once, and so numbers in a sample
    std::array<Index, 4> sizes_;  // of an item of each array
    Index pad_ = 0, halo_;        // how far one step reaches, and all of them
    Index down_, across_;         // the samples of a plane that a tile makes
    Index pitch_, plane_;
    std::vector<Index> margins_;  // for each step
    std::vector<std::vector<StencilColumn<T>>> stencils_;
};

}  // namespace xwave
