// The steps of the quincunx transform by kernels/diamond.hpp. Each pair of rows goes through all of them as it comes,
// in a ring that stays in the nearest cache.

#pragma once

#include "../infra/watch.hpp"
#include "chessboard.hpp"

namespace xwave {

template <class T>
class DiamondRing {
  public:
    static constexpr Index kRows = 8;  // of each plane

    DiamondRing(const Kernels<T>& kernels, const Quincunx& job, const PlaneLayout& layout)
        : job_(job), layout_(layout) {
        bool is_mirrored[4] = {};
        for (const auto& [target, terms] : job.steps) {
            for (const PlaneTerm& t : terms) {
                if (!std::exchange(is_mirrored[t.plane], true)) read_as_loaded_.push_back(t.plane);
            }
            is_mirrored[target] = true;
            const bool turned = (target ^ terms[0].plane) == 3, odd = target % 2;
            if (!turned && target > 1) continue;  // the kernel made that row with the one above
            // A stage waits until the rows below are made, and until the stage before it has read its own.
            const Index lag =
                last_read_ ? most(stages_.back().lag + 1 + (turned && odd), last_read_) : 1 + (turned && odd);
            last_read_ = lag + 1 + (turned && !odd);
            Stage& stage =
                stages_.emplace_back(Stage{turned, odd, lag, kernels.diamond[layout.width > 1][turned][odd], {}});
            stage.usual[0].inner = static_cast<T>(terms.front().weight);
            stage.usual[0].outer = static_cast<T>(terms.back().weight);
            for (Index i = 0; i < kRows; ++i) stage.usual[i] = rows_of(stage, i, false);
        }
    }

    void run(const Chessboard<T>& board, T* planes, Range rows, Range columns) const {
        const RowEnds ends = ends_of(board.columns);
        // The dual weighs a row in place as it leaves.
        const Index last = job_.dual ? last_read_ : stages_.back().lag, height = ceil_div(job_.rows, 2);
        for (const Stage& stage : stages_) Watcher::count(length(board.rows) * ends.count * (24 >> stage.turned));
        for (Index newest = board.rows.begin; newest < rows.end + last; ++newest) {
            if (newest < board.rows.end) {
                board.load(newest);
                for (const Index plane : read_as_loaded_)
                    mirror(board.line(2 * newest + (plane >> 1), plane & 1), ends.mirrors[plane & 1]);
            }
            for (const Stage& stage : stages_) {
                const Index i = newest - stage.lag;
                if (i < board.rows.begin || i >= height) continue;
                if (2 <= i && i + 3 < height) stage.kernel(stage.usual[i & (kRows - 1)], planes, ends);
                else stage.kernel(rows_of(stage, i, true), planes, ends);
            }
            if (newest - last >= rows.begin) board.store(newest - last, columns);
        }
    }

  private:
    struct Stage {
        bool turned, odd;
        Index lag;  // rows behind the newest
        void (*kernel)(const DiamondRows<T>&, T*, const RowEnds&);
        DiamondRows<T> usual[kRows];  // away from the top and the bottom
    };

    DiamondRows<T> rows_of(const Stage& stage, Index i, bool mirrors) const {
        const Index row = 2 * i + (stage.turned && stage.odd);
        DiamondRows<T> rows = stage.usual[0];
        rows.targets[0] = layout_.start(row, stage.odd), rows.targets[1] = layout_.start(row + 1, !stage.odd);
        for (Index k = 0; k < (stage.turned ? 4 : 6); ++k) {
            const Index source = stage.turned ? row + 2 * k - 3 : row + k - 2,
                        odd = stage.odd == (!stage.turned && k % 2);
            rows.sources[k] = layout_.start(mirrors ? reflected(source, job_.rows) : source, odd);
        }
        return rows;
    }

    // Within the image, a tile's rows end with copies of their last samples, which only its halo reads.
    RowEnds ends_of(Range held) const {
        RowEnds ends{length(held) * layout_.width, {}};
        for (const Index odd : {0, 1}) {
            const Index end = least(held.end, (job_.columns + 1 - odd) / 2);
            const auto source = [&](Index i) {
                return (least(reflected(2 * i + odd, job_.columns) / 2, end - 1) - held.begin) * layout_.width;
            };
            ends.mirrors[odd] = {(end - held.begin) * layout_.width, {source(end), source(end + 1)}};
        }
        return ends;
    }

    void mirror(T* x, const RowEnds::Mirror& end) const {
        for (Index k = 0; k < 2; ++k) {
            if (layout_.width == 1) x[end.to + k] = x[end.from[k]];
            else std::copy_n(x + end.from[k], layout_.width, x + end.to + k * layout_.width);
        }
    }

    const Quincunx& job_;
    const PlaneLayout layout_;
    std::vector<Stage> stages_;
    std::vector<Index> read_as_loaded_;  // planes
    Index last_read_ = 0;                // how far behind the newest row the last stage reads
};

}  // namespace xwave
