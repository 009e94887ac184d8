// The functions `squeeze`, `onto_grids` and `coherence_of_grids` of the module.

#pragma once

#include <cmath>
#include <cstring>

#include "../infra/scratch.hpp"
#include "../infra/threads.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

// Finds how many of some rising, positive borders lie below a number, starting from a table of its leading bits.
// The frequencies of noise are random, so it takes no branch that depends on them.
class Borders {
  public:
    explicit Borders(std::vector<double> borders) : borders_(std::move(borders)), first_(cell(borders_.front()) - 1) {
        const Index count = borders_.size(), last = cell(borders_.back()) + 1;
        borders_.front() = std::nextafter(borders_.front(), 0);  // so that both ends are inside
        for (Index i = first_, below = 0; i <= last; ++i) {
            starts_.push_back(below);
            while (below < count && cell(borders_[below]) <= i) ++below;
            while (below - starts_.back() >= 2 * widest_) widest_ *= 2;
        }
        borders_.resize(count + 2 * widest_, HUGE_VAL);
    }

    // A NaN lies below all or above all.
    void count_below(const double* x, int* counts, Index n) const {
        const Index last = starts_.size() - 1;
        for (Index i = 0; i < n; ++i) counts[i] = starts_[least(most(cell(x[i]) - first_, 0), last)];
        for (int step = widest_; step > 0; step /= 2) {
            for (Index i = 0; i < n; ++i) counts[i] += step * (borders_[counts[i] + step - 1] < x[i]);
        }
    }

  private:
    static Index cell(double x) {
        std::int64_t bits;
        std::memcpy(&bits, &x, sizeof bits);
        return bits >> 45;
    }

    std::vector<double> borders_;
    Index first_;
    int widest_ = 1;  // step of a search among the borders in a cell
    std::vector<int> starts_;
};

// The arrays are the result, the rows and their slopes, as (items, rows, samples, 2). The first may be one of the
// others.
inline Reference squeeze(PyObject* arguments) {
    PyObject *arrays, *edges, *places, *factors;
    Index allowed;
    checked(PyArg_ParseTuple(arguments, "O!OOOn", &PyTuple_Type, &arrays, &edges, &places, &factors, &allowed));
    require(PyTuple_Size(arrays) == 3, PyExc_ValueError, "expected 3 arrays");
    common_shape(arrays, {0, 1}, 4, true);
    const Shape shape = common_shape(arrays, {0, 3}, 4, false), targets = read_shape(places);
    const std::vector<double> limits = read_taps(edges), weights = read_taps(factors);
    const Index rows = shape[1], n = shape[2];
    require(shape[3] == 2 && Index(weights.size()) == rows && Index(limits.size()) == rows + 1 &&
                Index(targets.size()) == 2 * rows && limits[0] > 0 && std::is_sorted(limits.begin(), limits.end()) &&
                std::all_of(targets.begin(), targets.end(), [=](Index i) { return 0 <= i && i < rows; }),
            PyExc_ValueError, "the tables do not fit the rows");
    const Borders borders(limits);
    return in_their_precision(arrays, [&](auto data, auto real) {
        using T = decltype(real);
        constexpr Index kBlock = 256, kPitch = kBlock + 8;
        T* out = data(0);
        const T *c = data(1), *slopes = data(2);
        const Index blocks = ceil_div(n, kBlock);
        const auto task = [&](Index, Range some) {
            Scratch<T> scratch;
            T* sums = scratch.zeroed(2 * rows * kPitch);
            double frequencies[kBlock];
            int below[kBlock];
            std::vector<T*> lines(rows + 2);  // by the count of borders below
            for (Index r = 0; r < rows; ++r) lines[1 + r] = sums + 2 * kPitch * targets[r];
            for (Index unit = some.begin; unit < some.end; ++unit) {
                const Index first = unit % blocks * kBlock, count = least(kBlock, n - first),
                            at = 2 * (unit / blocks * rows * n + first);
                for (Index r = 0; r < rows; ++r) {
                    const T *z = c + at + 2 * r * n, *s = slopes + at + 2 * r * n, weight = static_cast<T>(weights[r]);
                    for (Index i = 0; i < count; ++i) {
                        const double re = z[2 * i], im = z[2 * i + 1];
                        frequencies[i] = (s[2 * i] * re + s[2 * i + 1] * im) / (re * re + im * im);
                    }
                    borders.count_below(frequencies, below, count);
                    lines.front() = lines.back() = sums + 2 * kPitch * targets[rows + r];
                    const Index next = r + 1 < rows ? 2 * n : 0;
                    for (Index i = 0; i < count; ++i) {
                        if (i % (32 / sizeof(T)) == 0)
                            __builtin_prefetch(z + next + 2 * i), __builtin_prefetch(s + next + 2 * i);
                        T* sum = lines[below[i]] + 2 * i;
                        const T re = sum[0] + weight * z[2 * i], im = sum[1] + weight * z[2 * i + 1];
                        sum[0] = re, sum[1] = im;
                    }
                }
                for (Index r = 0; r < rows; ++r) {
                    T* __restrict from = sums + 2 * r * kPitch, * __restrict to = out + at + 2 * r * n;
                    const T scale = static_cast<T>(1 / weights[r]);
                    for (Index i = 0; i < 2 * count; ++i) to[i] = from[i] * scale, from[i] = 0;
                }
                Watcher::count(16 * rows * count);
            }
        };
        without_gil([&] { in_parallel(threads_for(shape[0] * rows * n * 8, allowed), shape[0] * blocks, task); });
    });
}

