// Levels of lifting along the rows of planes, and perhaps down their columns, with the kernels of kernels/ladder.hpp.
//
// A tile takes its rows down the ladder into scratch, mirrors them there, and lifts them along into their places.

#pragma once

#include <optional>
#include <vector>

#include "../infra/scratch.hpp"
#include "../infra/threads.hpp"
#include "../kernels/kernels.hpp"

namespace xwave {

// The arrays of one level. Band 2i + j has the rows of parity i and the columns of parity j.
template <class T>
struct Planes {
    Index rows, columns;  // of the signal; there is one row unless the columns are lifted
    T *signal, *bands[4];
};

template <class T>
struct Ladders {
    std::optional<Ladder<T>> down;
    Ladder<T> along;
    bool merge;
    T ends[2];  // the first and last sample of an axis are multiplied by these, before the steps and after
    Index items;
    std::vector<Planes<T>> levels;  // in the order they run
};

template <class T>
class LadderRunner {
  public:
    static constexpr Index kColumns = 8192 / sizeof(T);

    LadderRunner(const Kernels<T>& kernels, const Ladders<T>& job, Scratch<T>& scratch)
        : kernels_(kernels), job_(job), lines_(scratch.zeroed((2 + kLongestLadder) * kPitch)) {}

    // `columns` begins at an even one, and holds at most kColumns.
    void run(const Planes<T>& level, Index item, Range rows, Range columns) {
        level_ = &level, item_ = item, columns_ = columns;
        read_ = {most(columns.begin - kHalo, 0), least(columns.end + kHalo, level.columns)};
        mirror_count_ = 0;
        for (const Range side : {Range{columns.begin - kHalo, 0}, Range{level.columns, columns.end + kHalo}}) {
            for (Index c = side.begin; c < side.end; ++c)
                mirrors_[mirror_count_++] = {held(0, c), held(0, mirrored(c, level.columns))};
        }
        if (!job_.down) {
            for (int half = 0; half <= job_.merge; ++half)
                kernels_.scale(source(0, half), line(0, half), 1, width(half));
            return finish(0, 0);
        }
        const Ladder<T>& ladder = *job_.down;
        for (Index s = rows.begin - ladder.steps - ((rows.begin ^ ladder.odd) & 1); s - ladder.steps < rows.end;
             s += 2) {
            const Index in[2] = {mirrored(s, level.rows), mirrored(s + 1, level.rows)}, out = s - ladder.steps;
            const auto after = [&](Index row) { return ladder.gains[row & 1] * end_factor(row, 1); };
            for (int half = 0; half <= job_.merge; ++half) {
                kernels_.ladder_down[ladder.steps / 2 - 1](ladder,
                                                           {{source(in[0], half), source(in[1], half)},
                                                            {line(0, half), line(1, half)},
                                                            lines_ + 2 * kPitch + half * kLongestLadder * kPitch / 2,
                                                            width(half),
                                                            2 * level.columns * Index{sizeof(T)} >> 2 * job_.merge,
                                                            {end_factor(in[0], 0), end_factor(in[1], 0)},
                                                            {after(out), after(out + 1)}});
            }
            for (int i = 0; i < 2; ++i) {
                if (rows.begin <= out + i && out + i < rows.end) finish(i, out + i);
            }
        }
    }

  private:
    // The kernels read whole vectors beyond the halo, to no effect.
    static constexpr Index kHalo = kLongestLadder, kMargin = 3 * kWidestBytes / sizeof(T),
                           kPitch = kColumns + 4 * kMargin;

    static Index mirrored(Index i, Index n) {
        while (i < 0 || i >= n) i = i < 0 ? -i : 2 * (n - 1) - i;
        return i;
    }

    T end_factor(Index row, int stage) const { return row == 0 || row == level_->rows - 1 ? job_.ends[stage] : 1; }

