// The function `smooth` of the module.

#pragma once

#include "../infra/scratch.hpp"
#include "../infra/threads.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

// The samples and the weights that make the `reach` positions before a line of n samples, and those after it.
class Outside {
  public:
    Outside(PyObject* table, Index n, Index reach) : n_(n), reach_(reach) {
        if (table == Py_None) return;
        require(PyTuple_Check(table) && PyTuple_Size(table) == 2, PyExc_TypeError, "a table is two arrays");
        PyArrayObject *index = as_array(PyTuple_GetItem(table, 0)), *weight = as_array(PyTuple_GetItem(table, 1));
        width_ = PyArray_SIZE(index) / (2 * reach);
        check_contiguous(index, NPY_INT64, {2 * reach, width_}, false);
        check_contiguous(weight, NPY_DOUBLE, {2 * reach, width_}, false);
        index_ = data_of<std::int64_t>(index), weight_ = data_of<double>(weight);
        require(std::all_of(index_, index_ + 2 * reach * width_, [=](Index i) { return 0 <= i && i < n; }),
                PyExc_ValueError, "a table points outside its line");
    }

    // Call add(sample, weight) for each term of position i.
    template <class Add>
    void each_term(Index i, Add add) const {
        if (0 <= i && i < n_) return add(i, 1.0);
        for (Index t = 0, row = (i < 0 ? i : i - n_) + reach_; t < width_; ++t) {
            if (weight_[row * width_ + t] != 0) add(index_[row * width_ + t], weight_[row * width_ + t]);
        }
    }

    // Fill the ends of a whole line of single numbers, if each is a multiple of one sample.
    template <class T>
    bool fill_ends(T* line) const {
        for (Index i = 0; width_ == 1 && i < reach_; ++i) {
            line[i - reach_] = static_cast<T>(weight_[i]) * line[index_[i]];
            line[n_ + i] = static_cast<T>(weight_[reach_ + i]) * line[index_[reach_ + i]];
        }
        return width_ == 1;
    }

  private:
    Index n_, reach_, width_ = 0;
    const std::int64_t* index_ = nullptr;
    const double* weight_ = nullptr;
};

// The arrays are (items, rows, between, samples, width). Each line is first summed across rows, into scratch.
// An axis whose table is None is left alone.
inline Reference smooth(PyObject* arguments) {
    PyObject *arrays, *kernel, *first, *second;
    Index dilation, allowed;
    checked(
        PyArg_ParseTuple(arguments, "O!OnOOn", &PyTuple_Type, &arrays, &kernel, &dilation, &first, &second, &allowed));
    const std::vector<double> taps = read_taps(kernel);
    const Index count = PyTuple_Size(arrays), half = taps.size() / 2, reach = half * dilation;
    require((count == 2 || count == 4) && taps.size() % 2 && reach > 0, PyExc_ValueError, "wrong arrays or taps");
    const Shape shape = common_shape(arrays, {0, count}, 5, false);
    common_shape(arrays, {0, 1}, 5, true), common_shape(arrays, {count == 4 ? 3 : 0, count == 4 ? 4 : 1}, 5, true);
    const Index n = shape[3], width = shape[4], numbers = n * width, lines = shape[0] * shape[1] * shape[2];
    const Index margin = second == Py_None ? 0 : reach;
    const Outside across(first, shape[1], reach), along(second, n, reach);
    return in_their_precision(arrays, [&](auto data, auto real) {
        using T = decltype(real);
        const Kernels<T>& kernels = kernels_of<T>(*active_set);
        T *y = data(0), *rest = count == 4 ? data(3) : nullptr;
        const T *x = data(1), *base = count == 4 ? data(2) : nullptr;
        const std::vector<T> own(taps.begin(), taps.end());
        const Index stretch = most(least(n, 8192 / width), least(n, 8 * reach)), pieces = ceil_div(n, stretch);
        const auto task = [&](Index, Range some) {
            Scratch<T> scratch;
            T* window = scratch.room((stretch + 2 * reach) * width);
            std::vector<const T*> rows, starts;
            std::vector<T> weights;
            for (Index j = 0; j <= 2 * half; ++j) starts.push_back(window + j * dilation * width);
            for (Index unit = some.begin; unit < some.end; ++unit) {
                const Index line = unit / pieces, row = line / shape[2] % shape[1], span = first == Py_None ? 0 : half;
                const Range made{unit % pieces * stretch, least((unit % pieces + 1) * stretch, n)};
                const Range inside{most(made.begin - margin, 0), least(made.end + margin, n)};
                const auto place = [&](Index i) { return window + (i - made.begin + reach) * width; };
                rows.clear(), weights.clear();
                for (Index j = -span; j <= span; ++j) {
                    across.each_term(row + j * dilation, [&](Index source, double weight) {
                        rows.push_back(x + (line + (source - row) * shape[2]) * numbers + inside.begin * width);
                        weights.push_back(static_cast<T>(span ? weight * taps[j + half] : 1));
                    });
                }
                const Index terms = rows.size(), at = line * numbers + made.begin * width;
                Watcher::count(4 * half * length(made) * width);
                if (!margin) {
                    kernels.combine(
                        {rows.data(), weights.data(), terms, length(made) * width, y + at, nullptr, nullptr});
                    continue;
                }
                kernels.combine({rows.data(), weights.data(), terms, length(inside) * width, place(inside.begin),
                                 nullptr, nullptr});
                const bool filled = pieces == 1 && width == 1 && along.fill_ends(place(0));
                for (const Range side :
                     {Range{made.begin - reach, inside.begin}, Range{inside.end, made.end + reach}}) {
                    for (Index i = side.begin; i < side.end && !filled; ++i) {
                        T* to = place(i);
                        for (Index c = 0; c < width; ++c) to[c] = 0;
                        along.each_term(i, [&](Index source, double weight) {
                            const bool held = inside.begin <= source && source < inside.end;
                            for (Index c = 0; c < width; ++c) {
                                T value = held ? place(source)[c] : 0;
                                for (Index t = 0; t < terms && !held; ++t)
                                    value += weights[t] * rows[t][(source - inside.begin) * width + c];
                                to[c] += static_cast<T>(weight) * value;
                            }
                        });
                    }
                }
                kernels.combine({starts.data(), own.data(), 2 * half + 1, length(made) * width, y + at,
                                 base ? base + at : nullptr, base ? rest + at : nullptr});
            }
        };
        without_gil([&] { in_parallel(threads_for(lines * numbers * sizeof(T), allowed), lines * pieces, task); });
    });
}

}  // namespace xwave
