// Between the four real trees of a dual tree's band and its two complex orientations.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

// p = aa − bb + i·sign·(ba + ab) and q = aa + bb + i·sign·(ba − ab); or if it `Parts` them, the adjoint of that.
template <class V, bool Parts>
void butterflies(const Butterflies<Real<V>>& given) {
    constexpr int W = lanes<V>;
    const Butterflies<Real<V>> job = given;
    const auto step = [&](auto place, auto low, auto high) XWAVE_INLINE {
        V z[2][2];
        if constexpr (Parts) {
            for (int k = 0; k < 2; ++k) part_numbers(z[k][0] = low.get(job.pair[k]), z[k][1] = high.get(job.pair[k]));
            const V trees[] = {z[1][0] + z[0][0], job.sign * (z[0][1] - z[1][1]), job.sign * (z[0][1] + z[1][1]),
                               z[1][0] - z[0][0]};
            for (int i = 0; i < 4; ++i) place.put(job.trees[i], trees[i]);
        } else {
            V t[4];
            for (int i = 0; i < 4; ++i) t[i] = place.get(job.trees[i]);
            z[0][0] = t[0] - t[3], z[0][1] = job.sign * (t[2] + t[1]), z[1][0] = t[0] + t[3],
            z[1][1] = job.sign * (t[2] - t[1]);
            for (int k = 0; k < 2; ++k)
                weave_numbers(z[k][0], z[k][1]), low.put(job.pair[k], z[k][0]), high.put(job.pair[k], z[k][1]);
        }
    };
    Index i = 0;
    for (; i + W <= job.count; i += W) step(Whole<V>{i}, Whole<V>{2 * i}, Whole<V>{2 * i + W});
    for (Index n; i < job.count; i += n) {  // so few that their complex numbers fill less than a vector
        n = least(job.count - i, most(W / 2 - 1, 1));
        if constexpr (W == 2) step(Part<V>{i, 1}, Whole<V>{2 * i}, Part<V>{0, 0});
        else step(Part<V>{i, n}, Part<V>{2 * i, 2 * n}, Part<V>{0, 0});
    }
}

}  // namespace
}  // namespace xwave
