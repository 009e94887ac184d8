// Copy a box of bytes between two strided layouts.

#pragma once

#include <cstring>
#include <vector>

#include "basics.hpp"

namespace xwave {

class StridedCopy {
  public:
    // Items have `bytes` each, and strides count bytes too.
    template <class Integer>
    StridedCopy(Index axes, const Integer* lengths, const Integer* to, const Integer* from, Index bytes)
        : bytes_(bytes) {
        for (; axes && to[axes - 1] == bytes_ && from[axes - 1] == bytes_; --axes) bytes_ *= lengths[axes - 1];
        for (Index i = 0; i < axes; ++i) axes_.push_back({lengths[i], to[i], from[i]});
    }

    void operator()(char* y, const char* x) const {
        if (axes_.empty()) std::memcpy(y, x, bytes_);
        else along(axes_.data(), y, x);
    }

    // Return the bytes of a copy that is one contiguous run on both sides, and else 0.
    Index plain_bytes() const { return axes_.empty() ? bytes_ : 0; }

  private:
    struct Axis {
        Index length, to, from;
    };

    void along(const Axis* axis, char* y, const char* x) const {
        const auto [n, y_step, x_step] = *axis;
        const bool innermost = axis == &axes_.back();
        for (Index i = 0; i < n; ++i, y += y_step, x += x_step) {
            if (!innermost) {
                along(axis + 1, y, x);
                continue;
            }
            // The rows of a halo are short and far apart, which the hardware does not foresee.
            __builtin_prefetch(x + least(8, n - 1 - i) * x_step);
            __builtin_prefetch(y + least(8, n - 1 - i) * y_step, 1);
            std::memcpy(y, x, bytes_);
        }
    }

    Index bytes_;  // that are contiguous in both
    std::vector<Axis> axes_;
};

}  // namespace xwave
