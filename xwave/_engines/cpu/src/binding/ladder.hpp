// The function `climb` of the module.

#pragma once

#include "../driver/ladder.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

// `item` is (odd, weights, gains).
template <class T>
Ladder<T> read_ladder(PyObject* item) {
    int odd;
    PyObject* steps;
    double even_gain, odd_gain;
    require(PyTuple_Check(item), PyExc_TypeError, "a ladder must be a tuple");
    checked(PyArg_ParseTuple(item, "pO(dd)", &odd, &steps, &even_gain, &odd_gain));
    const std::vector<double> weights = read_taps(steps);
    require(weights.size() == 2 || weights.size() == kLongestLadder, PyExc_ValueError, "a ladder has 2 or 4 steps");
    Ladder<T> ladder{static_cast<int>(weights.size()), odd != 0, {}, {T(even_gain), T(odd_gain)}};
    for (int k = 0; k < ladder.steps; ++k) ladder.weights[k] = static_cast<T>(weights[k]);
    return ladder;
}

// `arrays` is the signal (items, rows, columns) and then its bands.
template <class T>
Planes<T> read_planes(PyObject* arrays, int type, Ladders<T>& job) {
    require(PyTuple_Check(arrays) && PyTuple_Size(arrays) == (job.down ? 5 : 3), PyExc_ValueError,
            "a level is a tuple of a signal and its bands");
    PyArrayObject* signal = as_array(PyTuple_GetItem(arrays, 0));
    require(PyArray_NDIM(signal) == 3 && PyArray_SIZE(signal) && PyArray_DIM(signal, 2) > 1 &&
                (PyArray_DIM(signal, 1) > 1) == job.down.has_value(),
            PyExc_ValueError, "an array has the wrong shape");
    if (job.levels.empty()) job.items = PyArray_DIM(signal, 0);
    Planes<T> level{PyArray_DIM(signal, 1), PyArray_DIM(signal, 2), data_of<T>(signal), {}};
    check_contiguous(signal, type, {job.items, level.rows, level.columns}, job.merge);
    for (Index i = 0; i + 1 < PyTuple_Size(arrays); ++i) {
        PyArrayObject* band = as_array(PyTuple_GetItem(arrays, i + 1));
        check_contiguous(band, type, {job.items, (level.rows + 1 - i / 2) / 2, (level.columns + 1 - i % 2) / 2},
                         !job.merge);
        level.bands[i] = data_of<T>(band);
    }
    return level;
}

inline Reference climb(PyObject* arguments) {
    PyObject *levels, *down, *along;
    int type, merge;
    double before, after;
    Index threads;
    checked(PyArg_ParseTuple(arguments, "O!iOO(dd)pn", &PyTuple_Type, &levels, &type, &down, &along, &before, &after,
                             &merge, &threads));
    require(type == NPY_FLOAT || type == NPY_DOUBLE, PyExc_TypeError, "expected float32 or float64");
    require(PyTuple_Size(levels) > 0, PyExc_ValueError, "there must be a level");
    const auto run = [&](auto real) {
        using T = decltype(real);
        Ladders<T> job{{}, read_ladder<T>(along), merge != 0, {T(before), T(after)}, 0, {}};
        if (down != Py_None) job.down = read_ladder<T>(down);
        for_each_item(levels, [&](PyObject* arrays) { job.levels.push_back(read_planes(arrays, type, job)); });
        without_gil([&] { run_ladders(kernels_of<T>(*active_set), job, threads); });
    };
    type == NPY_FLOAT ? run(float{}) : run(double{});
    return own(Py_NewRef(Py_None));
}

}  // namespace xwave
