// The function `resample` of the module.

#pragma once

#include "../driver/resampling.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

inline Reference resample(PyObject* arguments) {
    PyObject *input, *output, *filters;
    Resampling job{};
    Index threads;
    checked(PyArg_ParseTuple(arguments, "OOOnnnnn", &input, &output, &filters, &job.up, &job.down, &job.offset,
                             &job.wrap, &threads));
    PyArrayObject *x = as_array(input), *y = as_array(output), *taps = as_array(filters);
    const int type = PyArray_TYPE(x);
    require(type == NPY_FLOAT || type == NPY_DOUBLE, PyExc_TypeError, "expected float32 or float64");
    require(PyArray_NDIM(x) == 4 && PyArray_NDIM(y) == 4 && PyArray_NDIM(taps) == 3 && PyArray_SIZE(x) &&
                PyArray_SIZE(y) && PyArray_SIZE(taps),
            PyExc_ValueError, "an array has the wrong shape");
    job.outer = PyArray_DIM(x, 0), job.ins = PyArray_DIM(x, 1), job.n = PyArray_DIM(x, 2);
    job.inner = PyArray_DIM(x, 3), job.outs = PyArray_DIM(y, 1), job.size = PyArray_DIM(y, 2);
    job.taps = PyArray_DIM(taps, 2);
    check_contiguous(x, type, {job.outer, job.ins, job.n, job.inner}, false);
    check_contiguous(y, type, {job.outer, job.outs, job.size, job.inner}, true);
    check_contiguous(taps, type, {job.outs, job.ins, job.taps}, false);
    constexpr Index kLargestFactor = 1 << 16;
    require(0 < job.up && job.up <= kLargestFactor && 0 < job.down && job.down <= kLargestFactor &&
                -kMostNumbers < job.offset && job.offset < kMostNumbers && 0 <= job.wrap && job.wrap < kMostNumbers,
            PyExc_ValueError, "a factor is out of range");
    const auto run = [&](auto real) {
        using T = decltype(real);
        without_gil([&] {
            Resampler<T>(kernels_of<T>(*active_set), job, data_of<T>(taps)).run(data_of<T>(x), data_of<T>(y), threads);
        });
    };
    type == NPY_FLOAT ? run(float{}) : run(double{});
    return own(Py_NewRef(Py_None));
}

}  // namespace xwave
