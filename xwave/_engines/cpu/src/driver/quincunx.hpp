// The quincunx transform, two levels at a time and tile by tile. Small images go together, one in each lane.
//
// A step is one sum of shifted runs over a whole plane, in place, which is then mirrored again at the image's edges.
// The default filter has a faster way, in diamond.hpp.

#pragma once

#include <optional>
#include <tuple>

#include "../infra/scratch.hpp"
#include "../infra/threads.hpp"
#include "diamond.hpp"

namespace xwave {

template <class T>
class QuincunxRun {
  public:
    using Arrays = typename Chessboard<T>::Arrays;

    QuincunxRun(const Kernels<T>& kernels, const Quincunx& job)
        : kernels_(kernels), job_(job), rows_(ceil_div(job.rows, 2)), columns_(ceil_div(job.columns, 2)) {
        const Index all = job.rows * job.columns, last = job.two_levels ? (job.rows / 2) * (job.columns / 2) : 0;
        sizes_ = {all, all - all / 2 - last, last, all / 2};
        auto& [width, pad, pitch, plane, ring] = layout_;
        width = job.items >= kernels.lanes && job.columns <= kShortRow && all <= kSmall ? kernels.lanes : 1;
        Index needs[4] = {};  // how far past the tile each plane must be right
        for (auto step = job.steps.rbegin(); step != job.steps.rend(); ++step) {
            margins_.insert(margins_.begin(), needs[step->target]);
            for (const PlaneTerm& t : step->terms) {
                const Index reach = most(std::abs(t.row), std::abs(t.column));
                needs[t.plane] = most(needs[t.plane], margins_[0] + reach), pad = most(pad, reach);
            }
        }
        halo_ = most(*std::max_element(needs, needs + 4), pad + 1);
        across_ = ceil_div(columns_, ceil_div(columns_, most(kRow, 8 * halo_)));
        pitch = ceil_div((least(across_ + 2 * halo_, columns_) + 2 * pad) * width, kAlign) * kAlign;
        Index tiles = width > 1 ? 1 : ceil_div(rows_, job.is_diamond ? kTallest : most(kPlane / pitch, 4 * halo_));
        if (job.items % 2 && job.items < 8 && all >= kShared && rows_ >= 8 * halo_)
            tiles += tiles % 2;  // equal work for two threads
        down_ = ceil_div(rows_, tiles);
        if (job.is_diamond) ring = DiamondRing<T>::kRows - 1;
        plane =
            ((job.is_diamond ? DiamondRing<T>::kRows : least(down_ + 2 * halo_, rows_)) + 2 * pad + 2) * pitch + kAlign;
        if (job.is_diamond) ring_.emplace(kernels, job, layout_);
        for (std::size_t s = 0; s < job.steps.size() && !ring_; ++s) stencils_.push_back(columns_of(job.steps[s]));
    }

    void run(const Arrays& arrays, Index allowed) const {
        const Index strips = ceil_div(columns_, across_), tiles = ceil_div(rows_, down_) * strips;
        const Index threads = threads_for(4 * job_.items * sizes_[0] * sizeof(T), allowed), width = layout_.width;
        std::vector<Scratch<T>> scratch(threads);
        std::vector<char> has_begun(threads);
        const auto run_units = [&](Index thread, Range units, Index earlier) {
            T* memory = scratch[thread].room(4 * layout_.plane + (width > 1 ? 2 * sizes_[0] * width : 0));
            T* planes = memory + (layout_.pad + 1) * layout_.pitch;
            for (Index unit = units.begin; unit < units.end; ++unit) {
                const bool is_first = !std::exchange(has_begun[thread], true);
                Arrays item;
                for (int i = 0; i < 4; ++i) item[i] = arrays[i] + (unit / tiles * width - earlier) * sizes_[i];
                const Index top = unit % tiles / strips * down_, left = unit % strips * across_;
                if (width > 1) run_in_lanes(item, planes, memory + 4 * layout_.plane, is_first);
                else
                    run_tile(item, planes, {top, least(top + down_, rows_)}, {left, least(left + across_, columns_)},
                             is_first);
            }
        };
        const Index units = job_.items / width * tiles, rest = job_.items % width;
        in_parallel(threads, units, [&](Index thread, Range some) { run_units(thread, some, 0); });
        if (rest) run_units(0, {units, units + 1}, width - rest);  // some for a second time
    }

  private:
    static constexpr Index kAlign = kWidestBytes / sizeof(T), kRow = 4096 / sizeof(T), kPlane = 163840 / sizeof(T);
    static constexpr Index kShortRow = 256 / sizeof(T), kSmall = 4096, kShared = 131072 / sizeof(T);
    static constexpr Index kTallest = 128;  // rows of a plane

