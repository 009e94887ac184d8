// Inputs of a pass whose rows may lie anywhere. Their columns are cut into panels, in which a row is contiguous.

#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "../infra/basics.hpp"

namespace xwave {

template <class T>
class Scattered {
  public:
    Scattered() = default;
    // Each input has n rows. `cuts` rise from 0 to the numbers in a row.
    Scattered(Index inputs, Index n, std::vector<Index> cuts)
        : n_(n), cuts_(std::move(cuts)), handles_(inputs), starts_(inputs * (cuts_.size() - 1) * n) {}

    // Return what a job has in place of the address of an input.
    T* handle(Index input) { return &handles_[input]; }
    bool has(const T* x) const {
        return std::less_equal<>()(handles_.data(), x) && std::less<>()(x, handles_.data() + handles_.size());
    }

    // Record that some `columns` of a row, which must be whole panels, lie at `x`.
    void place(Index input, Index row, Range columns, const T* x) {
        for (Index p = panel(columns.begin); cuts_[p] < columns.end; ++p)
            starts_[first(input, p) + row] = x + (cuts_[p] - columns.begin);
    }
    bool is_complete() const { return std::find(starts_.begin(), starts_.end(), nullptr) == starts_.end(); }

    Index panel_end(Index column) const { return cuts_[panel(column) + 1]; }

    // Return the function that finds this column in a row.
    auto rows(const T* handle, Index column) const {
        const Index p = panel(column), further = column - cuts_[p];
        return [starts = starts_.data() + first(handle - handles_.data(), p), further](Index row) {
            return starts[row] + further;
        };
    }

  private:
    Index panel(Index column) const { return std::upper_bound(cuts_.begin(), cuts_.end(), column) - cuts_.begin() - 1; }
    Index first(Index input, Index p) const { return (input * (cuts_.size() - 1) + p) * n_; }

    Index n_ = 0;
    std::vector<Index> cuts_;
    std::vector<T> handles_;
    std::vector<const T*> starts_;  // by input, panel and row
};

}  // namespace xwave
