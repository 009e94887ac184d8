// The operations `TreeShrink` and `HaarWiener` of _operations/wiener.py.

#pragma once

#include "../infra/simd.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

template <class V>
XWAVE_INLINE inline V gain_of(V v) {
    return 1 - 1 / (v + 1);
}

// The real and imaginary parts of both complex details.
template <class V, class Place>
XWAVE_INLINE inline void parts_at(const Real<V>* const (&trees)[4], Index row, Place place, V (&parts)[4]) {
    V t[4];
    for (int i = 0; i < 4; ++i) t[i] = place.get(trees[i] + row) * Real<V>{0.5};
    parts[0] = t[0] - t[3], parts[1] = t[2] + t[1], parts[2] = t[0] + t[3], parts[3] = t[2] - t[1];
}

template <class V>
void energies(const Real<V>* const (&trees)[4], Index row, Index count, Real<V>* first, Real<V>* second) {
    overlapping<V>(count, [&](auto place) XWAVE_INLINE {
        V z[4];
        parts_at(trees, row * count, place, z);
        place.put(first, z[0] * z[0] + z[1] * z[1]), place.put(second, z[2] * z[2] + z[3] * z[3]);
    });
}

// The energies of a row are found half a window before it is changed, so the results may take the inputs' place.
template <class V>
void shrink_trees(const TreePlane<Real<V>>& given) {
    using T = Real<V>;
    constexpr int kHalf = kTreeWindow / 2, kRing = kTreeWindow + 1;
    const TreePlane<T> job = given;
    const Index n = job.columns, pitch = most(n, job.parent_columns) + kTreeWindow;
    const auto energy = [&](int z, Index row) { return job.scratch + (z * kRing + row % kRing) * pitch + kHalf; };
    const auto across = [&](int z, Index row) { return energy(2 + z, row); };
    T* const above[] = {energy(4, 0), energy(4, 1)};
    for (Index row = 0, ready = 0, parent = -1; row < job.rows; ++row) {
        if (const Index wanted = least((row + job.shift) / 2, job.parent_rows - 1);
            job.parents[0] && wanted != parent) {
            T* const spare[] = {across(0, ready), across(1, ready)};
            energies<V>(job.parents, parent = wanted, job.parent_columns, spare[0], spare[1]);
            for (int z = 0; z < 2; ++z)
                for (Index i = 0; i < n; ++i)
                    above[z][i] = spare[z][least((i + job.shift) >> 1, job.parent_columns - 1)];
        }
        for (; ready < least(row + kHalf + 1, job.rows); ++ready) {
            energies<V>(job.in, ready, n, energy(0, ready), energy(1, ready));
            for (int z = 0; z < 2; ++z) {
                T *e = energy(z, ready), *sums = across(z, ready);
                for (int i = 1; i <= kHalf; ++i) e[-i] = e[0], e[n - 1 + i] = e[n - 1];
                overlapping<V>(n, [&](auto place) XWAVE_INLINE {
                    V sum = place.get(e - kHalf);
                    for (int i = 1 - kHalf; i <= kHalf; ++i) sum += place.get(e + i);
                    place.put(sums, sum);
                });
            }
        }
        const T *window[2][kTreeWindow], *own[] = {energy(0, row), energy(1, row)};
        for (int i = 0; i < 2 * kTreeWindow; ++i)
            window[i % 2][i / 2] = across(i % 2, least(most(row + i / 2 - kHalf, 0), job.rows - 1));
        once_each<V>(n, [&](auto place) XWAVE_INLINE {
            V y[4];
            parts_at(job.in, row * n, place, y);
            XWAVE_UNROLL
            for (int z = 0; z < 2; ++z) {
                V sum = place.get(window[z][0]);
                for (int i = 1; i < kTreeWindow; ++i) sum += place.get(window[z][i]);
                const V excess = sum * (T{1} / (kTreeWindow * kTreeWindow)) - job.floor;
                const V joint = place.get(own[z]) + job.kinship * place.get(job.parents[0] ? above[z] : own[z]);
                const V gain = gain_of((excess < 0 ? V{} : excess) * joint * (1 / job.knee));
                y[2 * z] *= gain, y[2 * z + 1] *= gain;
            }
            const V trees[] = {y[0] + y[2], y[1] - y[3], y[1] + y[3], y[2] - y[0]};
            for (int i = 0; i < 4; ++i) place.put(job.out[i] + row * n, trees[i]);
        });
    }
}

template <class V, int N>
XWAVE_INLINE inline void hadamard(V (&x)[N]) {
    XWAVE_UNROLL
    for (int bit = 1; bit < N; bit *= 2) {
        XWAVE_UNROLL
        for (int i = 0; i < N; ++i) {
            if (i & bit) continue;
            const V a = x[i], b = x[i + bit];
            x[i] = a + b, x[i + bit] = a - b;
        }
    }
}

template <class V, int N>
void block_means(const Real<V>* x, const Index* corners, Real<V>* means, Index count) {
    const Real<V>* rows[N];
    for (int c = 0; c < N; ++c) rows[c] = x + corners[c];
    overlapping<V>(count, [&](auto place) XWAVE_INLINE {
        V sum = place.get(rows[0]);
        for (int c = 1; c < N; ++c) sum += place.get(rows[c]);
        place.put(means, sum * (Real<V>{1} / N));
    });
}

// The corners of neighbouring blocks overlap, so what each gets goes to scratch first.
template <class V, int N>
void weigh_blocks(const Blocks<Real<V>>& given) {
    using T = Real<V>;
    const Blocks<T> job = given;
    overlapping<V>(job.count, [&](auto place) XWAVE_INLINE {
        V x[N], pilot[N], gains{};
        for (int c = 0; c < N; ++c)
            x[c] = place.get(job.x + job.corners[c]), pilot[c] = place.get(job.pilot + job.corners[c]);
        hadamard(x), hadamard(pilot);
        XWAVE_UNROLL
        for (int c = 1; c < N; ++c) {
            const V gain = gain_of(pilot[c] * pilot[c] * (1 / job.knee));
            x[c] *= gain * (T{1} / N), gains += gain;
        }
        x[0] = place.get(job.low);
        hadamard(x);
        const V root = 1 + job.doubt * gains, weight = 1 / (root * root);
        for (int c = 0; c < N; ++c) place.put(job.scratch + c * job.count, weight * x[c]);
        place.put(job.scratch + N * job.count, weight);
    });
    for (int c = 0; c < N; ++c) {
        T *sums = job.sums + job.corners[c], *weights = job.weights + job.corners[c];
        once_each<V>(job.count, [&](auto place) XWAVE_INLINE {
            place.put(sums, place.get(sums) + place.get(job.scratch + c * job.count));
            place.put(weights, place.get(weights) + place.get(job.scratch + N * job.count));
        });
    }
}

template <class V>
void blend(const Real<V>* sums, const Real<V>* weights, const Real<V>* base, Real<V> share, Real<V>* y, Index count) {
    overlapping<V>(count, [&](auto place) XWAVE_INLINE {
        const V mean = place.get(sums) / place.get(weights);
        place.put(y, base ? place.get(base) + share * (mean - place.get(base)) : mean);
    });
}

}  // namespace
}  // namespace xwave