    std::vector<StencilColumn<T>> columns_of(PlaneStep step) const {
        std::sort(step.terms.begin(), step.terms.end(), [](const PlaneTerm& a, const PlaneTerm& b) {
            return std::tie(a.plane, a.column, a.row) < std::tie(b.plane, b.column, b.row);
        });
        std::vector<StencilColumn<T>> columns;
        for (const PlaneTerm& t : step.terms) {
            const Index start =
                (t.plane - step.target) * layout_.plane + t.row * layout_.pitch + t.column * layout_.width;
            if (columns.empty() || columns.back().taps == StencilColumn<T>::kMostTaps ||
                start != columns.back().start + columns.back().taps * layout_.pitch)
                columns.push_back({start, 0, {}});
            columns.back().weights[columns.back().taps++] = static_cast<T>(t.weight);
        }
        return columns;
    }

    void run_tile(const Arrays& arrays, T* planes, Range rows, Range columns, bool is_first) const {
        const Chessboard<T> board(kernels_, job_, layout_, arrays, planes, widened(rows, halo_, rows_),
                                  widened(columns, halo_, columns_));
        if (is_first) board.clear_surroundings();
        ring_ ? ring_->run(board, planes, rows, columns) : step_by_step(board, rows, columns);
    }

    void step_by_step(const Chessboard<T>& board, Range rows, Range columns) const {
        for (Index i = board.rows.begin; i < board.rows.end; ++i) board.load(i);
        bool is_mirrored[4] = {};
        for (std::size_t s = 0; s < stencils_.size(); ++s) {
            const auto& [target, terms] = job_.steps[s];
            for (const PlaneTerm& t : terms) {
                if (!std::exchange(is_mirrored[t.plane], true)) board.mirror(t.plane);
            }
            const Range made = widened(rows, margins_[s], rows_);
            Watcher::count(length(made) * layout_.pitch * terms.size());
            kernels_.stencil({board.line(2 * made.begin + target / 2, target % 2), stencils_[s].data(),
                              static_cast<Index>(stencils_[s].size()), length(made), layout_.pitch,
                              length(board.columns) * layout_.width});
            is_mirrored[target] = false;
        }
        for (Index i = rows.begin; i < rows.end; ++i) board.store(i, columns);
    }

    void run_in_lanes(const Arrays& first, T* planes, T* memory, bool is_first) const {
        Arrays together;
        for (int i = 0; i < 4; memory += sizes_[i++] * layout_.width) together[i] = memory;
        const auto transpose = [&](bool bands, auto kernel) {
            for (int i = bands; i < (bands ? 4 : 1); ++i) {
                if (sizes_[i]) kernel({first[i], together[i], layout_.width, sizes_[i], sizes_[i]});
            }
        };
        transpose(job_.merges, kernels_.gather);
        run_tile(together, planes, {0, rows_}, {0, columns_}, is_first);
        transpose(!job_.merges, kernels_.scatter);
    }

    const Kernels<T>& kernels_;
    const Quincunx& job_;
    const Index rows_, columns_;  // of plane 0
    std::array<Index, 4> sizes_;  // of an item of each array
    PlaneLayout layout_{1, 0, 0, 0, -1};
    Index halo_;                  // how far all steps reach
    Index down_, across_;         // the samples of a plane that a tile makes
    std::vector<Index> margins_;  // for each step
    std::vector<std::vector<StencilColumn<T>>> stencils_;
    std::optional<DiamondRing<T>> ring_;
};

// All levels. The arrays are the image, the last approximation, and the details from the coarsest.
template <class T>
class QuincunxLevels {
  public:
    QuincunxLevels(const Kernels<T>& kernels, const std::vector<Quincunx>& jobs) : jobs_(jobs) {
        for (const Quincunx& job : jobs) runs_.emplace_back(kernels, job);
    }

    void run(const std::vector<T*>& arrays, Index allowed) const {
        const bool merges = jobs_[0].merges;
        InlineScratch<T, 8192> carried[2];
        T* input = arrays[merges];
        for (std::size_t done = 0; done < jobs_.size(); ++done) {
            const std::size_t j = merges ? jobs_.size() - 1 - done : done, finer = arrays.size() - 1 - 2 * j;
            const Quincunx* next = done + 1 < jobs_.size() ? &jobs_[j + !merges] : nullptr;
            T* output = next ? carried[done % 2].room(next->items * next->rows * next->columns) : arrays[!merges];
            runs_[j].run({merges ? output : input, merges ? input : output, arrays[finer - 1], arrays[finer]}, allowed);
            input = output;
        }
    }

  private:
    const std::vector<Quincunx>& jobs_;  // from the finest
    std::vector<QuincunxRun<T>> runs_;
};

}  // namespace xwave
