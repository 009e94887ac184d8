// The function `smooth` of the module.

#pragma once

#include "../driver/smoothing.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

inline Continued read_continued(PyObject* table, Index n, Index reach) {
    if (table == Py_None) return {n, 0, 0, nullptr, nullptr};
    require(PyTuple_Check(table) && PyTuple_Size(table) == 2, PyExc_TypeError, "a table is two arrays");
    PyArrayObject *index = as_array(PyTuple_GetItem(table, 0)), *weight = as_array(PyTuple_GetItem(table, 1));
    const Index terms = PyArray_SIZE(index) / (2 * reach);
    check_contiguous(index, NPY_INT64, {2 * reach, terms}, false);
    check_contiguous(weight, NPY_DOUBLE, {2 * reach, terms}, false);
    const auto* samples = data_of<std::int64_t>(index);
    require(std::all_of(samples, samples + 2 * reach * terms, [=](Index i) { return 0 <= i && i < n; }),
            PyExc_ValueError, "a table points outside its line");
    return {n, reach, terms, samples, data_of<double>(weight)};
}

inline Reference smooth_arrays(PyObject* arguments) {
    PyObject *arrays, *lengths, *kernel, *tables[3];
    Index dilation, allowed;
    checked(PyArg_ParseTuple(arguments, "O!O(OOO)Onn", &PyTuple_Type, &arrays, &lengths, tables, tables + 1, tables + 2,
                             &kernel, &dilation, &allowed));
    const std::vector<double> taps = read_taps(kernel);
    const Index count = PyTuple_Size(arrays), reach = taps.size() / 2 * dilation;
    require((count == 2 || (count == 4 && tables[2] != Py_None)) && taps.size() % 2 && reach > 0, PyExc_ValueError,
            "wrong arrays or taps");
    PyArrayObject* first = as_array(PyTuple_GetItem(arrays, 0));
    const Shape whole(PyArray_DIMS(first), PyArray_DIMS(first) + PyArray_NDIM(first)), shape = read_shape(lengths);
    for (Index i = 0; i < count; ++i)
        check_contiguous(as_array(PyTuple_GetItem(arrays, i)), floating_type(PyArray_TYPE(first)), whole, i % 3 == 0);
    return in_their_precision(arrays, [&](auto data, auto real) {
        using T = decltype(real);
        const Index numbers = PyArray_NBYTES(first) / sizeof(T);
        require(shape.size() == 5 && numbers && numbers % product(shape, 0, 5) == 0, PyExc_ValueError,
                "an array has the wrong shape");
        const Smoothing<T> job{data(1),
                               count == 4 ? data(2) : nullptr,
                               data(0),
                               count == 4 ? data(3) : nullptr,
                               {taps.begin(), taps.end()},
                               dilation,
                               shape[0],
                               shape[3],
                               numbers / product(shape, 0, 5),
                               read_continued(tables[0], shape[1], reach),
                               read_continued(tables[1], shape[2], reach),
                               read_continued(tables[2], shape[4], reach)};
        const Index threads = threads_for(numbers * sizeof(T), allowed);
        without_gil([&] { smooth(kernels_of<T>(*active_set), job, threads); });
    });
}

}  // namespace xwave
