// The fold of an adjoint as small dense matrices, with which a line takes a few vector operations.

#pragma once

#include <map>
#include <vector>

#include "../kernels/kernels.hpp"

namespace xwave {

template <class T>
class FoldMatrix {
  public:
    std::vector<FoldBlock<T>> blocks;

    FoldMatrix() = default;
    FoldMatrix(FoldMatrix&&) = default;  // a copy's blocks would point into the original
    FoldMatrix& operator=(FoldMatrix&&) = default;

    // The matrices grow with the square of the filter length, so long filters get none.
    FoldMatrix(const Edges<T>& edges, const std::vector<T>& weights, Index n, Index offset) {
        const Index taps = weights.size() / 2;
        if (taps > kLongestFilter) return;
        // Blocks are counted from the nearer end, of the output and of the bands.
        const auto key = [&](Index to, Index k) {
            return std::pair{2 * to < edges.n ? to / kColumn : -1 - (edges.n - 1 - to) / kColumn, 2 * k < n};
        };
        const auto for_each_entry = [&](auto visit) {
            for_each_folded(edges, taps, n, offset, [&](Index to, T scale, Range sources, Index tap) {
                for (Index k = sources.begin; k < sources.end; ++k, tap += 2) visit(to, k, scale, tap);
            });
        };
        std::map<std::pair<Index, bool>, std::size_t> places;
        for_each_entry([&](Index to, Index k, T, Index) {
            const auto [place, added] = places.try_emplace(key(to, k), blocks.size());
            if (added) blocks.push_back({{to, to}, {k, k}, nullptr});
            FoldBlock<T>& block = blocks[place->second];
            block.targets = {least(block.targets.begin, to), most(block.targets.end, to + 1)};
            block.sources = {least(block.sources.begin, k), most(block.sources.end, k + 1)};
        });
        for (FoldBlock<T>& block : blocks) {
            block.matrix = matrices_.emplace_back((2 * length(block.sources) + 1) * kColumn).data();
        }
        for_each_entry([&](Index to, Index k, T scale, Index tap) {
            const std::size_t i = places[key(to, k)];
            T* entry = &matrices_[i][2 * (k - blocks[i].sources.begin) * kColumn + to - blocks[i].targets.begin];
            entry[0] += scale * weights[tap], entry[kColumn] += scale * weights[tap + 1];
        });
    }

  private:
    static constexpr Index kColumn = kWidestBytes / sizeof(T), kLongestFilter = 128;

    std::vector<std::vector<T>> matrices_;
};

// Return the samples around the middle that no outside sample stands for.
template <class T>
Range unfolded_middle(const Edges<T>& edges) {
    Range middle{0, edges.n};
    for (Index row = 0; row < edges.before + edges.after; ++row) {
        for (int t = 0; t < kEdgeTerms; ++t) {
            const Index to = edges.table[row].index[t];
            if (edges.table[row].weight[t] == 0) continue;
            if (2 * to < edges.n) middle.begin = most(middle.begin, to + 1);
            else middle.end = least(middle.end, to);
        }
    }
    return middle;
}

}  // namespace xwave
