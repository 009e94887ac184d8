// The derivative of ⟨bands, analysis of a signal⟩ for the taps of one decimated level.
//
// The signal goes forward through the passes and the bands go back, a slab at a time, and they meet at each pass.
// That is half the work of an analysis and of a synthesis, so one of those can be finished on the way.

#pragma once

#include <utility>

#include "batch.hpp"

namespace xwave {

template <class T>
class Correlator {
  public:
    // `adjoint` is that of `analysis`. The arrays are the signal and the bands. What is to be `made` is nothing, the
    // analysis of the signal, or one array: the adjoint of the bands, for which each range must be a whole item's.
    Correlator(const Kernels<T>& kernels, const Program<T>& analysis, const Program<T>& adjoint,
               const std::vector<Operand<T>>& arrays, const std::vector<Operand<T>>& made)
        : kernels_(kernels),
          analysis_(analysis),
          adjoint_(adjoint),
          arrays_(arrays),
          made_(made),
          forward_(kernels, analysis),
          back_(kernels, adjoint),
          slabs_(analysis.filters.size()) {}

    // Add the terms of `count` items, in lanes if they are several, and of a range of their bands' first axis.
    // For each pass, `sums` has a row for each filter, with the taps reversed.
    void add(Index first, Index count, Range range, double* sums) {
        const Index given = arrays_.size(), all = given + made_.size();
        const auto array = [&](Index i) -> const Operand<T>& { return i < given ? arrays_[i] : made_[i - given]; };
        T** starts = starts_.room(all);
        T* memory = count > 1 ? together_.room((numbers_in_all(arrays_) + numbers_in_all(made_)) * count) : nullptr;
        const auto items = [&](Index i) {
            return Items<T>{array(i).item(first), starts[i], count, array(i).numbers, array(i).stride};
        };
        for (Index i = 0; i < all; ++i) {
            starts[i] = count > 1 ? memory : array(i).item(first);
            if (count == 1) continue;
            if (i < given) kernels_.gather(items(i));
            memory += array(i).numbers * count;
        }
        spread_ = count, to_made_ = made_.size() > 1 ? given - 1 : 0;
        const Stage<T>& stage = analysis_.levels[0][0];
        const Index width = stage.inner * count, rows = 2 * ceil_div(kSlab, 2 * width), half = stage.size * width;
        T* halves = made_.size() == 1 && given > 3 ? halves_.room(2 * half) : nullptr;
        for (Index k = range.begin; k < range.end; k += rows) {
            Watcher::count(4 * rows * width * analysis_.filters[0].taps);
            meet(0, starts[0], starts + 1, k * stage.inner_out * count, 1, {k, least(k + rows, range.end)}, sums,
                 {nullptr, halves ? halves + k * width : nullptr, half});
        }
        if (made_.size() == 1)
            go_back(0, halves ? halves : starts[1], halves ? halves + half : starts[2], 1, starts[given]);
        for (Index i = given; i < all && count > 1; ++i) kernels_.scatter(items(i));
    }

  private:
    static constexpr Index kSlab = 16384 / sizeof(T);

    // Where a pass writes the adjoint of its bands, if at all: the signal, or its two halves, `apart` numbers apart.
    struct Back {
        T *signal, *halves;
        Index apart;
    };

    // Do pass p and those after it on some lines of `x`, whose bands start `at` a number.
    void meet(Index p, const T* x, T* const* bands, Index at, Index lines, Range range, double* sums, Back to) {
        const Level<T>& level = analysis_.levels[0];
        const Index later = level.size() - p - 1, taps = analysis_.filters[p].taps;
        const Index width = level[p].inner * spread_, line = length(range) * width, half = lines * line;
        const auto analyze = [&](T* low, T* high) {
            forward_.run(analysis_.filters[p], level[p], {{x}, {low, high}, lines, line, width, range});
        };
        T* halves[] = {bands[0] + at, bands[1] + at};
        if (later) {
            T* slab = slabs_[p].room(4 * half);
            analyze(slab, slab + half);
            for (Index i = 0; i < 2; ++i) {
                halves[i] = to.halves ? to.halves + i * to.apart : slab + (2 + i) * half;
                meet(p + 1, slab + i * half, bands + (i << later), at, lines * length(range) * level[p + 1].outer,
                     {0, level[p + 1].size}, sums + 2 * taps, {halves[i], nullptr, 0});
            }
        } else if (to_made_) {
            analyze(bands[to_made_] + at, bands[to_made_ + 1] + at);
        }
        const Range window{2 * range.begin + level[p].offset - taps + 1, 2 * range.end + level[p].offset - 1};
        const Dots<T> job{nullptr, {halves[0], halves[1]}, sums, taps, lines, line, line, 0, 0};
        if (width >= kernels_.lanes) across_rows(x, level[p].input_edges(), width, window, job);
        else along_lines(x, level[p].input_edges(), width, window, job, is_in_pairs(analysis_.filters[p], level[p]));
        if (to.signal) go_back(p, halves[0], halves[1], lines, to.signal);
    }

    void go_back(Index p, const T* low, const T* high, Index lines, T* y) {
        const Stage<T>& stage = adjoint_.levels[0][p];
        const Index width = analysis_.levels[0][p].inner * spread_;
        back_.run(adjoint_.filters[p], stage, {{low, high}, {y}, lines, stage.size * width, width, {0, stage.size}});
    }

