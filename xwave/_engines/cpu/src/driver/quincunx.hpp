// One or two levels of the quincunx transform; _operations/quincunx.py states it.
//
// A tile and its halo are dealt out to four planes of one pitch. A step is then one sum of shifted runs, in place.

#pragma once

#include <algorithm>
#include <vector>

#include "../infra/scratch.hpp"
#include "../infra/threads.hpp"
#include "../infra/watch.hpp"
#include "../kernels/kernels.hpp"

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
    // The bands are those of plane 0, of plane 3, and of planes 1 and 2. With one level, the first two are one.
    QuincunxRun(const Kernels<T>& kernels, const Quincunx& job, T* image, T* first, T* last, T* details)
        : kernels_(kernels), job_(job), image_(image), bands_{first, details, details, last} {
        Index needs[4] = {};  // how far past the tile each plane must be right
        for (auto step = job.steps.rbegin(); step != job.steps.rend(); ++step) {
            margins_.insert(margins_.begin(), needs[step->target]);
            for (const PlaneTerm& t : step->terms) {
                const Index reach = most(std::abs(t.row), std::abs(t.column));
                needs[t.plane] = most(needs[t.plane], margins_[0] + reach);
            }
        }
        halo_ = *std::max_element(needs, needs + 4);
        const auto even_share = [](Index n, Index limit) { return ceil_div(n, ceil_div(n, limit)); };
        width_ = even_share(ceil_div(job.columns, 2), most(kRow, 8 * halo_));
        pitch_ = ceil_div(width_ + 2 * halo_, kAlign) * kAlign;
        const Index tallest = job.items > 1 ? job.rows : ceil_div(job.rows, 4);  // work for two threads
        height_ = even_share(ceil_div(job.rows, 2), most(least(kPlane / pitch_, tallest), 4 * halo_));
        plane_ = (height_ + 2 * halo_ + 2) * pitch_ + kAlign;  // a sum strays into a row on each side
        for (const PlaneStep& step : job.steps) {
            starts_.push_back({step.target * plane_}), weights_.push_back({1});
            for (const PlaneTerm& t : step.terms) {
                starts_.back().push_back(t.plane * plane_ + t.row * pitch_ + t.column);
                weights_.back().push_back(static_cast<T>(t.weight));
            }
        }
    }

    void run(Index allowed) const {
        const Index strips = ceil_div(job_.columns, 2 * width_), tiles = ceil_div(job_.rows, 2 * height_);
        const Index threads = threads_for(4 * job_.items * job_.rows * job_.columns * sizeof(T), allowed);
        std::vector<Scratch<T>> scratch(threads);
        in_parallel(threads, job_.items * tiles * strips, [&](Index thread, Range units) {
            T* planes = scratch[thread].zeroed(4 * plane_) + pitch_;
            for (Index unit = units.begin; unit < units.end; ++unit) {
                const Index top = unit / strips % tiles * height_, left = unit % strips * width_;
                run_tile({unit / strips / tiles, top - halo_, left - halo_, planes},
                         least(height_, ceil_div(job_.rows, 2) - top));
            }
        });
    }

  private:
    static constexpr Index kAlign = kWidestBytes / sizeof(T), kRow = 4096 / sizeof(T), kPlane = 163840 / sizeof(T);

    struct Tile {
        Index item, top, left;  // of its halo, in samples of a plane
        T* planes;
    };

    static Index mirrored(Index i, Index n) {
        if (0 <= i && i < n) return i;
        i = std::abs(i) < 2 * n - 2 ? std::abs(i) : std::abs(i) % (2 * n - 2);
        return least(i, 2 * n - 2 - i);
    }

    // Return where the samples of a plane in a row of the image lie in their band.
    T* in_band(Index item, Index row, Index plane) const {
        const Index odd = plane == 1 || plane == 2;
        if (odd || !job_.two_levels)
            return bands_[plane] + item * ((job_.rows * job_.columns + 1 - odd) / 2) +
                   (row * job_.columns + 1 - odd) / 2;
        const Index extra = plane == 0;
        return bands_[plane] + (item * ((job_.rows + extra) / 2) + row / 2) * ((job_.columns + extra) / 2);
    }

    // Move the columns `some` of two planes between `line` and their place outside. They lie inside the image.
    void move(const Tile& tile, Index row, Range some, T* line, bool stores) const {
        if (stores != job_.merges) {
            for (Index q = 0, plane = row % 2 * 2; q < 2; ++q, ++plane) {
                T *band = in_band(tile.item, row, plane) + some.begin,
                  *ours = line + q * plane_ + some.begin - tile.left;
                const Index count = least(some.end, (job_.columns + 1 - q) / 2) - some.begin;
                const T gain = static_cast<T>(job_.gains[plane]);
                if (count > 0) kernels_.scale(stores ? ours : band, stores ? band : ours, gain, count);
            }
            return;
        }
        T* x = image_ + (tile.item * job_.rows + row) * job_.columns + 2 * some.begin;
        T* ours = line + some.begin - tile.left;
        const Index pairs = least(some.end, job_.columns / 2) - some.begin;
        kernels_.deal[0][stores](stores ? ours : x, stores ? x : ours, plane_, pairs);
        if (pairs < length(some)) (stores ? x[2 * pairs] : ours[pairs]) = stores ? ours[pairs] : x[2 * pairs];
    }

    // Multiply the samples of a line by `factor` for each edge of the image that they lie on.
    void weigh(const Tile& tile, Index row, T* line, T factor) const {
        const Index period = job_.columns - 1, first = 2 * tile.left;
        for (Index j = ceil_div(first, period) * period - first; j < 2 * pitch_; j += period)
            line[j % 2 * plane_ + j / 2] *= factor;
        for (Index j = 0; j < 2 * pitch_ && row % (job_.rows - 1) == 0; ++j) line[j % 2 * plane_ + j / 2] *= factor;
    }

    void load(const Tile& tile, Index row, T* line) const {
        const Index end = tile.left + width_ + 2 * halo_;
        move(tile, row, {most(tile.left, 0), least(end, ceil_div(job_.columns, 2))}, line, false);
        for (const Range side : {Range{2 * tile.left, 0}, Range{job_.columns, 2 * end}}) {
            for (Index j = side.begin; j < side.end; ++j) {
                const Index column = mirrored(j, job_.columns), plane = row % 2 * 2 + (j & 1);
                line[(j & 1) * plane_ + (j >> 1) - tile.left] =
                    job_.merges ? static_cast<T>(job_.gains[plane]) * in_band(tile.item, row, plane)[column / 2]
                                : image_[(tile.item * job_.rows + row) * job_.columns + column];
            }
        }
        if (job_.dual) weigh(tile, row, line, 2);
    }

    void run_tile(const Tile& tile, Index height) const {
        const auto line = [&](Index i) { return tile.planes + i % 2 * 2 * plane_ + i / 2 * pitch_; };
        for (Index i = 0; i < 2 * (height + 2 * halo_); ++i) load(tile, mirrored(2 * tile.top + i, job_.rows), line(i));
        for (std::size_t s = 0; s < starts_.size(); ++s) {
            const Index count = (height + 2 * margins_[s]) * pitch_;
            const Range terms{0, static_cast<Index>(starts_[s].size())};
            T* from = tile.planes + (halo_ - margins_[s]) * pitch_;
            Watcher::count(count * terms.end);
            kernels_.mix({from, starts_[s].data(), weights_[s].data(), &terms, from + starts_[s][0], 1, 0, count});
        }
        const Range own{tile.left + halo_, least(tile.left + halo_ + width_, ceil_div(job_.columns, 2))};
        for (Index i = 2 * halo_; i < least(2 * (height + halo_), job_.rows - 2 * tile.top); ++i) {
            if (job_.dual) weigh(tile, 2 * tile.top + i, line(i), 0.5);
            move(tile, 2 * tile.top + i, own, line(i), true);
        }
    }

    const Kernels<T>& kernels_;
    const Quincunx& job_;
    T *const image_, *const bands_[4];
    Index halo_, width_, height_, pitch_, plane_;
    std::vector<Index> margins_;  // for each step
    std::vector<std::vector<Index>> starts_;
    std::vector<std::vector<T>> weights_;
};

}  // namespace xwave