// Each is (bell, powers, step), where the powers are (items, points, 4).
inline std::vector<Grid> read_grids(PyObject* grids, Index items, Index n) {
    std::vector<Grid> found;
    for_each_item(grids, [&](PyObject* item) {
        PyObject *bell, *powers;
        Index step;
        require(PyTuple_Check(item), PyExc_TypeError, "a grid must be a tuple");
        checked(PyArg_ParseTuple(item, "OOn", &bell, &powers, &step));
        const Index reach = PyArray_SIZE(as_array(bell)) / 2 - kBellMargin;
        require(step > 0 && reach > 0, PyExc_ValueError, "a grid needs a step and a bell");
        const Index points = ceil_div(n + 2 * reach, step);
        check_contiguous(as_array(bell), NPY_DOUBLE, {2 * (reach + kBellMargin) + 1}, false);
        check_contiguous(as_array(powers), NPY_DOUBLE, {items, points, 4}, true);
        found.push_back(
            {data_of<double>(as_array(bell)) + kBellMargin, data_of<double>(as_array(powers)), step, reach, points});
    });
    return found;
}

inline Grid of_item(Grid grid, Index item) { return grid.powers += 4 * item * grid.points, grid; }

// The result is (items, 2, all rows, samples); its phases from row `first` on are written. The others are complex.
inline Reference onto_grids(PyObject* arguments) {
    PyObject *result, *signals, *listed;
    Index first, allowed;
    checked(PyArg_ParseTuple(arguments, "O!nO!On", &PyTuple_Type, &result, &first, &PyTuple_Type, &signals, &listed,
                             &allowed));
    require(PyTuple_Size(result) == 1 && PyTuple_Size(signals) == 2, PyExc_ValueError, "expected 1 and 2 arrays");
    const Shape shape = common_shape(result, {0, 1}, 4, true);
    const std::vector<Grid> grids = read_grids(listed, shape[0], shape[3]);
    const Index rows = grids.size(), n = shape[3];
    require(shape[1] == 2 && first >= 0 && first + rows <= shape[2], PyExc_ValueError, "the rows do not fit");
    const double* ab[2];
    for (int i = 0; i < 2; ++i) {
        check_contiguous(as_array(PyTuple_GetItem(signals, i)), NPY_CDOUBLE, {shape[0], rows, n}, false);
        ab[i] = data_of<double>(as_array(PyTuple_GetItem(signals, i)));
    }
    return in_their_precision(result, [&](auto data, auto real) {
        const auto& kernels = kernels_of<decltype(real)>(*active_set);
        auto* phases = data(0) + (shape[2] + first) * n;
        const auto task = [&](Index, Range some) {
            for (Index line = some.begin; line < some.end; ++line) {
                const Grid grid = of_item(grids[line % rows], line / rows);
                for (Index i = 0; i < n; i += kCoherenceBlock) {
                    Watcher::count(64 * kCoherenceBlock);
                    kernels.onto_grid(grid, ab[0] + 2 * line * n, ab[1] + 2 * line * n, i,
                                      least(kCoherenceBlock, n - i),
                                      phases + (line / rows * 2 * shape[2] + line % rows) * n);
                }
            }
        };
        without_gil([&] { in_parallel(threads_for(shape[0] * rows * n * 32, allowed), shape[0] * rows, task); });
    });
}

