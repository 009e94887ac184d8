// The gradients of the kernels in wiener.hpp.

#pragma once

#include "wiener.hpp"

namespace xwave {
namespace {

// Sum a window down the rows of a plane, and then along them, into `to`. Past the edges the plane repeats its last
// sample; or if `Transposed`, apply the transpose of that. `line` has a window of room on each side.
template <class V, bool Transposed>
void window_sums(const Real<V>* x, Real<V>* to, Index rows, Index n, Real<V>* line) {
    constexpr int kHalf = kTreeWindow / 2;
    // How often sample `from` counts in the sum for sample `at`, or the reverse.
    const auto times = [](Index at, Index from, Index size) {
        const Index edge = Transposed ? at : from, centre = Transposed ? from : at;
        const Index beyond =
            (edge == 0) * most(kHalf - centre, 0) + (edge == size - 1) * most(centre + kHalf - edge, 0);
        return static_cast<Real<V>>(1 + beyond);
    };
    for (Index row = 0; row < rows; ++row, to += n) {
        const Range near{most(row - kHalf, 0), least(row + kHalf + 1, rows)};
        Real<V> weights[kTreeWindow];
        for (Index i = near.begin; i < near.end; ++i) weights[i - near.begin] = times(row, i, rows);
        overlapping<V>(n, [&](auto place) XWAVE_INLINE {
            V sum{};
            for (Index i = near.begin; i < near.end; ++i)
                sum = fma(splat<V>(weights[i - near.begin]), place.get(x + i * n), sum);
            place.put(line, sum);
        });
        for (int i = 1; i <= kHalf; ++i)
            line[-i] = Transposed ? 0 : line[0], line[n - 1 + i] = Transposed ? 0 : line[n - 1];
        overlapping<V>(n, [&](auto place) XWAVE_INLINE {
            V sum = place.get(line - kHalf);
            for (int i = 1 - kHalf; i <= kHalf; ++i) sum += place.get(line + i);
            place.put(to, sum);
        });
        for (Index at = 0; Transposed && at < n; at += most(n - 1, 1)) {
            to[at] = 0;
            for (Index i = most(at - kHalf, 0); i < least(at + kHalf + 1, n); ++i) to[at] += times(at, i, n) * line[i];
        }
    }
}

// The transpose of `parts_at`.
template <class V, class Place>
XWAVE_INLINE inline void put_parts(Real<V>* const (&trees)[4], Place place, const V (&z)[4]) {
    const V sums[] = {z[0] + z[2], z[1] - z[3], z[1] + z[3], z[2] - z[0]};
    for (int i = 0; i < 4; ++i) place.put(trees[i], sums[i] * Real<V>{0.5});
}

template <class V>
void shrink_trees_gradient(const TreeGradient<Real<V>>& given) {
    using T = Real<V>;
    constexpr T kMean = T{1} / (kTreeWindow * kTreeWindow);
    const TreeGradient<T> job = given;
    const TreePlane<T>& of = job.of;
    const Index n = of.columns, size = of.rows * n, parent_size = of.parent_rows * of.parent_columns;
    const bool has_parents = of.parents[0];
    // For each of the two details: planes that hold a value, and later its cotangent.
    const auto energy = [&](int z) { return of.scratch + z * size; };
    const auto mean = [&](int z) { return energy(2 + z); };
    const auto above = [&](int z) { return energy(4 + z); };
    const auto parent = [&](int z) { return energy(6) + z * parent_size; };
    T* line = parent(2) + kTreeWindow;
    const auto with_parents = [&](auto visit) {
        for (int z = 0; z < 2; ++z) {
            for (Index row = 0; row < of.rows; ++row) {
                T *own = above(z) + row * n,
                  *theirs = parent(z) + least((row + of.shift) / 2, of.parent_rows - 1) * of.parent_columns;
                for (Index i = 0; i < n; ++i) visit(own[i], theirs[least((i + of.shift) >> 1, of.parent_columns - 1)]);
            }
        }
    };

    energies<V>(of.in, 0, size, energy(0), energy(1));
    for (int z = 0; z < 2; ++z) window_sums<V, false>(energy(z), mean(z), of.rows, n, line);
    if (has_parents) {
        energies<V>(of.parents, 0, parent_size, parent(0), parent(1));
        with_parents([](T& own, T theirs) { own = theirs; });
    }
    once_each<V>(size, [&](auto place) XWAVE_INLINE {
        V x[4], c[4];
        parts_at(of.in, 0, place, x), parts_at(job.cotangents, 0, place, c);
        XWAVE_UNROLL
        for (int z = 0; z < 2; ++z) {
            const V over = place.get(mean(z)) * kMean - of.floor, excess = over < 0 ? V{} : over;
            const V own = place.get(energy(z)), joint = own + of.kinship * (has_parents ? place.get(above(z)) : own);
            const V loss = 1 / (excess * joint * (1 / of.knee) + 1);
            const V slope = (c[2 * z] * x[2 * z] + c[2 * z + 1] * x[2 * z + 1]) * loss * loss * (2 / of.knee);
            place.put(mean(z), over < 0 ? V{} : slope * joint * kMean);
            place.put(above(z), slope * excess * of.kinship);
            const V of_own = slope * excess * (has_parents ? 2 : 2 + 2 * of.kinship);
            for (int i = 2 * z; i < 2 * z + 2; ++i) c[i] = 2 * (1 - loss) * c[i] + of_own * x[i];
        }
        for (int i = 0; i < 4; ++i) place.put(of.out[i], c[i]);
    });
    for (int z = 0; z < 2; ++z) window_sums<V, true>(mean(z), energy(z), of.rows, n, line);
    once_each<V>(size, [&](auto place) XWAVE_INLINE {
        V x[4];
        parts_at(of.in, 0, place, x);
        for (int i = 0; i < 4; ++i) x[i] = place.get(of.out[i]) + 2 * place.get(energy(i / 2)) * x[i];
        put_parts(of.out, place, x);
    });
    if (!has_parents) return;
    overlapping<V>(2 * parent_size, [&](auto place) XWAVE_INLINE { place.put(parent(0), V{}); });
    with_parents([](T own, T& theirs) { theirs += own; });
    once_each<V>(parent_size, [&](auto place) XWAVE_INLINE {
        V x[4];
        parts_at(of.parents, 0, place, x);
        for (int i = 0; i < 4; ++i) x[i] *= 2 * place.get(parent(i / 2));
        put_parts(job.of_parents, place, x);
    });
}

template <class V, int N>
void weigh_blocks_gradient(const Blocks<Real<V>>& given, Real<V>* of_x, Real<V>* of_pilot, Real<V>* of_low) {
    using T = Real<V>;
    const Blocks<T> job = given;
    once_each<V>(job.count, [&](auto place) XWAVE_INLINE {
        V x[N], pilot[N], cotangent[N], losses[N], gains{}, of_weight{};
        for (int c = 0; c < N; ++c) {
            x[c] = place.get(job.x + job.corners[c]), pilot[c] = place.get(job.pilot + job.corners[c]);
            cotangent[c] = place.get(job.sums + job.corners[c]), of_weight += place.get(job.weights + job.corners[c]);
        }
        hadamard(x), hadamard(pilot), hadamard(cotangent);
        of_weight += cotangent[0] * place.get(job.low);
        XWAVE_UNROLL
        for (int c = 1; c < N; ++c) {
            losses[c] = 1 / (pilot[c] * pilot[c] * (1 / job.knee) + 1), cotangent[c] *= T{1} / N;
            gains += 1 - losses[c], of_weight += cotangent[c] * x[c] * (1 - losses[c]);
        }
        const V root = 1 / (1 + job.doubt * gains), weight = root * root;
        const V of_gains = of_weight * weight * root * (-2 * job.doubt);
        place.put(of_low, weight * cotangent[0]);
        x[0] = pilot[0] = V{};
        XWAVE_UNROLL
        for (int c = 1; c < N; ++c) {
            pilot[c] *= losses[c] * losses[c] * (2 / job.knee) * (of_gains + weight * cotangent[c] * x[c]);
            x[c] = weight * cotangent[c] * (1 - losses[c]);
        }
        hadamard(x), hadamard(pilot);
        for (int c = 0; c < N; ++c)
            place.put(job.scratch + c * job.count, x[c]), place.put(job.scratch + (N + c) * job.count, pilot[c]);
    });
    for (int c = 0; c < 2 * N; ++c) {
        T* to = (c < N ? of_x : of_pilot) + job.corners[c % N];
        once_each<V>(job.count, [&](auto place) XWAVE_INLINE {
            place.put(to, place.get(to) + place.get(job.scratch + c * job.count));
        });
    }
}

template <class V>
void quotient_gradient(Real<V>* sums, Real<V>* weights, const Real<V>* cotangent, Real<V> scale, Index count) {
    once_each<V>(count, [&](auto place) XWAVE_INLINE {
        const V inverse = 1 / place.get(weights), of_sums = scale * place.get(cotangent) * inverse;
        place.put(weights, -of_sums * place.get(sums) * inverse), place.put(sums, of_sums);
    });
}

}  // namespace
}  // namespace xwave
