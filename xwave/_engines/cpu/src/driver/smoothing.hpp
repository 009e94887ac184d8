// A level of the à trous transform along up to three axes, in one sweep.
//
// The arrays are (items, planes, rows, between, samples, width). Planes are summed into scratch, then blocks of lines
// are summed across rows into a window, which is continued past its ends and filtered along its lines.

#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "../infra/scratch.hpp"
#include "../infra/threads.hpp"
#include "../infra/watch.hpp"
#include "../kernels/kernels.hpp"

namespace xwave {

// An axis of n samples, with the `terms` samples and weights that make each of `reach` positions before it, and then
// each after it. One without a reach is left alone.
struct Continued {
    Index n, reach, terms;
    const std::int64_t* index;
    const double* weight;

    // Call add(sample, weight) for each term of position i.
    template <class Add>
    void each_term(Index i, Add add) const {
        if (0 <= i && i < n) return add(i, 1.0);
        for (Index t = 0, at = ((i < 0 ? i : i - n) + reach) * terms; t < terms; ++t) {
            if (weight[at + t] != 0) add(index[at + t], weight[at + t]);
        }
    }

    // Tell whether both ends are one multiple of their mirror images, about the end sample or just past it.
    bool is_mirrored() const {
        bool holds = reach && terms == 1 && index[reach - 1] <= 1;
        for (Index i = 0; holds && i < reach; ++i) {
            holds = index[reach - 1 - i] == index[reach - 1] + i && index[reach + i] == n - 1 - index[reach - 1 - i] &&
                    weight[i] == weight[0] && weight[reach + i] == weight[0];
        }
        return holds;
    }
};

// y is the smoothed x. If there is a base, rest = base − y.
template <class T>
struct Smoothing {
    const T *x, *base;
    T *y, *rest;
    std::vector<T> taps;
    Index dilation, items, between, width;
    Continued planes, rows, samples;
};

template <class T>
class Smoother {
  public:
    Smoother(const Kernels<T>& kernels, const Smoothing<T>& job)
        : kernels_(kernels),
          job_(job),
          line_(job.samples.n * job.width),
          lines_(job.rows.n * job.between),
          stretch_(least(job.samples.n, most(kWindow / job.width, 8 * job.samples.reach))),
          pieces_(ceil_div(job.samples.n, stretch_)),
          lead_(ceil_div(job.samples.reach * job.width, kAlign) * kAlign),
          pitch_(2 * lead_ + ceil_div(stretch_ * job.width, kAlign) * kAlign),
          together_(pieces_ > 1 ? 1 : most(kWindow / pitch_, 1)),
          blocks_(ceil_div(lines_, together_) * pieces_),
          mirrors_(pieces_ == 1 && job.width == 1 && lead_ < job.samples.n && job.samples.is_mirrored()) {}

    // Threads share planes that must first be summed, and else blocks.
    Index units() const { return job_.items * job_.planes.n * (job_.planes.reach ? 1 : blocks_); }

    void run(Index unit) {
        const Index size = lines_ * line_;
        if (!job_.planes.reach) return block(job_.x + unit / blocks_ * size, unit / blocks_ * size, unit % blocks_);
        T* plane = plane_.room(size);
        unit += in_chains(unit % job_.planes.n) - unit % job_.planes.n;
        list(job_.planes, unit % job_.planes.n, job_.x + unit * size, size);
        sum(size, plane, 1, 0);
        for (Index i = 0; i < blocks_; ++i) block(plane, unit * size, i);
    }

  private:
    static constexpr Index kWindow = 16384 / sizeof(T), kStreamed = (1 << 22) / sizeof(T),
                           kAlign = kWidestBytes / sizeof(T);

    // Order the planes so that each shares all but one of its terms with the one before: 0, d, 2d, ..., 1, 1 + d, ...
    Index in_chains(Index i) const {
        const Index step = job_.dilation, shorter = job_.planes.n / step, longer = job_.planes.n % step;
        if (i < longer * (shorter + 1)) return i / (shorter + 1) + i % (shorter + 1) * step;
        return (i - longer) / shorter + (i - longer) % shorter * step;
    }

    // List the terms of output i along an axis, whose input lies at `x`, with the next `step` numbers further.
    void list(const Continued& axis, Index i, const T* x, Index step) {
        sources_.clear(), weights_.clear();
        if (!axis.reach) return sources_.push_back(x), weights_.push_back(1);
        for (Index j = 0; j < static_cast<Index>(job_.taps.size()); ++j) {
            axis.each_term(i - axis.reach + j * job_.dilation, [&](Index source, double weight) {
                sources_.push_back(x + (source - i) * step), weights_.push_back(static_cast<T>(weight * job_.taps[j]));
            });
        }
    }

