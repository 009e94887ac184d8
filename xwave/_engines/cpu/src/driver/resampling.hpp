// Filtering between two sample rates, from (outer, ins, n, inner) to (outer, outs, size, inner):
//
//     y[o, m] = Σ_c Σ_i X[c, i] · taps[o, c, m·down + offset − i·up]
//
// X is zero outside the input, and then repeats if there is a `wrap`. Outputs `period` apart use the same taps, on
// inputs `stride` apart. So a tile deals its input out to `stride` rows, and each phase is a sum of shifted rows.

#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "../infra/scratch.hpp"
#include "../infra/threads.hpp"
#include "../infra/watch.hpp"
#include "../kernels/kernels.hpp"

namespace xwave {

struct Resampling {
    Index outer, ins, n, outs, size, inner, taps, up, down, offset, wrap;
};

template <class T>
class Resampler {
  public:
    Resampler(const Kernels<T>& kernels, const Resampling& job, const T* taps)
        : kernels_(kernels),
          job_(job),
          period_(least(job.up * repeats(job) / std::gcd(job.up, job.down), job.size)),
          stride_(job.down * repeats(job) / std::gcd(job.up, job.down)),
          turns_(ceil_div(job.size, period_)),
          first_(newest(0) - (job.taps - 1) / job.up),
          span_(newest(period_ - 1) - first_ + 1),
          rows_(least(stride_, span_)) {
        const Index lines = most(job.ins * rows_, job.outs * period_);
        width_ = ceil_div(job.inner, ceil_div(job.inner, kShortestRun));
        height_ = least(turns_, most(kTile / lines / kShortestRun, 1) * kShortestRun / width_);
        pitch_ = ceil_div((height_ + (span_ - 1) / stride_) * width_, kAlign) * kAlign + kAlign;
        for (Index r = 0; r < period_; r += groups_.back().phases) add_group(r, taps);
    }

    void run(const T* x, T* y, Index allowed) const {
        const Index strips = ceil_div(job_.inner, width_), tiles = ceil_div(turns_, height_);
        const Index numbers = job_.outer * most(job_.ins * job_.n, job_.outs * job_.size) * job_.inner;
        const Index threads = threads_for(2 * numbers * sizeof(T), allowed), read = job_.ins * rows_ * pitch_;
        std::vector<Scratch<T>> scratch(threads);
        in_parallel(threads, job_.outer * tiles * strips, [&](Index thread, Range units) {
            T *in = scratch[thread].zeroed(read + job_.outs * period_ * pitch_), *out = in + read;
            for (Index unit = units.begin; unit < units.end; ++unit) {
                const Index line = unit / strips / tiles, turn = unit / strips % tiles * height_;
                const Index column = least(unit % strips * width_, job_.inner), count = least(height_, turns_ - turn);
                const Index width = least(width_, job_.inner - column);
                for (Index c = 0; c < job_.ins; ++c) {
                    deal(x + (line * job_.ins + c) * job_.n * job_.inner + column, first_ + turn * stride_, count,
                         width, in + c * rows_ * pitch_);
                }
                for (const Group& g : groups_) {
                    Watcher::count(static_cast<Index>(g.weights.size()) * count * width_);
                    kernels_.mix({in, g.starts.data(), g.weights.data(), g.terms.data(),
                                  out + g.first * job_.outs * pitch_, g.phases * job_.outs, pitch_, count * width_});
                }
                for (Index o = 0; o < job_.outs; ++o) {
                    collect(out + o * pitch_, least(count * period_, job_.size - turn * period_), width,
                            y + ((line * job_.outs + o) * job_.size + turn * period_) * job_.inner + column);
                }
            }
        });
    }

  private:
    static constexpr Index kAlign = kWidestBytes / sizeof(T), kShortestRun = 768 / sizeof(T), kTile = 12288 / sizeof(T);

    static constexpr Index kTogether = 4;  // outputs that the kernel makes from one load

    // Neighbouring phases that read mostly the same samples.
    struct Group {
        Index first, phases;
        std::vector<Index> starts;
        std::vector<Range> terms;
        std::vector<T> weights;
    };

    // Return how many of the shortest periods to take as one, so that a long filter has outputs to share its loads.
    static Index repeats(const Resampling& job) {
        const Index period = job.up / std::gcd(job.up, job.down), stride = job.down / std::gcd(job.up, job.down);
        if (job.taps < 12 * job.up || job.taps < 4 * job.down || job.size * job.inner < 2 * kShortestRun) return 1;
        const Index wanted = most(kTogether / (period * job.outs), 1);
        return stride == 4 || stride == 8 ? least(wanted, 8 / stride) : wanted;  // see `dealer`
    }

    // The inputs that output r reads.
    Index newest(Index r) const { return floor_div(r * job_.down + job_.offset, job_.up); }
    Index oldest(Index r) const { return floor_div(r * job_.down + job_.offset - job_.taps, job_.up) + 1; }

