// The function `copy_all` of the module. NumPy would drop and retake the GIL for each small copy, and wait each time.

#pragma once

#include <cstring>

#include "results.hpp"

namespace xwave {

struct Copy {
    Reference target, source;  // they keep the memory alive
    char *to, *from;
    Index bytes;  // that are contiguous in both
    Shape lengths, to_strides, from_strides;

    void run(std::size_t axis, char* y, const char* x) const {
        if (axis == lengths.size()) return void(std::memcpy(y, x, bytes));
        const Index n = lengths[axis], y_step = to_strides[axis], x_step = from_strides[axis];
        for (Index i = 0; i < n; ++i, y += y_step, x += x_step) {
            if (axis + 1 < lengths.size()) {
                run(axis + 1, y, x);
                continue;
            }
            // The rows of a halo are short and far apart, which the hardware does not foresee.
            __builtin_prefetch(x + least(8, n - 1 - i) * x_step);
            __builtin_prefetch(y + least(8, n - 1 - i) * y_step, 1);
            std::memcpy(y, x, bytes);
        }
    }
};

inline Copy read_copy(PyObject* pair) {
    PyObject *first, *second;
    require(PyTuple_Check(pair), PyExc_TypeError, "a copy must be a tuple");
    checked(PyArg_ParseTuple(pair, "OO", &first, &second));
    PyArrayObject *y = as_array(first), *x = as_array(second);
    require(PyArray_ISNUMBER(y) && PyArray_EquivTypes(PyArray_DESCR(y), PyArray_DESCR(x)), PyExc_TypeError,
            "the arrays must hold numbers of one dtype");
    require(PyArray_SAMESHAPE(y, x) && PyArray_ISWRITEABLE(y), PyExc_ValueError, "the target does not fit the source");
    Index axes = PyArray_NDIM(y), bytes = PyArray_ITEMSIZE(y);
    for (; axes && PyArray_STRIDE(y, axes - 1) == bytes && PyArray_STRIDE(x, axes - 1) == bytes; --axes)
        bytes *= PyArray_DIM(y, axes - 1);
    const auto leading = [&](const npy_intp* numbers) { return Shape(numbers, numbers + axes); };
    return {own(Py_NewRef(first)),    own(Py_NewRef(second)),      PyArray_BYTES(y),           PyArray_BYTES(x), bytes,
            leading(PyArray_DIMS(y)), leading(PyArray_STRIDES(y)), leading(PyArray_STRIDES(x))};
}

inline Reference copy_all(PyObject* arguments) {
    PyObject* pairs;
    checked(PyArg_ParseTuple(arguments, "O", &pairs));
    std::vector<Copy> copies;
    for_each_item(pairs, [&](PyObject* pair) { copies.push_back(read_copy(pair)); });
    without_gil([&] {
        for (const Copy& copy : copies) copy.run(0, copy.to, copy.from);
    });
    return own(Py_NewRef(Py_None));
}

}  // namespace xwave
