// A tile goes through all steps in cache. It is loaded with a halo, so the steps know of no ends.

#include "lifting.hpp"

#include <algorithm>
#include <cstdint>
#include <type_traits>

#include "../infra/scratch.hpp"
#include "../infra/threads.hpp"
#include "../kernels/choice.hpp"

namespace xwave {
namespace {

template <class T>
void integer_step(const LiftingStep& step, int sign, T* __restrict y, const T* __restrict x, Index width, Index count) {
    // The fractions are summed apart, so that no product outgrows the result. Unsigned sums are defined for any data.
    using Unsigned = std::make_unsigned_t<T>;
    constexpr Index kAtOnce = 256;
    for (Index at = 0; at < count; at += kAtOnce) {
        const Index some = least(kAtOnce, count - at);
        Unsigned wholes[kAtOnce] = {};
        T fractions[kAtOnce];
        std::fill_n(fractions, some, step.bias);
        for (std::size_t j = 0; j < step.weights.size(); ++j) {
            const T weight = static_cast<T>(step.weights[j]), *from = x + j * width + at;
            for (Index i = 0; i < some; ++i) {
                wholes[i] += Unsigned(weight) * Unsigned(from[i] >> kFractionBits);
                fractions[i] += weight * (from[i] & ((1 << kFractionBits) - 1));
            }
        }
        for (Index i = 0; i < some; ++i) {
            const Unsigned change = wholes[i] + Unsigned(fractions[i] >> kFractionBits);
            y[at + i] = T(Unsigned(y[at + i]) + (sign > 0 ? change : -change));
        }
    }
}

template <class T>
class Tile {
  public:
    Tile(const Lifting& lifting, T* signal, T* const (&halves)[2], Index line, Range pairs, Range columns)
        : job_(lifting), pairs_(pairs), width_(length(columns)), sizes_{(lifting.n + 1) / 2, lifting.n / 2} {
        signal_ = signal + line * job_.n * job_.inner + columns.begin;
        for (int half = 0; half < 2; ++half)
            halves_[half] = halves[half] + line * sizes_[half] * job_.inner + columns.begin;
    }

    void run(Index halo, Scratch<T>& scratch) {
        constexpr Index kAlign = kWidestBytes / sizeof(T);
        const Range all{pairs_.begin - halo, pairs_.end + halo};
        const Index lead = ceil_div(halo * width_, kAlign) * kAlign,
                    pitch = 2 * lead + ceil_div(length(pairs_) * width_, kAlign) * kAlign;
        work_[0] = scratch.room(2 * pitch) + lead, work_[1] = work_[0] + pitch;

        const Range inside{most(all.begin, 0), least(all.end, sizes_[1])};
        if (job_.inverse) load_halves(inside);
        else load_signal(inside);
        for (Index i = all.begin; i < inside.begin; ++i) load_outside(i);
        for (Index i = inside.end; i < all.end; ++i) load_outside(i);
        scale_ends(job_.ends[0], all);
        for (std::size_t s = 0; s < job_.steps.size(); ++s)
            apply(job_.steps[job_.inverse ? job_.steps.size() - 1 - s : s], all);
        scale_ends(job_.ends[1], pairs_);
        store();
    }

  private:
    static constexpr bool kFloats = std::is_floating_point_v<T>;

    T* work(int half, Index i) const { return work_[half] + (i - pairs_.begin) * width_; }
    T gain(int half) const { return static_cast<T>(job_.inverse ? 1 / job_.gains[half] : job_.gains[half]); }

    // Move `count` samples, which lie `from_step` and `to_step` apart.
    void move(const T* from, Index from_step, T* to, Index to_step, Index count, T factor = 1) const {
        Index width = width_;
        if (from_step == width && to_step == width) width *= count, count = count > 0;
        for (Index i = 0; i < count; ++i, from += from_step, to += to_step) {
            if constexpr (kFloats) {
                if (width >= 8) {
                    kernels_of<T>(*job_.set).scale(from, to, factor, width);
                    continue;
                }
            }
            for (Index c = 0; c < width; ++c) to[c] = factor * from[c];
        }
    }

    void load_halves(Range pairs) const {
        for (int half = 0; half < 2; ++half) {
            move(halves_[half] + pairs.begin * job_.inner, job_.inner, work(half, pairs.begin), width_, length(pairs),
                 gain(half));
        }
    }

    void load_signal(Range pairs) const {
        const T* from = signal_ + 2 * pairs.begin * job_.inner;
        if constexpr (kFloats) {
            if (job_.inner == 1)
                return kernels_of<T>(*job_.set).deal[0][0](from, work(0, pairs.begin), work_[1] - work_[0],
                                                           length(pairs));
        }
        for (int half = 0; half < 2; ++half)
            move(from + half * job_.inner, 2 * job_.inner, work(half, pairs.begin), width_, length(pairs));
    }

