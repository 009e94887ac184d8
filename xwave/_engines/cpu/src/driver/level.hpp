// Run the passes of one level together. A few rows at a time go through the outermost pass into slabs of scratch,
// and on through the other passes while they are in cache, so no half-transformed array is ever stored.

#pragma once

#include "../infra/watch.hpp"
#include "pass.hpp"

namespace xwave {

// The bands of a level have one shape, so one position serves them all.
template <class T>
struct Bands {
    T* const* arrays;
    Index at;

    T* operator[](Index band) const { return arrays[band] + at; }
    Bands from(Index band, Index further) const { return {arrays + band, at + further}; }
};

template <class T>
class LevelRunner {
  public:
    PassRunner<T> pass;

    LevelRunner(const Kernels<T>& kernels, const Program<T>& program)
        : pass(kernels, program),
          program_(program),
          slabs_bytes_(kernels.lanes * sizeof(T) == kWidestBytes ? 16384 : 65536),
          slabs_(program.filters.size() - 1) {
        for (const Filter<T>& filter : program.filters)
            products_ = (program.synthesis ? 1 : 2) * products_ + 2 * filter.taps;
    }

    // Make the outputs that lie in `range` along the first axis. Every number of the item is `spread` numbers.
    void run(const Level<T>& level, T* signal, T* const* bands, Range range, Index spread) {
        level_ = &level, spread_ = spread;
        const Index each = level[0].inner_out * spread * products_;
        const Index piece =
            length(range) * each <= kPiece ? length(range) : kFewestRows * ceil_div(kPiece, kFewestRows * each);
        for (Range some{0, range.begin}; some.end < range.end;) {
            some = {some.end, least(some.end + piece, range.end)};
            Watcher::count(length(some) * each);
            const Index at = some.begin * level[0].inner_out * spread;
            if (program_.synthesis) synthesize(0, {bands, 0}, signal + at, 1, some);
            else analyze(0, signal, {bands, at}, 1, some);
        }
    }

  private:
    static constexpr Index kWideRowsBytes = 65536, kLongRow = 16 * kWidestBytes / sizeof(T);

    static constexpr Index kPiece = 4 * Watcher::kProductsBetweenLooks, kFewestRows = 16;

    struct Slabs {
        Scratch<T> numbers;
        Scratch<T*> starts;
    };

    // Return `count` slabs for pass p, of `numbers` each. They are aligned `like` the input, if that is given, so that
    // a kernel's loads and stores can both be.
    T** slabs(Index p, Index count, Index numbers, const T* like = nullptr) {
        constexpr Index kAlign = kWidestBytes / sizeof(T);
        const Index pitch = ceil_div(numbers, kAlign) * kAlign;
        const Index skew = reinterpret_cast<std::size_t>(like) % kWidestBytes / sizeof(T);
        T *memory = slabs_[p].numbers.room(count * pitch + skew) + skew, **starts = slabs_[p].starts.room(count);
        for (Index i = 0; i < count; ++i) starts[i] = memory + i * pitch;
        return starts;
    }

    // Return how many rows go into each of `count` slabs: a multiple of what the kernel makes in one sweep.
    Index rows_at_once(Index count, Index width) const {
        const Index bytes = width * sizeof(T), pair = program_.synthesis ? 2 : 1;
        return count * bytes > kWideRowsBytes ? pair : 2 * pair * most(slabs_bytes_ / (2 * pair * count * bytes), 1);
    }

    bool is_last(Index p) const { return p + 1 == static_cast<Index>(level_->size()); }
    Index bands_after(Index p) const { return Index{1} << (level_->size() - p - 1); }
    Range everything(Index p) const { return {0, (*level_)[p].size}; }