    // Where a sample lies in the signal, or in the bands.
    [[gnu::always_inline]] T* address(bool in_bands, Index row, Index column) const {
        const Planes<T>& p = *level_;
        if (!in_bands) return p.signal + (item_ * p.rows + row) * p.columns + column;
        const Index rows = (p.rows + 1 - (row & 1)) / 2, columns = (p.columns + 1 - (column & 1)) / 2;
        return p.bands[2 * (row & 1) + (column & 1)] + (item_ * rows + row / 2) * columns + column / 2;
    }

    // Where one lies in line i of the scratch. For a merge, each half of a line has the samples of one parity.
    T* held(int i, Index column) const {
        const Index at = column - columns_.begin;
        return lines_ + i * kPitch + kMargin + (job_.merge ? (at & 1) * (kPitch / 2) + (at >> 1) : at);
    }

    const T* source(Index row, int half) const { return address(job_.merge, row, read_.begin + half); }
    T* line(int i, int half) const { return held(i, read_.begin + half); }
    Index width(int half) const { return job_.merge ? (length(read_) + 1 - half) / 2 : length(read_); }

    void finish(int i, Index row) const {
        const Index n = level_->columns;
        for (const Index end : {Index{0}, n - 1}) {
            if (job_.ends[0] != 1 && read_.begin <= end && end < read_.end) *held(i, end) *= job_.ends[0];
        }
        for (Index k = 0; k < mirror_count_; ++k) mirrors_[k].first[i * kPitch] = mirrors_[k].second[i * kPitch];
        const Index first = columns_.begin;
        kernels_.ladder_along[job_.along.steps / 2 - 1][job_.merge](
            job_.along, {{held(i, first), held(i, first + 1)},
                         {address(!job_.merge, row, first), address(!job_.merge, row, first + 1)},
                         length(columns_)});
        for (const Index end : {Index{0}, n - 1}) {
            if (job_.ends[1] != 1 && first <= end && end < columns_.end)
                *address(!job_.merge, row, end) *= job_.ends[1];
        }
    }

    const Kernels<T>& kernels_;
    const Ladders<T>& job_;
    T* const lines_;  // two of them, and the state of the ladder down
    const Planes<T>* level_ = nullptr;
    Index item_ = 0;
    Range columns_{}, read_{};
    std::pair<T*, T*> mirrors_[2 * kHalo];  // in line 0, the samples past the ends, and those that they copy
    Index mirror_count_ = 0;
};

template <class T>
void run_ladders(const Kernels<T>& kernels, const Ladders<T>& job, Index allowed) {
    constexpr Index kColumns = LadderRunner<T>::kColumns, kSharedRows = 128;
    const auto bytes = [&](const Planes<T>& level) { return job.items * level.rows * level.columns * sizeof(T); };
    const Index threads = threads_for(most(bytes(job.levels.front()), bytes(job.levels.back())), allowed);
    std::vector<Scratch<T>> scratch(threads);
    const auto tile = [](Index i, Index size, Index n) { return Range{i * size, least((i + 1) * size, n)}; };
    if (job.items >= 4 * threads || threads == 1) {
        return in_parallel(threads, job.items, [&](Index thread, Range items) {
            LadderRunner<T> runner(kernels, job, scratch[thread]);
            for (Index item = items.begin; item < items.end; ++item) {
                for (const Planes<T>& level : job.levels) {
                    for (Index i = 0; i * kColumns < level.columns; ++i)
                        runner.run(level, item, {0, level.rows}, tile(i, kColumns, level.columns));
                }
            }
        });
    }
    for (const Planes<T>& level : job.levels) {  // a few large items: threads share each level
        const Index across = ceil_div(level.columns, kColumns), down = ceil_div(level.rows, kSharedRows);
        in_parallel(threads_for(bytes(level), threads), job.items * down * across, [&](Index thread, Range units) {
            LadderRunner<T> runner(kernels, job, scratch[thread]);
            for (Index unit = units.begin; unit < units.end; ++unit) {
                runner.run(level, unit / across / down, tile(unit / across % down, kSharedRows, level.rows),
                           tile(unit % across, kColumns, level.columns));
            }
        });
    }
}

}  // namespace xwave
