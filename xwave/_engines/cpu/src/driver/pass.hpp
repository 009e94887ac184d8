// Run one pass over some lines: choose the kernel, and give it the samples outside the line.

#pragma once

#include <algorithm>

#include "../infra/scratch.hpp"
#include "phases.hpp"
#include "scattered.hpp"

namespace xwave {

// Output samples `range` of each of `count` lines. A sample is `width` numbers, and input lines are adjacent.
template <class T>
struct Job {
    const T* in[2];  // the signal, or both bands
    T* out[2];       // both bands, or the signal, at the first sample of `range`
    Index count, out_stride, width;
    Range range;
    Index gap = 0;  // numbers left between output samples, which must then be decimated
};

template <class T>
class PassRunner {
  public:
    Scattered<T> scattered;  // only for decimated passes over one line of wide samples, which do not fold

    PassRunner(const Kernels<T>& kernels, const Program<T>& program)
        : kernels_(kernels), decimated_(program.decimated), synthesis_(program.synthesis) {}

    void run(const Filter<T>& filter, const Stage<T>& stage, const Job<T>& job) {
        if (!decimated_) return around_circle(filter, stage, job);
        decimated(filter, stage, job);
        if (stage.folds && (job.range.begin < stage.unfolded.begin || job.range.end > stage.unfolded.end)) {
            kernels_.fold({filter.weights.data(),
                           filter.taps,
                           stage.n,
                           stage.offset,
                           stage.outside(stage.size),
                           stage.fold_matrix.blocks.data(),
                           static_cast<Index>(stage.fold_matrix.blocks.size()),
                           {job.in[0], job.in[1]},
                           job.out[0],
                           job.count,
                           job.out_stride,
                           job.width,
                           job.range});
        }
    }

    // Lines in scratch can have room around them for their outside samples, and then have no ends to set apart.
    // Return that room for an analysis, as a range of samples that are whole vectors on either side of 0.
    Range padded_range(const Filter<T>& filter, const Stage<T>& stage) const {
        constexpr Index kAlign = kWidestBytes / sizeof(T);
        const Range window = window_of(filter, stage, {0, stage.size});
        return {floor_div(least(window.begin, 0), kAlign) * kAlign,
                ceil_div(most(window.end, stage.n), kAlign) * kAlign};
    }

    // Analyse whole lines that lie in `padded` at `lines`, in place of the job's input.
    void run_padded(const Filter<T>& filter, const Stage<T>& stage, Range padded, T* lines, Job<T> job) {
        const Range window = window_of(filter, stage, {0, stage.size});
        const Edges<T> edges = stage.input_edges();
        const Index pitch = length(padded) * job.width, end = job.count * pitch;
        for (const Range side : {Range{window.begin, 0}, Range{stage.n, window.end}}) {
            for (Index i = side.begin; i < side.end; ++i) {
                const Edge<T>* edge = edge_at(edges, i);
                for (Index g = 0; g < job.width; ++g) {
                    T *x = lines - padded.begin * job.width + g, *to = x + i * job.width;
                    if (edge && edges.form == Form::copies) {
                        const T* from = x + edge->index[0] * job.width;
                        for (Index at = 0; at < end; at += pitch) to[at] = from[at];
                    } else {
                        for (Index at = 0; at < end; at += pitch)
                            to[at] = edge ? edge_value(*edge, edges.form, x + at, job.width) : 0;
                    }
                }
            }
        }
        Stage<T> whole{};
        whole.n = length(padded), whole.size = stage.size, whole.offset = stage.offset - padded.begin;
        job.in[0] = lines;
        decimated(filter, whole, job);
    }

    // Return the samples inside a line that a decimated pass reads to make those in `range`.
    Range samples_read(const Filter<T>& filter, const Stage<T>& stage, Range range) const {
        const Range window = window_of(filter, stage, units_of(stage, range));
        Range read{std::clamp(window.begin, Index{0}, stage.n), std::clamp(window.end, Index{0}, stage.n)};
        for (const Range side :
             {Range{window.begin, least(window.end, 0)}, Range{most(window.begin, stage.n), window.end}}) {
            for (Index i = side.begin; i < side.end; ++i) {
                const Edge<T>* edge = edge_at(stage.input_edges(), i);
                for (int term = 0; edge && term < kEdgeTerms; ++term) {
                    if (edge->weight[term] != 0)
                        read = {least(read.begin, edge->index[term]), most(read.end, edge->index[term] + 1)};
                }
            }
        }
        return read;
    }