    // Apply pass p and those after it to `count` lines.
    void analyze(Index p, const T* x, Bands<T> bands, Index count, Range range) {
        const Stage<T>& stage = (*level_)[p];
        const Filter<T>& filter = program_.filters[p];
        const Index width = stage.inner * spread_, width_out = stage.inner_out * spread_;
        if (is_last(p))
            return pass.run(filter, stage, {{x}, {bands[0], bands[1]}, count, stage.size * width, width, range});
        const Stage<T>& next = (*level_)[p + 1];
        const bool pads = program_.decimated && is_last(p + 1) && next.outer == 1 &&
                          next.inner * spread_ <= kWidestSample && next.n > 2 &&
                          !is_in_pairs(program_.filters[p + 1], next);
        const Range padded = pads ? pass.padded_range(program_.filters[p + 1], next) : Range{0, next.n};
        const Index sample = next.inner * spread_, gap = (length(padded) - next.n) * sample,
                    lead = -padded.begin * sample;
        const Index rows = least(rows_at_once(2, width), length(range));
        T** halves =
            slabs(p, 2, rows * (width + gap), width * sizeof(T) % kWidestBytes || width < kLongRow ? nullptr : x);
        for (Index line = 0; line < count; ++line) {
            for (Index k = range.begin; k < range.end; k += rows) {
                const Range some{k, least(k + rows, range.end)};
                pass.run(filter, stage,
                         {{x + line * stage.n * width}, {halves[0] + lead, halves[1] + lead}, 1, 0, width, some, gap});
                for (Index half = 0; half < 2; ++half) {
                    const Bands<T> to =
                        bands.from(half * bands_after(p), (line * stage.size + k - range.begin) * width_out);
                    if (pads) {
                        pass.run_padded(program_.filters[p + 1], next, padded, halves[half],
                                        {{}, {to[0], to[1]}, length(some), width_out, sample, everything(p + 1)});
                    } else {
                        analyze(p + 1, halves[half], to, length(some) * next.outer, everything(p + 1));
                    }
                }
            }
        }
    }

    void synthesize(Index p, Bands<T> bands, T* y, Index count, Range range) {
        const Stage<T>& stage = (*level_)[p];
        const Filter<T>& filter = program_.filters[p];
        const Index width = stage.inner * spread_, width_out = stage.inner_out * spread_, half = bands_after(p);
        if (is_last(p))
            return pass.run(filter, stage, {{bands[0], bands[1]}, {y}, count, stage.size * width, width, range});
        // Where no two pairs of outputs share a row, as with Haar, the later axes can go first at no cost. That is
        // the reverse of analysis, and it rounds as PyWavelets does.
        const bool reversed =
            program_.decimated && filter.taps == 2 && stage.offset == 0 && !stage.folds && stage.size <= 2 * stage.n;
        const Index rows = least(rows_at_once(half, width), length(range) + length(range) % 2 + 2);
        T** parts = reversed ? slabs(p, 2, rows / 2 * width_out) : slabs(p, half, rows * width);
        const Index outer = (*level_)[p + 1].outer;
        for (Index line = 0; line < count; ++line) {
            const Bands<T> from = bands.from(0, line * stage.n * width);
            for (Range some{0, range.begin}; some.end < range.end;) {
                some = {some.end, least(some.end + rows - ((some.end + stage.offset) & 1), range.end)};  // whole pairs
                T* to = y + (line * stage.size + some.begin - range.begin) * width_out;
                if (reversed) {
                    const Index first = some.begin / 2, lines = (ceil_div(some.end, 2) - first) * outer;
                    for (Index i = 0; i < 2; ++i) {
                        synthesize(p + 1, from.from(i * half, first * width), parts[i], lines, everything(p + 1));
                    }
                    const Range within{some.begin - 2 * first, some.end - 2 * first};
                    pass.run(filter, stage, {{parts[0], parts[1]}, {to}, 1, 0, width_out, within});
                } else {
                    for (Index i = 0; i < half; ++i) {
                        pass.run(filter, stage, {{from[i], from[half + i]}, {parts[i]}, 1, 0, width, some});
                    }
                    synthesize(p + 1, {parts, 0}, to, length(some) * outer, everything(p + 1));
                }
            }
        }
    }

    const Program<T>& program_;
    // The widest vectors want slabs in the first-level cache. Narrower ones gain more from fewer, longer calls.
    const Index slabs_bytes_;
    std::vector<Slabs> slabs_;  // for each pass but the last
    const Level<T>* level_ = nullptr;
    Index spread_ = 1, products_ = 0;  // about so many for each number of a band
};

}  // namespace xwave
