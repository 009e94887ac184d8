// Move two rows of an image, or their samples in the bands, to the four planes of the quincunx transform, or back.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

template <class V, bool Stores>
void move_bands(const PlaneRows<Real<V>>& given) {
    const PlaneRows<Real<V>> job = given;
    once_each<V>(job.count, [&](auto place) XWAVE_INLINE {
        XWAVE_UNROLL
        for (int p = 0; p < 4; ++p) {
            prefetch(job.outer[p] + place.at, 2 * kRowsAhead);
            if constexpr (Stores) place.put(job.outer[p], job.gains[p] * load<V>(job.inner[p] + place.at));
            else store(job.inner[p] + place.at, job.gains[p] * place.get(job.outer[p]));
        }
    });
}

// A sample is a number if `Shuffles`, and else a vector.
template <class V, bool Stores, bool Shuffles>
void move_image(const PlaneRows<Real<V>>& given) {
    constexpr int W = lanes<V>;
    const PlaneRows<Real<V>> job = given;
    const auto move = [&](Index at, auto first, auto second) XWAVE_INLINE {
        XWAVE_UNROLL
        for (int p = 0; p < 4; p += 2) {
            prefetch(job.outer[p] + 2 * at, 4 * kRowsAhead), prefetch(job.outer[p] + 2 * at + W, 4 * kRowsAhead);
            V a = Stores ? load<V>(job.inner[p] + at) : first.get(job.outer[p]);
            V b = Stores ? load<V>(job.inner[p + 1] + at) : second.get(job.outer[p]);
            if constexpr (Shuffles) Stores ? weave_numbers(a, b) : part_numbers(a, b);
            if constexpr (Stores) first.put(job.outer[p], a), second.put(job.outer[p], b);
            else store(job.inner[p] + at, a), store(job.inner[p + 1] + at, b);
        }
    };
    Index at = 0;
    for (; at + W <= job.count; at += W) move(at, Whole<V>{2 * at}, Whole<V>{2 * at + W});
    if (const Index rest = 2 * (job.count - at); rest >= W) move(at, Whole<V>{2 * at}, Part<V>{2 * at + W, rest - W});
    else if (rest) move(at, Part<V>{2 * at, rest}, Part<V>{0, 0});
}

}  // namespace
}  // namespace xwave
