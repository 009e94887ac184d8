// Put one small array in each lane of a vector, and take them out again.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

template <class V, bool Gather>
void transpose_items(const Items<Real<V>>& given) {
    constexpr int W = lanes<V>;
    const Items<Real<V>> job = given;
    const Index next = job.count * job.stride * sizeof(Real<V>);  // bytes to the items of the next call
    for (Index first = 0; first < job.count; first += W) {
        overlapping<V>(job.numbers, [&](auto place) XWAVE_INLINE {
            Real<V>*item = job.apart + first * job.stride, *row = job.together + place.at * job.count + first;
            V square[W];
            XWAVE_UNROLL
            for (int i = 0; i < W; ++i) {
                if constexpr (Gather) square[i] = place.get(item + i * job.stride);
                else square[i] = place.holds(i) ? load<V>(row + i * job.count) : V{};
            }
            transpose(square);
            XWAVE_UNROLL
            for (int i = 0; i < W; ++i) {
                prefetch(item + i * job.stride + place.at, next);
                if constexpr (!Gather) place.put(item + i * job.stride, square[i]);
                else if (place.holds(i)) store(row + i * job.count, square[i]);
            }
        });
    }
}

}  // namespace
}  // namespace xwave