    void add_group(Index first, const T* taps) {
        const auto joins = [&](Index r) {
            const bool overlaps = 2 * (oldest(r) - oldest(first)) <= newest(first) + 1 - oldest(first);
            return overlaps && (r - first) * job_.outs < kTogether;
        };
        Index end = first + 1;
        while (end < period_ && joins(end)) ++end;
        Group& group = groups_.emplace_back(Group{first, end - first, {}, {}, {}});
        for (Index r = first; r < end; ++r) {
            const Range terms{(oldest(r) - oldest(first)) * job_.ins, (newest(r) + 1 - oldest(first)) * job_.ins};
            group.terms.insert(group.terms.end(), job_.outs, terms);
        }
        for (Index i = oldest(first); i <= newest(end - 1); ++i) {
            for (Index c = 0; c < job_.ins; ++c) {
                group.starts.push_back((c * rows_ + (i - first_) % stride_) * pitch_ + (i - first_) / stride_ * width_);
                for (Index r = first; r < end; ++r) {
                    const Index tap = r * job_.down + job_.offset - i * job_.up;
                    for (Index o = 0; o < job_.outs; ++o)
                        group.weights.push_back(0 <= tap && tap < job_.taps ? taps[(o * job_.ins + c) * job_.taps + tap]
                                                                            : 0);
                }
            }
        }
    }

    void move(const T* from, Index from_step, T* to, Index to_step, Index count, Index width) const {
        if (from_step == width && to_step == width) {
            kernels_.scale(from, to, 1, count * width);  // unlike the C library's copy, it prefetches
        } else if (width == 1) {
#pragma GCC unroll 4
            for (Index i = 0; i < count; ++i) to[i * to_step] = from[i * from_step];
        } else {
            for (Index i = 0; i < count; ++i) {
                for (Index g = 0; g < width; ++g) to[i * to_step + g] = from[i * from_step + g];
            }
        }
    }

    // Return the kernel for so many rows, if there is one.
    auto dealer(Index rows, bool weaves) const {
        const bool fits = job_.inner == 1 && (rows == 2 || rows == 4 || rows == 8);
        return fits ? kernels_.deal[rows / 4][weaves] : nullptr;
    }

    // Row ρ gets the samples start + ρ + k·stride that `count` turns read.
    void deal(const T* x, Index start, Index count, Index width, T* rows) const {
        const Index end = count + (span_ - 1) / stride_;
        const Index begin = std::clamp(ceil_div(-start, stride_), Index{0}, end);
        const Range inside{begin, std::clamp(floor_div(job_.n - rows_ - start, stride_) + 1, begin, end)};
        if (length(inside)) {
            const T* from = x + (start + begin * stride_) * job_.inner;
            if (const auto kernel = rows_ == stride_ ? dealer(rows_, false) : nullptr) {
                kernel(from, rows + begin, pitch_, length(inside));
            } else {
                for (Index row = 0; row < rows_; ++row) {
                    move(from + row * job_.inner, stride_ * job_.inner, rows + row * pitch_ + begin * width_, width_,
                         length(inside), width);
                }
            }
        }
        for (const Range side : {Range{0, begin}, Range{inside.end, end}}) {
            for (Index k = side.begin; k < side.end; ++k) {
                Index i = start + k * stride_;
                if (job_.wrap) i -= floor_div(i, job_.wrap) * job_.wrap;
                for (Index row = 0; row < rows_; ++row, i = i + 1 == job_.wrap && job_.wrap ? 0 : i + 1) {
                    T* to = rows + row * pitch_ + k * width_;
                    if (width == 1) *to = 0 <= i && i < job_.n ? x[i * job_.inner] : 0;
                    else if (0 <= i && i < job_.n) std::copy_n(x + i * job_.inner, width, to);
                    else std::fill_n(to, width, T{});
                }
            }
        }
    }

    // Weave the phases of one output into `samples` samples.
    void collect(const T* phases, Index samples, Index width, T* y) const {
        if (const auto kernel = dealer(period_, true)) {
            const Index turns = samples / period_;
            kernel(phases, y, job_.outs * pitch_, turns);
            phases += turns, y += turns * period_, samples -= turns * period_;
        }
        for (Index r = 0; r < least(period_, samples); ++r) {
            move(phases + r * job_.outs * pitch_, width_, y + r * job_.inner, period_ * job_.inner,
                 ceil_div(samples - r, period_), width);
        }
    }

    const Kernels<T>& kernels_;
    const Resampling job_;
    const Index period_, stride_, turns_;
    const Index first_, span_, rows_;  // the inputs of the first turn, and the rows that hold any
    Index width_, height_, pitch_;     // a tile's numbers in a sample, its turns, and the distance between its rows
    std::vector<Group> groups_;
};

}  // namespace xwave
