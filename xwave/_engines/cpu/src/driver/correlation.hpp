// The derivative of ⟨bands, analysis of a signal⟩ for the taps of one decimated level.
//
// The signal goes forward through the passes and the bands go back, a slab at a time, and they meet at each pass.

#pragma once

#include "batch.hpp"

namespace xwave {

template <class T>
class Correlator {
  public:
    // `adjoint` is that of `analysis`. The arrays are the signal and the bands.
    Correlator(const Kernels<T>& kernels, const Program<T>& analysis, const Program<T>& adjoint,
               const std::vector<Operand<T>>& arrays)
        : kernels_(kernels),
          analysis_(analysis),
          adjoint_(adjoint),
          arrays_(arrays),
          forward_(kernels, analysis),
          back_(kernels, adjoint),
          slabs_(analysis.filters.size()) {}

    // Add the terms of `count` items, in lanes if they are several, and of a range of their bands' first axis.
    // For each pass, `sums` has a row for each filter, with the taps reversed.
    void add(Index first, Index count, Range range, double* sums) {
        const Index arrays = arrays_.size();
        const T** starts = starts_.room(arrays);
        T* memory = count > 1 ? together_.room(numbers_in_all(arrays_) * count) : nullptr;
        for (Index i = 0; i < arrays; ++i) {
            starts[i] = count > 1 ? memory : arrays_[i].item(first);
            if (count == 1) continue;
            kernels_.gather({arrays_[i].item(first), memory, count, arrays_[i].numbers, arrays_[i].stride});
            memory += arrays_[i].numbers * count;
        }
        spread_ = count;
        const Stage<T>& stage = analysis_.levels[0][0];
        const Index rows = 2 * ceil_div(kSlab, 2 * stage.inner * count);
        for (Index k = range.begin; k < range.end; k += rows) {
            Watcher::count(4 * rows * stage.inner * count * analysis_.filters[0].taps);
            meet(0, starts[0], starts + 1, k * stage.inner_out * count, 1, {k, least(k + rows, range.end)}, sums,
                 nullptr);
        }
    }

  private:
    static constexpr Index kSlab = 16384 / sizeof(T);

    // Do pass p and those after it on some lines of `x`, whose bands start `at` a number. Write their adjoint to `y`.
    void meet(Index p, const T* x, const T* const* bands, Index at, Index lines, Range range, double* sums, T* y) {
        const Level<T>& level = analysis_.levels[0];
        const Index later = level.size() - p - 1, taps = analysis_.filters[p].taps;
        const Index width = level[p].inner * spread_, line = length(range) * width, half = lines * line;
        const T* halves[] = {bands[0] + at, bands[1] + at};
        if (later) {
            T* slab = slabs_[p].room(4 * half);
            forward_.run(analysis_.filters[p], level[p], {{x}, {slab, slab + half}, lines, line, width, range});
            for (Index i = 0; i < 2; ++i) {
                halves[i] = slab + (2 + i) * half;
                meet(p + 1, slab + i * half, bands + (i << later), at, lines * length(range) * level[p + 1].outer,
                     {0, level[p + 1].size}, sums + 2 * taps, slab + (2 + i) * half);
            }
        }
        const Range window{2 * range.begin + level[p].offset - taps + 1, 2 * range.end + level[p].offset - 1};
        const Dots<T> job{nullptr, {halves[0], halves[1]}, sums, taps, lines, line, line, 0, 0};
        if (width >= kernels_.lanes) across_rows(x, level[p].input_edges(), width, window, job);
        else along_lines(x, level[p].input_edges(), width, window, job, is_in_pairs(analysis_.filters[p], level[p]));
        if (!y) return;
        const Stage<T>& stage = adjoint_.levels[0][p];
        back_.run(adjoint_.filters[p], stage,
                  {{halves[0], halves[1]}, {y}, lines, stage.size * width, width, {0, stage.size}});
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
        const Index phase = length(window) / 2 * width + kWidestBytes / sizeof(T);
        const T** in = sources_.room(job.taps);
        T* phases = spare_.room(2 * phase * job.runs);
        for (Index j = 0; j < job.taps; ++j) in[j] = phases + j % 2 * phase + j / 2 * width;
        for (Index k = 0; k < job.runs; ++k)
            deal_samples(kernels_, x + k * edges.n * width, edges, width, window, phases + 2 * k * phase, phase);
        job.in = in, job.pitch = 2 * phase;
        kernels_.dots(job);
    }

    const Kernels<T>& kernels_;
    const Program<T>&analysis_, &adjoint_;
    const std::vector<Operand<T>>& arrays_;
    PassRunner<T> forward_, back_;
    std::vector<Scratch<T>> slabs_;
    Scratch<T> together_, spare_;
    Scratch<const T*> starts_, sources_;
    Index spread_ = 1;
};

// Return the sums of `Correlator::add` for the batch. Its parts depend on the shape alone, and so does the rounding.
template <class T>
std::vector<double> correlate(const Kernels<T>& kernels, const Program<T>& analysis, const Program<T>& adjoint,
                              const std::vector<Operand<T>>& arrays, Index allowed) {
    constexpr Index kPart = 1 << 16;  // numbers
    const Index items = analysis.items, numbers = arrays[0].numbers, size = analysis.levels[0][0].size;
    const Index group = most(items_in_lanes(kernels, analysis, arrays, items), 1);
    const Index together = group * ceil_div(kPart, group * numbers), pieces = least(ceil_div(numbers, kPart), size);
    const Index parts = ceil_div(items, together) * pieces,
                threads = threads_for(2 * items * numbers * sizeof(T), allowed);
    Index count = 0;
    for (const Filter<T>& filter : analysis.filters) count += 2 * filter.taps;
    std::vector<double> sums(parts * count);
    std::vector<std::unique_ptr<Correlator<T>>> workers(threads);
    in_parallel(threads, parts, [&](Index thread, Range some) {
        if (!workers[thread]) workers[thread] = std::make_unique<Correlator<T>>(kernels, analysis, adjoint, arrays);
        std::vector<double> own(count);
        for (Index part = some.begin; part < some.end; ++part) {
            const Index piece = part % pieces, first = part / pieces * together, end = least(first + together, items);
            std::fill(own.begin(), own.end(), 0.0);
            for (Index item = first, n; item < end; item += n) {
                n = std::clamp((end - item) & -kernels.lanes, Index{1}, group);
                workers[thread]->add(item, n, {size * piece / pieces, size * (piece + 1) / pieces}, own.data());
            }
            std::copy(own.begin(), own.end(), sums.begin() + part * count);
        }
    });
    for (Index i = count; i < parts * count; ++i) sums[i % count] += sums[i];
    sums.resize(count);
    return sums;
}

}  // namespace xwave