  private:
    // Wide rows go in strips, so that a filter's worth of them stays in cache.
    static constexpr Index kStrip = 16384 / sizeof(T);
    static constexpr Index kUnitsAtOnce = 64, kShortRowBytes = 8192;

    // A unit is a sample of both bands in analysis, and two samples of the signal in synthesis.
    Range units_of(const Stage<T>& stage, Range range) const {
        if (!synthesis_) return range;
        return {floor_div(range.begin + stage.offset, 2), ceil_div(range.end + stage.offset, 2)};
    }

    // The output samples that some units make.
    Range outputs_of(const Stage<T>& stage, Range units) const {
        return synthesis_ ? Range{2 * units.begin - stage.offset, 2 * units.end - stage.offset} : units;
    }

    // The input samples that some units read.
    Range window_of(const Filter<T>& filter, const Stage<T>& stage, Range units) const {
        if (synthesis_) return {units.begin - filter.taps / 2 + 1, units.end};
        return {2 * units.begin + stage.offset - filter.taps + 1, 2 * units.end + stage.offset - 1};
    }

    // The units that read nothing outside the line, and make nothing outside `range`.
    Range plain_units(const Filter<T>& filter, const Stage<T>& stage, Range range) const {
        if (synthesis_) {
            return {most(ceil_div(range.begin + stage.offset, 2), filter.taps / 2 - 1),
                    least(floor_div(range.end + stage.offset, 2), stage.n)};
        }
        return {most(range.begin, ceil_div(filter.taps - 1 - stage.offset, 2)),
                least(range.end, floor_div(stage.n + 1 - stage.offset, 2))};
    }

    // Lines without edges are as good as one long line.
    bool joins_lines(const Filter<T>& filter, const Stage<T>& stage, const Job<T>& job) const {
        return job.count > 1 && is_in_pairs(filter, stage) && length(job.range) == stage.size &&
               job.out_stride == stage.size * job.width;
    }

    void decimated(const Filter<T>& filter, const Stage<T>& stage, const Job<T>& job) {
        if (joins_lines(filter, stage, job)) {
            Stage<T> joined{};
            joined.n = job.count * stage.n, joined.size = job.count * stage.size, joined.offset = stage.offset;
            return decimated(filter, joined,
                             {{job.in[0], job.in[1]}, {job.out[0], job.out[1]}, 1, 0, job.width, {0, joined.size}});
        }
        const bool in_panels = scattered.has(job.in[0]) || scattered.has(job.in[1]);
        if (job.width <= kWidestSample && !job.gap && !in_panels && kernels_.lines[job.width - 1][0][0])
            return along_lines(filter, stage, job);
        const Range units = units_of(stage, job.range);
        if (job.width < kernels_.lanes && !job.gap && !in_panels && length(units) >= kernels_.lanes)
            return in_phases(filter, stage, job);
        for (Index line = 0; line < job.count; ++line) {
            for (Range columns{0, 0}; columns.end < job.width;) {
                columns = {columns.end,
                           least(columns.end + kStrip, in_panels ? scattered.panel_end(columns.end) : job.width)};
                for (Index unit = units.begin; unit < units.end; unit += kUnitsAtOnce) {
                    const Patch patch{line, columns, {unit, least(unit + kUnitsAtOnce, units.end)}};
                    synthesis_ ? across_rows<2>(filter, stage, job, patch) : across_rows<1>(filter, stage, job, patch);
                }
            }
        }
    }

