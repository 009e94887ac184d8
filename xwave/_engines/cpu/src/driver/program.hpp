// A plan, as _operations/plans.py defines it, bound to the shape and precision of its arrays.
//
// The axes before the first transformed one are the batch. An item of the batch is contiguous and is counted in
// real numbers, so a complex array is a real one with one more axis, of length 2.

#pragma once

#include <vector>

#include "fold_matrix.hpp"

namespace xwave {

template <class T>
struct alignas(kWidestBytes) Pattern {
    T numbers[kWidestBytes / sizeof(T)];
};

// The two filters of an axis, in the order in which the kernels meet their inputs.
template <class T>
struct Filter {
    Filter(const std::vector<double>& lo, const std::vector<double>& hi, bool decimated, bool synthesis)
        : taps(lo.size()), slot(taps / 2 < kLengthSlots ? taps / 2 : 0), weights(2 * taps) {
        for (Index j = 0; j < taps; ++j) {
            for (int band = 0; band < 2; ++band) weights[place(band, j, decimated, synthesis)] = (band ? hi : lo)[j];
        }
        if (decimated && !synthesis) fill_patterns();
    }

    Index taps, slot;
    std::vector<T> weights;  // as `Rows` takes them
    // For analysis along lines, by width − 1: vectors that repeat a pair of weights, for each pair and each band.
    std::vector<Pattern<T>> patterns[kWidestSample];

  private:
    Index place(int band, Index j, bool decimated, bool synthesis) const {
        if (!decimated) return synthesis ? 2 * j + band : band * taps + j;
        return synthesis ? j % 2 * taps + taps - 2 - j / 2 * 2 + band : band * taps + taps - 1 - j;
    }

    void fill_patterns() {
        for (Index width = 1; width <= kWidestSample; ++width) {
            patterns[width - 1].resize(taps);
            for (Index i = 0; i < taps; ++i) {
                Index lane = 0;
                for (T& number : patterns[width - 1][i].numbers) {
                    number = weights[i % 2 * taps + i / 2 * 2 + lane++ / width % 2];
                }
            }
        }
    }
};

// One pass over an array (outer, n, inner).
template <class T>
struct Stage {
    Index n, size, offset, dilation;
    Index outer;             // lines in one sample of the pass before
    Index inner, inner_out;  // numbers in a sample, before and after the passes along later axes
    // The samples outside the input. With `folds` they are outside the output instead, and are added to the
    // samples that they stand for; the input then continues with zeros.
    std::vector<Edge<T>> table;
    Index before;
    Form form;
    bool folds;
    FoldMatrix<T> fold_matrix;
    Range unfolded;  // the middle of the output, to which nothing is added

    Edges<T> outside(Index samples) const {
        return {table.data(), samples, before, static_cast<Index>(table.size()) - before, form};
    }
    Edges<T> input_edges() const { return folds ? Edges<T>{nullptr, n, 0, 0, Form::copies} : outside(n); }
};

// Tell whether a decimated pass maps each pair of samples to one of each band, or back, as Haar does at even lengths.
template <class T>
bool is_in_pairs(const Filter<T>& filter, const Stage<T>& stage) {
    return filter.taps == 2 &&
           (stage.offset == 1 ? stage.n == 2 * stage.size : !stage.offset && stage.size == 2 * stage.n);
}

// The passes of a level, by rising axis.
template <class T>
using Level = std::vector<Stage<T>>;

template <class T>
Index numbers_in(const Level<T>& level) {
    return level[0].n * level[0].inner;
}

template <class T>
Index numbers_out(const Level<T>& level) {
    return level[0].size * level[0].inner_out;
}

// What the arrays hold, if not the type of the sums.
enum Storage { kFloat16, kBfloat16, kNative };

template <class T>
struct Program {
    bool decimated, synthesis;
    bool packets;  // each level splits or merges all bands, which are one array
    Index items;
    std::vector<Filter<T>> filters;  // by rising axis
    std::vector<Level<T>> levels;    // in the order they run
    Storage storage = kNative;
    bool woven = false;  // the bands of its one level are one array, with their axis last

    Index details_per_level() const { return (Index{1} << filters.size()) - 1; }
};

// Where the items of an array lie. The batch may have any strides.
template <class T>
struct Operand {
    struct Axis {
        Index extent, stride;
    };

    T* data;
    Index numbers;            // in an item
    Index stride;             // along the outermost axis of the batch
    std::vector<Axis> inner;  // its other axes, from the innermost, unless that stride serves them too
    Index first = 0;          // the number in the whole batch of item 0

    T* item(Index i) const {
        T* at = data;
        i += first;
        for (const Axis& axis : inner) {
            at += i % axis.extent * axis.stride;
            i /= axis.extent;
        }
        return at + i * stride;
    }
};

}  // namespace xwave