// The tables are the box (rows, rows), and the floors (items, rows, 2).
inline Reference coherence_of_grids(PyObject* arguments) {
    PyObject *result, *listed, *matrix, *limits;
    Index allowed;
    checked(PyArg_ParseTuple(arguments, "O!OOOn", &PyTuple_Type, &result, &listed, &matrix, &limits, &allowed));
    require(PyTuple_Size(result) == 1, PyExc_ValueError, "expected 1 array");
    const Shape shape = common_shape(result, {0, 1}, 4, true);
    const Index rows = shape[2], n = shape[3], blocks = ceil_div(n, kCoherenceBlock);
    const std::vector<Grid> grids = read_grids(listed, shape[0], n);
    require(shape[1] == 2 && Index(grids.size()) == rows, PyExc_ValueError, "each row needs a grid");
    check_contiguous(as_array(matrix), NPY_DOUBLE, {rows, rows}, false);
    check_contiguous(as_array(limits), NPY_DOUBLE, {shape[0], rows, 2}, false);
    const double *box = data_of<double>(as_array(matrix)), *floors = data_of<double>(as_array(limits));
    return in_their_precision(result, [&](auto data, auto real) {
        const auto& kernels = kernels_of<decltype(real)>(*active_set);
        auto* out = data(0);
        const auto task = [&](Index, Range some) {
            Scratch<double> scratch;
            constexpr Index kPitch = 4 * kCoherenceBlock + 8;
            double* powers = scratch.room(rows * kPitch);
            std::vector<const double*> sources;
            std::vector<double> weights;
            std::vector<Index> ends{0};
            for (Index i = 0; i < rows * rows; ++i) {
                if (box[i] != 0) sources.push_back(powers + i % rows * kPitch), weights.push_back(box[i]);
                if ((i + 1) % rows == 0) ends.push_back(weights.size());
            }
            for (Index unit = some.begin; unit < some.end; ++unit) {
                const Index item = unit / blocks, start = unit % blocks * kCoherenceBlock;
                Watcher::count(128 * rows * kCoherenceBlock);
                for (Index r = 0; r < rows; ++r) kernels.from_grid(of_item(grids[r], item), start, powers + r * kPitch);
                for (Index r = 0; r < rows; ++r) {
                    kernels.ratios({sources.data() + ends[r], weights.data() + ends[r], ends[r + 1] - ends[r],
                                    least(kCoherenceBlock, n - start), nullptr, nullptr, nullptr},
                                   floors + 2 * (item * rows + r), out + (2 * item * rows + r) * n + start);
                }
            }
        };
        without_gil([&] { in_parallel(threads_for(shape[0] * rows * n * 32, allowed), shape[0] * blocks, task); });
    });
}

}  // namespace xwave