    void sum(Index count, T* to, Index lines, Index pitch) {
        const Index terms = sources_.size();
        kernels_.combine({sources_.data(), weights_.data(), terms, count, to, nullptr, nullptr, lines, line_, pitch});
    }

    // Return one number of the sum that is listed, rounded as the others are.
    T sum_at(Index at) {
        T value;
        for (const T*& source : sources_) source += at;
        sum(1, &value, 1, 0);
        for (const T*& source : sources_) source -= at;
        return value;
    }

    // Make block `number` of the plane `x`, which starts `at` a number of the results.
    void block(const T* x, Index at, Index number) {
        const Index first = number / pieces_ * together_, count = least(together_, lines_ - first), width = job_.width;
        const Index n = job_.samples.n, reach = job_.samples.reach, between = job_.between;
        const Range made{number % pieces_ * stretch_, least((number % pieces_ + 1) * stretch_, n)};
        const Range inside{most(made.begin - reach, 0), least(made.end + reach, n)};
        at += first * line_ + made.begin * width;
        Watcher::count(3 * job_.taps.size() * count * length(made) * width);
        T* window = reach ? window_.room(count * pitch_) + lead_ : job_.y + at;
        const Index pitch = reach ? pitch_ : line_;
        for (Index line = first, alike; line < first + count; line += alike) {
            const Index row = line / between, last_inner = job_.rows.n - job_.rows.reach;
            alike =
                least((job_.rows.reach <= row && row < last_inner ? last_inner : row + 1) * between, first + count) -
                line;
            list(job_.rows, row, x + line * line_ + inside.begin * width, between * line_);
            sum(length(inside) * width, window + (line - first) * pitch + (inside.begin - made.begin) * width, alike,
                pitch);
        }
        if (!reach) return;
        mirrors_ ? mirror_lines(window, count) : continue_lines(window, count, made, inside);
        sources_.clear();
        for (Index i = -reach; i <= reach; i += job_.dilation) sources_.push_back(window + i * width);
        kernels_.combine({sources_.data(), job_.taps.data(), static_cast<Index>(sources_.size()), length(made) * width,
                          job_.y + at, job_.base ? job_.base + at : nullptr, job_.base ? job_.rest + at : nullptr,
                          count, pitch_, line_, job_.items * job_.planes.n * lines_ * line_ >= kStreamed});
    }

    void mirror_lines(T* window, Index count) const {
        const Continued& axis = job_.samples;
        const Index skipped = axis.index[axis.reach - 1];
        const T weight = static_cast<T>(axis.weight[0]);
        kernels_.mirror({window + skipped, window - lead_, weight, lead_, count, pitch_});
        kernels_.mirror({window + axis.n - skipped - lead_, window + axis.n, weight, lead_, count, pitch_});
    }

    // Fill in the samples outside the lines. A window that lacks one of their terms has one line, which is still
    // listed.
    void continue_lines(T* window, Index count, Range made, Range inside) {
        const Index width = job_.width, reach = job_.samples.reach, pitch = pitch_, end = count * pitch;
        for (const Range side : {Range{made.begin - reach, inside.begin}, Range{inside.end, made.end + reach}}) {
            for (Index i = side.begin; i < side.end; ++i) {
                for (Index c = 0; c < width; ++c) {
                    T* to = window + (i - made.begin) * width + c;
                    bool is_first = true;
                    job_.samples.each_term(i, [&](Index source, double given) {
                        const bool held = inside.begin <= source && source < inside.end;
                        const T weight = static_cast<T>(given);
                        const T lacking = held ? 0 : sum_at((source - inside.begin) * width + c);
                        const T* from = held ? to + (source - i) * width : &lacking;
                        if (std::exchange(is_first, false)) {
                            for (Index k = 0; k < end; k += pitch) to[k] = weight * from[k];
                        } else {
                            for (Index k = 0; k < end; k += pitch) to[k] += weight * from[k];
                        }
                    });
                    for (Index k = 0; k < end && is_first; k += pitch) to[k] = 0;
                }
            }
        }
    }

    const Kernels<T>& kernels_;
    const Smoothing<T>& job_;
    const Index line_, lines_;       // numbers in a line, and lines in a plane
    const Index stretch_, pieces_;   // samples in a piece of a line
    const Index lead_, pitch_;       // numbers before a line of the window, and to the next
    const Index together_, blocks_;  // lines in a block, and blocks in a plane
    const bool mirrors_;
    Scratch<T> plane_, window_;
    std::vector<const T*> sources_;
    std::vector<T> weights_;
};

template <class T>
void smooth(const Kernels<T>& kernels, const Smoothing<T>& job, Index threads) {
    const auto run = [](Smoother<T>& smoother, Range units) {
        for (Index unit = units.begin; unit < units.end; ++unit) smoother.run(unit);
    };
    with_a_worker_each<Smoother<T>>(threads, Smoother<T>(kernels, job).units(), run, kernels, job);
}

}  // namespace xwave
