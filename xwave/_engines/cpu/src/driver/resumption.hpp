// Analyse lines that lie in two pieces, a stream's history and its new block, without joining them.
//
// A line is cut into tiles, each of which goes through all levels. They overlap, and write equal values where they do.

#pragma once

#include "batch.hpp"

namespace xwave {

template <class T>
class Resumer {
  public:
    // The arrays are as in batch.hpp, with the block for the signal.
    Resumer(const Kernels<T>& kernels, const Program<T>& program, const Operand<T>& history,
            const std::vector<Operand<T>>& arrays)
        : pass_(kernels, program),
          program_(program),
          filter_(program.filters[0]),
          history_(history),
          arrays_(arrays),
          width_(stage(0).inner),
          depth_(program.levels.size()),
          made_(depth_) {}

    void run(Index item, Index tile, Index tiles) {
        const Index coarsest = stage(depth_ - 1).size;
        made_.back() = {coarsest * tile / tiles, coarsest * (tile + 1) / tiles};
        for (Index l = depth_ - 1; l > 0; --l) made_[l - 1] = pass_.samples_read(filter_, stage(l), made_[l]);
        Watcher::count(4 * length(made_[0]) * width_ * filter_.taps);
        const T* x = nullptr;
        for (Index l = 0; l < depth_; ++l) {
            T* low = l + 1 < depth_ ? carried_[l % 2].room(length(made_[l]) * width_)
                                    : arrays_[1].item(item) + made_[l].begin * width_;
            T* high = arrays_[2 + l].item(item) + made_[l].begin * width_;
            l ? split(l, x, made_[l - 1], low, high, made_[l]) : split_pieces(item, low, high);
            x = low;
        }
    }

  private:
    const Stage<T>& stage(Index l) const { return program_.levels[l][0]; }

    // Make a `range` of both bands of level l, from the samples of its input that are `held` at x.
    void split(Index l, const T* x, Range held, T* low, T* high, Range range) {
        Stage<T> part{};
        part.n = length(held), part.size = stage(l).size, part.offset = stage(l).offset - held.begin;
        if (length(range) > 0) pass_.run(filter_, part, {{x}, {low, high}, 1, 0, width_, range});
    }

    // Only the outputs that read the history need a copy of their samples.
    void split_pieces(Index item, T* low, T* high) {
        const Index old = history_.numbers / width_, n = stage(0).n, joined = least(old + filter_.taps, n);
        const Range all = made_[0];
        const Index seam = std::clamp(ceil_div(old + filter_.taps - 1 - stage(0).offset, 2), all.begin, all.end);
        if (seam > all.begin) {
            T* start = start_.room(joined * width_);
            std::copy_n(arrays_[0].item(item), (joined - old) * width_,
                        std::copy_n(history_.item(item), old * width_, start));
            split(0, start, {0, joined}, low, high, {all.begin, seam});
        }
        const Index further = (seam - all.begin) * width_;
        split(0, arrays_[0].item(item), {old, n}, low + further, high + further, {seam, all.end});
    }

    PassRunner<T> pass_;
    const Program<T>& program_;
    const Filter<T>& filter_;
    const Operand<T>& history_;
    const std::vector<Operand<T>>& arrays_;
    const Index width_, depth_;
    std::vector<Range> made_;  // of each level, by the present tile
    Scratch<T> start_, carried_[2];
};

template <class T>
void resume(const Kernels<T>& kernels, const Program<T>& program, const Operand<T>& history,
            const std::vector<Operand<T>>& arrays, Index allowed) {
    constexpr Index kTileBytes = 1 << 16;
    const Index bytes = arrays[0].numbers * sizeof(T), coarsest = program.levels.back()[0].size;
    const Index tiles = most(least(bytes / kTileBytes, coarsest / (8 * program.filters[0].taps)), 1);
    in_parallel(threads_for(2 * program.items * bytes, allowed), program.items * tiles, [&](Index, Range some) {
        Resumer<T> resumer(kernels, program, history, arrays);
        for (Index i = some.begin; i < some.end; ++i) resumer.run(i / tiles, i % tiles, tiles);
    });
}

}  // namespace xwave
