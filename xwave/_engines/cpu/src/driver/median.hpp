// The median size of a row's details, leaving out those that are only the residue of rounding.
//
// As in Floyd and Rivest's selection, a sample brackets the median, and one pass sifts out the few sizes between.

#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../infra/scratch.hpp"
#include "../infra/threads.hpp"
#include "../kernels/kernels.hpp"

namespace xwave {

// Move the values that pass `test` to the front, without a branch that could be mispredicted.
template <class T, class Test>
T* move_to_front(T* first, T* last, Test test) {
    T* boundary = first;
    for (; first != last; ++first) {
        const T value = *first;
        *first = *boundary, *boundary = value;
        boundary += test(value);
    }
    return boundary;
}

// Like std::nth_element, which takes three times as long.
template <class T>
T select(T* first, T* nth, T* last) {
    for (int rounds = 0; last - first > 4 && rounds < 64; ++rounds) {
        const T a = first[0], b = first[(last - first) / 2], c = last[-1];
        const T pivot = std::max(std::min(a, b), std::min(std::max(a, b), c));
        T* split = move_to_front(first, last, [=](T value) { return value < pivot; });
        if (split == first) {
            split = move_to_front(first, last, [=](T value) { return value == pivot; });
            if (nth < split) return pivot;
        }
        (nth < split ? last : first) = split;
    }
    std::nth_element(first, nth, last);
    return *nth;
}

template <class T>
class MedianFinder {
  public:
    MedianFinder(const Kernels<T>& kernels, T tolerance, Index threads)
        : kernels_(kernels), tolerance_(tolerance), threads_(threads) {}

    // Write the two middle sizes, and the share of the details that count.
    void find(const T* detail, const T* approximation, Index count, T* result) {
        T* sizes = sizes_.room(count + kWidestBytes / sizeof(T));
        Sieve<T> sieve = bracket({detail, approximation, tolerance_, 0, INFINITY}, count, sizes);
        for (;; sieve.low = 0, sieve.high = INFINITY) {  // once in a few hundred rows, the bracket misses
            const Sifted found = sift(sieve, count, sizes);
            result[0] = result[1] = 0, result[2] = static_cast<T>(found.counted) / count;
            if (found.counted == 0) return;
            const Index lower = (found.counted - 1) / 2 - found.below, upper = found.counted / 2 - found.below;
            if (lower < 0 || upper >= found.between) continue;
            result[0] = select(sizes, sizes + lower, sizes + found.between);
            result[1] = *std::min_element(sizes + upper, sizes + found.between);
            return;
        }
    }

  private:
    static constexpr Index kChunk = 16384, kLeastSample = 64;

    Sieve<T> bracket(Sieve<T> sieve, Index count, T* sample) const {
        const auto stride = static_cast<Index>(std::cbrt(count)) | 1;  // odd, to keep clear of patterns in the data
        Index taken = 0;
        for (Index i = 0; i < count; i += stride) {
            sample[taken] = std::abs(sieve.detail[i]);
            taken += sample[taken] > sieve.tolerance * std::abs(sieve.approximation[i]);
        }
        if (taken < kLeastSample) return sieve;
        const auto margin = static_cast<Index>(1.5 * std::sqrt(taken));  // three standard deviations of the rank
        sieve.low = select(sample, sample + taken / 2 - margin, sample + taken);
        sieve.high = select(sample + taken / 2 - margin, sample + taken / 2 + margin, sample + taken);
        return sieve;
    }

    Sifted sift(const Sieve<T>& sieve, Index count, T* sizes) const {
        if (threads_ < 2) return kernels_.sift(sieve, {0, count}, sizes);
        std::vector<Sifted> parts(ceil_div(count, kChunk));
        in_parallel(threads_, parts.size(), [&](Index, Range chunks) {
            for (Index i = chunks.begin; i < chunks.end; ++i) {
                parts[i] = kernels_.sift(sieve, {i * kChunk, least((i + 1) * kChunk, count)}, sizes + i * kChunk);
            }
        });
        Sifted all{};
        for (std::size_t i = 0; i < parts.size(); ++i) {
            __builtin_memmove(sizes + all.between, sizes + i * kChunk, parts[i].between * sizeof(T));
            all = {all.counted + parts[i].counted, all.below + parts[i].below, all.between + parts[i].between};
        }
        return all;
    }

    const Kernels<T>& kernels_;
    const T tolerance_;
    const Index threads_;
    Scratch<T> sizes_;
};

// Write the middle sizes and the share for each row of two matrices (rows, columns) to `medians`.
template <class T>
void find_medians(const Kernels<T>& kernels, const Sieve<T>& matrices, Index rows, Index columns, Index allowed,
                  T* medians) {
    const Index threads = threads_for(2 * rows * columns * sizeof(T), allowed);
    const bool by_rows = rows >= 2 * threads;
    in_parallel(by_rows ? threads : 1, rows, [&](Index, Range some) {
        MedianFinder<T> median(kernels, matrices.tolerance, by_rows ? 1 : threads);
        for (Index row = some.begin; row < some.end; ++row) {
            median.find(matrices.detail + row * columns, matrices.approximation + row * columns, columns,
                        medians + 3 * row);
        }
    });
}

}  // namespace xwave
