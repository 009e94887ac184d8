// The function `quincunx` of the module.

#pragma once

#include "../driver/quincunx.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

inline std::vector<PlaneStep> read_plane_steps(PyArrayObject* places, PyArrayObject* weights) {
    require(PyArray_NDIM(weights) == 2 && PyArray_SIZE(weights), PyExc_ValueError, "an array has the wrong shape");
    const Index count = PyArray_DIM(weights, 0), terms = PyArray_DIM(weights, 1);
    check_contiguous(weights, NPY_DOUBLE, {count, terms}, false);
    check_contiguous(places, NPY_INT64, {count, terms, 4}, false);
    std::vector<PlaneStep> steps(count);
    for (Index i = 0; i < count * terms; ++i) {
        const std::int64_t* at = data_of<std::int64_t>(places) + 4 * i;
        const auto is_short = [](std::int64_t shift) { return -256 < shift && shift < 256; };
        require(!((at[0] | at[1]) & ~3) && at[0] == at[-4 * (i % terms)] && is_short(at[2]) && is_short(at[3]),
                PyExc_ValueError, "a step is out of range");
        steps[i / terms].target = at[0];
        steps[i / terms].terms.push_back({at[1], at[2], at[3], data_of<double>(weights)[i]});
    }
    return steps;
}

inline Reference quincunx(PyObject* arguments) {
    PyObject *arrays, *places, *weights, *gains;
    int merges, dual;
    Index threads;
    checked(PyArg_ParseTuple(arguments, "O!OOOppn", &PyTuple_Type, &arrays, &places, &weights, &gains, &merges, &dual,
                             &threads));
    const Index count = PyTuple_Size(arrays);
    require(count == 3 || count == 4, PyExc_ValueError, "expected an image and two or three bands");
    const Shape shape = common_shape(arrays, {0, 1}, 3, merges);
    const Index rows = shape[1], columns = shape[2];
    const Quincunx job{shape[0],         rows,       columns,     read_plane_steps(as_array(places), as_array(weights)),
                       read_taps(gains), count == 4, merges != 0, dual != 0};
    require(rows > 1 && columns > 1 && job.gains.size() == 4, PyExc_ValueError, "wrong sizes or gains");
    const Index odd = rows * columns / 2, last = job.two_levels ? (rows / 2) * (columns / 2) : 0;
    for (Index i = 1; i < count; ++i) {
        const Index size = i == 1 ? rows * columns - odd - last : i == count - 1 ? odd : last;
        require(common_shape(arrays, {i, i + 1}, 1, !merges)[0] == job.items * size, PyExc_ValueError,
                "a band has the wrong size");
    }
    return in_their_precision(arrays, [&](auto data, auto real) {
        using T = decltype(real);
        const QuincunxRun<T> work(kernels_of<T>(*active_set), job);
        without_gil([&] { work.run({data(0), data(1), data(count - 2), data(count - 1)}, threads); });
    });
}

}  // namespace xwave
