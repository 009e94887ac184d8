// Kernels for an axis whose samples are G = 1 to 4 adjacent numbers, so that a vector holds neighbouring samples.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"
#include "weights.hpp"

namespace xwave {
namespace {

constexpr Index kLinesAhead = 1024;  // bytes from a prefetch to its use

// One or two arrays to read, and two or one to write.
template <class T>
struct Ends {
    const T* in[2];
    T* out[2];
};

template <class V, int G>
XWAVE_INLINE inline V load_samples(const Real<V>* from) {
    return filled<V, G> < lanes<V> ? load_some(from, filled<V, G>) : load<V>(from);
}

template <int G, class V>
XWAVE_INLINE inline void store_samples(Real<V>* to, V v) {
    filled<V, G> < lanes<V> ? store_some(to, v, filled<V, G>) : store(to, v);
}

// Make U vectors of each band, from number i on. Samples are not sorted into even and odd: the line is multiplied
// by vectors that repeat a pair of taps, and neighbouring lanes are added once at the end.
template <class V, int G, int Taps, int U, class W>
XWAVE_INLINE inline void analyze_block(const Ends<Real<V>>& ends, const W& weights, Index taps, Index i) {
    const Real<V>* x = ends.in[0] + 2 * i;
    V sums[2][2 * U] = {};
    for_each_pair<Taps>(taps, [&](Index t) XWAVE_INLINE {
        const V lo = weights[2 * t], hi = weights[2 * t + 1];
        XWAVE_UNROLL
        for (int v = 0; v < 2 * U; ++v) {
            const V samples = load_samples<V, G>(x + 2 * G * t + v * filled<V, G>);
            sums[0][v] = fma(lo, samples, sums[0][v]);
            sums[1][v] = fma(hi, samples, sums[1][v]);
        }
    });
    XWAVE_UNROLL
    for (int v = 0; v < 2 * U; ++v) {
        Real<V>* to = ends.out[v % 2] + i + v / 2 * filled<V, G>;
        if (v * kVectorBytes % 64 == 0) prefetch(x + v * filled<V, G>, 2 * kLinesAhead);
        if (v / 2 * kVectorBytes % 64 == 0) prefetch(to, kLinesAhead);
        store_samples<G>(to, add_neighbours<G>(sums[v % 2][v / 2 * 2], sums[v % 2][v / 2 * 2 + 1]));
    }
}

// Make 2U vectors of the signal from number i of the bands on: the even and the odd samples apart, then woven.
template <class V, int G, int Taps, int U, class W>
XWAVE_INLINE inline void synthesize_block(const Ends<Real<V>>& ends, const W& weights, Index taps, Index i) {
    V sums[U][2][2] = {};  // [vector][phase][band]
    for_each_pair<Taps>(taps, [&](Index t) XWAVE_INLINE {
        XWAVE_UNROLL
        for (int band = 0; band < 2; ++band) {
            const V even = weights[2 * t + band], odd = weights[taps + 2 * t + band];
            XWAVE_UNROLL
            for (int u = 0; u < U; ++u) {
                const V samples = load_samples<V, G>(ends.in[band] + i + G * t + u * filled<V, G>);
                sums[u][0][band] = fma(even, samples, sums[u][0][band]);
                sums[u][1][band] = fma(odd, samples, sums[u][1][band]);
            }
        }
    });
    XWAVE_UNROLL
    for (int u = 0; u < U; ++u) {
        const Index at = i + u * filled<V, G>;
        const V even = sums[u][0][0] + sums[u][0][1], odd = sums[u][1][0] + sums[u][1][1];
        Real<V>* y = ends.out[0] + 2 * at;
        for (int band = 0; band < 2 && u * kVectorBytes % 64 == 0; ++band) prefetch(ends.in[band] + at, kLinesAhead);
        for (int byte = 0; byte < 2 * kVectorBytes; byte += 64) prefetch(y, 2 * kLinesAhead + byte);
        store_samples<G>(y, shuffle<Weave<lanes<V>, G, 0>>(even, odd));
        store_samples<G>(y + filled<V, G>, shuffle<Weave<lanes<V>, G, filled<V, G>>>(even, odd));
    }
}

// Copy a window of the continued line `x`.
template <class V, int G>
void copy_continued(const Real<V>* x, const Edges<Real<V>>& edges, Range window, Real<V>* __restrict to) {
    const Range inside{most(window.begin, 0), least(window.end, edges.n)};
    if (length(inside) > 0) copy<V>(x + G * inside.begin, to + G * (inside.begin - window.begin), G * length(inside));
    const auto fill = [&](Range side, Index first_row) XWAVE_INLINE {
        Real<V>* sample = to + G * (side.begin - window.begin);
        const bool listed =
            edges.form == Form::copies && side.begin >= -edges.before && side.end <= edges.n + edges.after;
        for (Index i = 0; i < length(side); ++i) {
            const auto* edge = listed ? edges.table + first_row + i : edge_at(edges, side.begin + i);
            for (int g = 0; g < G; ++g) {
                if (listed) sample[G * i + g] = x[G * edge->index[0] + g];
                else sample[G * i + g] = edge ? edge_value(*edge, edges.form, x + g, G) : 0;
            }
        }
    };
    if (window.begin < 0) fill({window.begin, least(window.end, 0)}, edges.before + window.begin);
    const Index after = most(window.begin, edges.n);
    if (window.end > after) fill({after, window.end}, edges.before + after - edges.n);
}

template <class V, int G, bool Synthesis, int Taps>
void filter_lines(const Lines<Real<V>>& job) {
    using T = Real<V>;
    constexpr int W = filled<V, G>, kInputs = Synthesis ? 2 : 1, kOutputs = 3 - kInputs;
    const Index taps = Taps ? Taps : job.taps;
    const auto weights = [numbers = job.weights]() XWAVE_INLINE {
        const auto pattern = [=](Index i) XWAVE_INLINE { return load<V>(numbers + i * (kWidestBytes / sizeof(T))); };
        if constexpr (Synthesis) return splatted<V, 2 * Taps>(numbers);
        else return make_weights<V, Taps>(pattern);
    }();
    const auto block = [&](auto unroll, const Ends<T>& ends, Index i) XWAVE_INLINE {
        if constexpr (Synthesis) synthesize_block<V, G, Taps, unroll.value>(ends, weights, taps, i);
        else analyze_block<V, G, Taps, unroll.value>(ends, weights, taps, i);
    };
    const auto slot = [&](Index stretch, int array) { return job.scratch + (2 * stretch + array) * job.slot; };

    for (Index line = 0; line < job.count; ++line) {
        // All windows are copied first, so that the stores have landed by the time they are read as vectors.
        for (Index s = 0; s < job.stretch_count; ++s) {
            for (int a = 0; a < kInputs && job.stretches[s].continued; ++a) {
                copy_continued<V, G>(job.in[a] + line * job.in_stride, job.edges, job.stretches[s].window, slot(s, a));
            }
        }
        for (Index s = 0; s < job.stretch_count; ++s) {
            const Stretch& stretch = job.stretches[s];
            const Index from = line * job.in_stride + G * stretch.window.begin;
            const Index to = line * job.out_stride + G * stretch.to, count = G * stretch.units;
            Ends<T> ends{};
            for (int a = 0; a < kInputs; ++a) ends.in[a] = stretch.continued ? slot(s, a) : job.in[a] + from;
            for (int a = 0; a < kOutputs; ++a)
                ends.out[a] = stretch.staged ? slot(job.stretch_count, a) : job.out[a] + to;
            Index i = 0;
            // Two blocks hide the latency of a long sum, and share the weights that do not fit in registers.
            if constexpr (Taps == 0 || kVectorBytes == 32) {
                for (; i + 2 * W <= count; i += 2 * W) block(Constant<2>{}, ends, i);
            }
            for (; i < count; i += W) block(Constant<1>{}, ends, least(i, count - W));
            for (int a = 0; a < kOutputs && stretch.staged; ++a) {
                copy<V>(ends.out[a] + G * stretch.kept.begin, job.out[a] + to, G * length(stretch.kept));
            }
        }
    }
}

}  // namespace
}  // namespace xwave