    // The job comes with a run for each line.
    void across_rows(const T* x, const Edges<T>& edges, Index width, Range window, Dots<T> job) {
        const Index lines = job.runs, line = job.count;
        const T** in = sources_.room(length(window));
        T* spare = spare_.room((most(-window.begin, 0) + most(window.end - edges.n, 0)) * width);
        job.in = in, job.runs = line / width, job.count = job.stride = width, job.advance = 2;
        for (Index k = 0; k < lines; ++k, x += edges.n * width, job.bands[0] += line, job.bands[1] += line) {
            T* room = spare;
            for (Index i = window.begin; i < window.end; ++i) {
                const bool inside = 0 <= i && i < edges.n;
                in[i - window.begin] = inside ? x + i * width : room;
                if (!inside) copy_sample(x, edges, width, i, room), room += width;
            }
            kernels_.dots(job);
        }
    }

    void along_lines(const T* x, Edges<T> edges, Index width, Range window, Dots<T> job, bool in_pairs) {
        if (in_pairs && job.runs > 1) window.end = edges.n *= job.runs, job.count *= job.runs, job.runs = 1;
        constexpr Index kAlign = kWidestBytes / sizeof(T);
        const Index phase = (ceil_div(length(window) / 2 * width, kAlign) + 1) * kAlign;
        const T** in = sources_.room(job.taps);
        T* phases = spare_.room(2 * phase * job.runs);
        for (Index j = 0; j < job.taps; ++j) in[j] = phases + j % 2 * phase + j / 2 * width;
        if (width == 1 && edges.form == Form::copies && edges.n >= 4 * kernels_.lanes) {
            deal_lines(x, edges, window, job.runs, phases, phase);
        } else {
            for (Index k = 0; k < job.runs; ++k)
                deal_samples(kernels_, x + k * edges.n * width, edges, width, window, phases + 2 * k * phase, phase);
        }
        job.in = in, job.pitch = 2 * phase;
        kernels_.dots(job);
    }

    // `deal_samples` for many lines. Each sample near an end is looked up once for all of them.
    void deal_lines(const T* x, const Edges<T>& edges, Range window, Index lines, T* to, Index phase) {
        const Index first = window.begin < 0 ? window.begin & 1 : window.begin;
        const Index pairs = most(least(window.end, edges.n) - first, 0) / 2 & -kernels_.lanes;
        for (Index k = 0; k < lines && pairs; ++k)
            kernels_.deal[0][0](x + k * edges.n + first, to + 2 * k * phase + (first - window.begin) / 2, phase, pairs);
        for (const Range side : {Range{window.begin, least(first, window.end)}, Range{first + 2 * pairs, window.end}}) {
            for (Index i = side.begin; i < side.end; ++i) {
                const bool inside = 0 <= i && i < edges.n;
                const Edge<T>* edge = inside ? nullptr : edge_at(edges, i);
                const T* from = inside ? x + i : edge ? x + edge->index[0] : nullptr;
                T* y = to + (i - window.begin) % 2 * phase + (i - window.begin) / 2;
                for (Index k = 0; k < lines; ++k) y[2 * k * phase] = from ? from[k * edges.n] : 0;
            }
        }
    }

    const Kernels<T>& kernels_;
    const Program<T>&analysis_, &adjoint_;
    const std::vector<Operand<T>>&arrays_, &made_;
    PassRunner<T> forward_, back_;
    std::vector<Scratch<T>> slabs_;
    Scratch<T> together_, halves_, spare_;
    Scratch<T*> starts_;
    Scratch<const T*> sources_;
    Index spread_ = 1;
    Index to_made_ = 0;  // in `starts_`, from a band that is given to the one that is made
};

// Return the sums of `Correlator::add` for the batch. Its parts depend on the shape alone, and so does the rounding.
template <class T>
std::vector<double> correlate(const Kernels<T>& kernels, const Program<T>& analysis, const Program<T>& adjoint,
                              const std::vector<Operand<T>>& arrays, std::vector<Operand<T>> made, Index allowed) {
    constexpr Index kPart = 1 << 16, kLargestWhole = 1 << 19, kEnoughItems = 8;  // the first two in numbers
    const Index items = analysis.items, numbers = arrays[0].numbers, size = analysis.levels[0][0].size;
    const bool even = std::all_of(made.begin(), made.end(), [](const Operand<T>& a) { return a.inner.empty(); });
    const Index group = most(even ? items_in_lanes(kernels, analysis, arrays, items) : 0, 1);
    const Index together = group * ceil_div(kPart, group * numbers);
    const Index pieces = items >= kEnoughItems && numbers <= kLargestWhole ? 1 : least(ceil_div(numbers, kPart), size);
    if (made.size() == 1 && pieces > 1) {
        made.insert(made.end(), arrays.begin() + 1, arrays.end());
        run_batch(kernels, adjoint, std::exchange(made, {}), items, allowed);
    }
    const Index parts = ceil_div(items, together) * pieces,
                threads = threads_for(2 * items * numbers * sizeof(T), allowed);
    Index count = 0;
    for (const Filter<T>& filter : analysis.filters) count += 2 * filter.taps;
    std::vector<double> sums(parts * count);
    const auto add_parts = [&](Correlator<T>& correlator, Range some) {
        std::vector<double> own(count);
        for (Index part = some.begin; part < some.end; ++part) {
            const Index piece = part % pieces, first = part / pieces * together, end = least(first + together, items);
            std::fill(own.begin(), own.end(), 0.0);
            for (Index item = first, n; item < end; item += n) {
                n = std::clamp((end - item) & -kernels.lanes, Index{1}, group);
                correlator.add(item, n, {size * piece / pieces, size * (piece + 1) / pieces}, own.data());
            }
            std::copy(own.begin(), own.end(), sums.begin() + part * count);
        }
    };
    with_a_worker_each<Correlator<T>>(threads, parts, add_parts, kernels, analysis, adjoint, arrays, made);
    for (Index i = count; i < parts * count; ++i) sums[i % count] += sums[i];
    sums.resize(count);
    return sums;
}

}  // namespace xwave