    // Load a pair of which at least one sample lies outside the signal.
    void load_outside(Index i) const {
        for (int half = 0; half < 2; ++half) {
            const Index period = 2 * job_.n - 2, given = 2 * i + half, phase = (given % period + period) % period;
            const Index sample = job_.mirrored ? least(phase, period - phase) : std::clamp(given, Index{0}, job_.n - 1);
            if (!job_.inverse) move(signal_ + sample * job_.inner, 0, work(half, i), 0, 1);
            else if (job_.mirrored || sample == given)
                move(halves_[half] + sample / 2 * job_.inner, 0, work(half, i), 0, 1, gain(half));
            else std::fill_n(work(half, i), width_, T{});
        }
    }

    // The ends are the samples about which the signal is mirrored, and their images; or else an unpaired last one.
    void scale_ends(double factor, Range pairs) const {
        if (factor == 1) return;
        const Index last = job_.n - 1;
        for (Index i = ceil_div(2 * pairs.begin, last) * last; i < 2 * pairs.end; i += last) {
            if (!job_.mirrored && (i != last || last % 2)) continue;
            T* sample = work(i & 1, i >> 1);
            for (Index c = 0; c < width_; ++c) sample[c] *= static_cast<T>(factor);
        }
    }

    void apply(const LiftingStep& step, Range all) const {
        const Index taps = step.weights.size(), begin = all.begin - step.first;
        const Index count = (length(all) - taps + 1) * width_;
        const int sign = job_.inverse ? -1 : 1;
        T *y = work(step.target, begin), *x = work(1 - step.target, all.begin);
        if constexpr (kFloats) {
            for (Index j = 0; j < (taps + 1) / 2; ++j) {  // the weights are symmetric
                const T weight = static_cast<T>(sign * step.weights[j] / (2 * j + 1 == taps ? 2 : 1));
                kernels_of<T>(*job_.set).add_pairs(y, x + j * width_, x + (taps - 1 - j) * width_, weight, count);
            }
        } else {
            integer_step(step, sign, y, x, width_, count);
        }
    }

    void store() const {
        Index first = pairs_.begin;
        if constexpr (kFloats) {
            if (job_.inverse && job_.inner == 1) {
                first = least(pairs_.end, sizes_[1]);
                kernels_of<T>(*job_.set).deal[0][1](work_[0], signal_ + 2 * pairs_.begin, work_[1] - work_[0],
                                                    first - pairs_.begin);
            }
        }
        for (int half = 0; half < 2; ++half) {
            const Index count = least(pairs_.end, sizes_[half]) - first;
            if (count <= 0) continue;
            if (job_.inverse)
                move(work(half, first), width_, signal_ + (2 * first + half) * job_.inner, 2 * job_.inner, count);
            else move(work(half, first), width_, halves_[half] + first * job_.inner, job_.inner, count, gain(half));
        }
    }

    const Lifting& job_;
    const Range pairs_;
    const Index width_, sizes_[2];
    T *signal_, *halves_[2], *work_[2];
};

}  // namespace

template <class T>
void lift(const Lifting& lifting, T* signal, T* const (&halves)[2], Index allowed) {
    constexpr Index kStrip = 2048 / sizeof(T), kHalfTile = 8192 / sizeof(T);
    Index halo = 0;
    for (const LiftingStep& step : lifting.steps) halo += most(-step.first, step.first + step.weights.size() - 1);
    const Index width = ceil_div(lifting.inner, ceil_div(lifting.inner, kStrip)), pairs = (lifting.n + 1) / 2;
    const Index height = ceil_div(pairs, ceil_div(pairs, most(kHalfTile / width, 12 * halo)));
    const Index strips = ceil_div(lifting.inner, width), tiles = ceil_div(pairs, height);
    const Index threads = threads_for(lifting.outer * lifting.n * lifting.inner * sizeof(T), allowed);
    std::vector<Scratch<T>> scratch(threads);
    in_parallel(threads, lifting.outer * tiles * strips, [&](Index thread, Range units) {
        for (Index unit = units.begin; unit < units.end; ++unit) {
            const Index column = unit % strips * width, pair = unit / strips % tiles * height;
            Tile<T>(lifting, signal, halves, unit / strips / tiles, {pair, least(pair + height, pairs)},
                    {column, least(column + width, lifting.inner)})
                .run(halo, scratch[thread]);
        }
    });
}

template void lift(const Lifting&, float*, float* const (&)[2], Index);
template void lift(const Lifting&, double*, double* const (&)[2], Index);
template void lift(const Lifting&, std::int32_t*, std::int32_t* const (&)[2], Index);
template void lift(const Lifting&, std::int64_t*, std::int64_t* const (&)[2], Index);

}  // namespace xwave
