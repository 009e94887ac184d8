// Put one small array in each lane of a vector, and take them out again.

#pragma once

#include "../infra/shuffles.hpp"

namespace xwave {
namespace {

template <class V>
void gather(const Real<V>* const* items, Real<V>* together, Index count) {
    constexpr int W = lanes<V>;
    const Index next = count * sizeof(V);  // bytes to the next group of items, if they are adjacent
    overlapping<V>(count, [=](auto place) XWAVE_INLINE {
        V square[W];
        XWAVE_UNROLL
        for (int i = 0; i < W; ++i) {
            prefetch(items[i] + place.at, next);
            square[i] = place.get(items[i]);
        }
        transpose(square);
        XWAVE_UNROLL
        for (int i = 0; i < W; ++i) {
            if (i < count) store(together + (place.at + i) * W, square[i]);
        }
    });
}

template <class V>
void scatter(const Real<V>* together, Real<V>* const* items, Index count) {
    constexpr int W = lanes<V>;
    const Index next = count * sizeof(V);  // bytes to the next group of items, if they are adjacent
    overlapping<V>(count, [=](auto place) XWAVE_INLINE {
        V square[W];
        XWAVE_UNROLL
        for (int i = 0; i < W; ++i) square[i] = i < count ? load<V>(together + (place.at + i) * W) : V{};
        transpose(square);
        XWAVE_UNROLL
        for (int i = 0; i < W; ++i) {
            prefetch(items[i] + place.at, next);
            place.put(items[i], square[i]);
        }
    });
}

}  // namespace
}  // namespace xwave