    // Cut the units into a middle that is filtered in place, and ends of whole vectors that go through scratch.
    void along_lines(const Filter<T>& filter, const Stage<T>& stage, const Job<T>& job) {
        const Index block = kernels_.lanes / (2 * job.width) * 2;
        const Range all = units_of(stage, job.range), plain = plain_units(filter, stage, job.range);
        Stretch stretches[3];
        Index count = 0, longest = 0;
        const auto add = [&](Range units) {
            if (length(units) <= 0) return;
            const Range window = window_of(filter, stage, units), made = outputs_of(stage, units);
            const Range kept{most(made.begin, job.range.begin), least(made.end, job.range.end)};
            const bool brief = length(units) < block;
            stretches[count++] = {window,
                                  most(length(units), block),
                                  {kept.begin - made.begin, kept.end - made.begin},
                                  kept.begin - job.range.begin,
                                  brief || window.begin < 0 || window.end > stage.n,
                                  brief || length(kept) < length(made)};
            const Stretch& added = stretches[count - 1];
            if (added.continued || added.staged) longest = most(longest, added.units);
        };
        const auto whole_blocks = [&](Index units) { return (units + block - 1) & -block; };
        const Range middle{all.begin + whole_blocks(plain.begin - all.begin),
                           all.end - whole_blocks(all.end - plain.end)};
        if (length(plain) < block || length(middle) <= 0) {
            add(all);
        } else {
            const Index begin = least(middle.begin, plain.end - block);
            add({begin, most(middle.end, begin + block)});
            add({all.begin, middle.begin});
            add({middle.end, all.end});
        }
        constexpr Index kAlign = kWidestBytes / sizeof(T);
        const Index slot = ceil_div((2 * longest + filter.taps) * job.width, kAlign) * kAlign;
        const T* weights = synthesis_ ? filter.weights.data() : filter.patterns[job.width - 1].data()->numbers;
        kernels_.lines[job.width - 1][synthesis_][filter.slot]({weights,
                                                                filter.taps,
                                                                stage.input_edges(),
                                                                stretches,
                                                                count,
                                                                {job.in[0], job.in[1]},
                                                                {job.out[0], job.out[1]},
                                                                job.count,
                                                                stage.n * job.width,
                                                                job.out_stride,
                                                                longest ? windows_.zeroed(8 * slot) : nullptr,
                                                                slot});
    }

    // For samples that are narrower than a vector.
    void in_phases(const Filter<T>& filter, const Stage<T>& stage, const Job<T>& job) {
        constexpr Index kAlign = kWidestBytes / sizeof(T), kUnits = 256;
        const Index width = job.width, pitch = (ceil_div((kUnits + filter.taps / 2) * width, kAlign) + 1) * kAlign;
        const Range all = units_of(stage, job.range);
        const Edges<T> edges = stage.input_edges();
        const T** in = sources_.room(filter.taps);
        T *inputs = spare_rows_.room(4 * pitch), *outputs = inputs + 2 * pitch;
        for (Index j = 0; j < filter.taps; ++j) in[j] = inputs + j % 2 * pitch + j / 2 * width;
        for (Index line = 0; line < job.count; ++line) {
            const Index from = line * stage.n * width;
            for (Index first = all.begin; first < all.end; first += kUnits) {
                const Range units{first, least(first + kUnits, all.end)};
                const Range window = window_of(filter, stage, units), made = outputs_of(stage, units);
                const Range kept{most(made.begin, job.range.begin), least(made.end, job.range.end)};
                const Index to = line * job.out_stride + (kept.begin - job.range.begin) * width;
                T* const out[] = {synthesis_ ? outputs : job.out[0] + to,
                                  synthesis_ ? outputs + pitch : job.out[1] + to};
                if (!synthesis_) deal_samples(kernels_, job.in[0] + from, edges, width, window, inputs, pitch);
                for (Index a = 0; a < 2 && synthesis_; ++a)
                    copy_samples(job.in[a] + from, edges, width, window, inputs + a * pitch);
                kernels_.rows[filter.slot]({filter.weights.data(), filter.taps, in, out, 1, length(units) * width});
                if (synthesis_)
                    weave_samples(outputs, pitch, width, {kept.begin - made.begin, kept.end - made.begin},
                                  job.out[0] + to);
            }
        }
    }

    struct Patch {
        Index line;
        Range columns, units;
    };

    // List the rows that a patch reads and writes. An outside row is an inside one, or is computed in scratch.
    template <Index Inputs>
    void across_rows(const Filter<T>& filter, const Stage<T>& stage, const Job<T>& job, const Patch& patch) {
        const Range window = window_of(filter, stage, patch.units), made = outputs_of(stage, patch.units);
        const Range inside{std::clamp(Index{0}, window.begin, window.end),
                           std::clamp(stage.n, window.begin, window.end)};
        const Index width = length(patch.columns), step = job.width, out_step = step + job.gap;
        const Edges<T> edges = stage.input_edges();
        const T** in = sources_.room(Inputs * length(window));
        T* spare = spare_rows_.room(
            (edges.form == Form::copies ? 0 : Inputs * (length(window) - length(inside))) * width + width);
        for (Index a = 0; a < Inputs; ++a) {
            const auto list = [&](auto row) {
                const auto outside = [&](Index i) -> const T* {
                    const Edge<T>* edge = edge_at(edges, i);
                    if (!edge) return zero_row_.zeroed(width);
                    if (edges.form != Form::affine && edge->weight[0] == 1) return row(edge->index[0]);
                    const T* terms[kEdgeTerms];
                    for (int t = 0; t < kEdgeTerms; ++t) terms[t] = row(edge->index[edge->weight[t] != 0 ? t : 0]);
                    for (Index c = 0; c < width; ++c)
                        spare[c] = edge_value(*edge, edges.form, [&](int t) { return terms[t][c]; });
                    return (spare += width) - width;
                };
                Index j = a;
                for (Index i = window.begin; i < inside.begin; ++i, j += Inputs) in[j] = outside(i);
                for (Index i = inside.begin; i < inside.end; ++i, j += Inputs) in[j] = row(i);
                for (Index i = inside.end; i < window.end; ++i, j += Inputs) in[j] = outside(i);
            };
            if (scattered.has(job.in[a])) {
                list(scattered.rows(job.in[a], patch.columns.begin));
            } else {
                const T* x = job.in[a] + patch.line * stage.n * step + patch.columns.begin;
                list([=](Index i) { return x + i * step; });
            }
        }
        // In synthesis the first and the last row may be unwanted halves of a pair.
        constexpr Index kOutputs = 3 - Inputs;
        const Range kept{most(made.begin, job.range.begin), least(made.end, job.range.end)};
        T* out[2 * kUnitsAtOnce];
        out[0] = out[2 * length(patch.units) - 1] = spare;
        for (Index a = 0; a < kOutputs; ++a) {
            T* y = job.out[a] + patch.line * job.out_stride + patch.columns.begin +
                   (kept.begin - job.range.begin) * out_step;
            for (Index i = 0; i < length(kept); ++i)
                out[kOutputs * (kept.begin - made.begin + i) + a] = y + i * out_step;
        }
        // Near the end of a short row, a prefetch along it would find the next row, which is being read already.
        const Index row_bytes = step * sizeof(T);
        const Index ahead = row_bytes > kShortRowBytes ? kRowsAhead : most(4 * row_bytes, kRowsAhead);
        kernels_.rows[filter.slot]({filter.weights.data(), filter.taps, in, out, length(patch.units), width, ahead});
    }

    // Run an undecimated pass in stretches over which no tap wraps around, so that dilation costs nothing.
    void around_circle(const Filter<T>& filter, const Stage<T>& stage, const Job<T>& job) {
        const Index inputs = synthesis_ ? 2 : 1;
        const T** in = sources_.room(inputs * filter.taps);
        for (Index line = 0; line < job.count; ++line) {
            for (Index k = job.range.begin, run; k < job.range.end; k += run) {
                run = job.range.end - k;
                Index i = k + stage.offset - (k + stage.offset < stage.n ? 0 : stage.n);
                for (Index j = 0; j < filter.taps; ++j) {
                    for (Index a = 0; a < inputs; ++a)
                        in[inputs * j + a] = job.in[a] + (line * stage.n + i) * job.width;
                    run = least(run, stage.n - i);
                    i += (i < stage.dilation ? stage.n : 0) - stage.dilation;
                }
                const Index to = line * job.out_stride + (k - job.range.begin) * job.width;
                T* const out[] = {job.out[0] + to, synthesis_ ? nullptr : job.out[1] + to};
                const auto kernel = synthesis_ ? kernels_.sum_rows : kernels_.rows[filter.slot];
                kernel({filter.weights.data(), filter.taps, in, out, 1, run * job.width});
            }
        }
    }

    const Kernels<T>& kernels_;
    const bool decimated_, synthesis_;
    Scratch<const T*> sources_;
    Scratch<T> windows_, spare_rows_, zero_row_;
};

}  // namespace xwave
