// The function `copy_all` of the module. NumPy would drop and retake the GIL for each small copy, and wait each time.

#pragma once

#include "../infra/strided.hpp"
#include "results.hpp"

namespace xwave {

struct Copy {
    Reference target, source;  // they keep the memory alive
    char *to, *from;
    StridedCopy run;
};

inline Copy read_copy(PyObject* pair) {
    PyObject *first, *second;
    require(PyTuple_Check(pair), PyExc_TypeError, "a copy must be a tuple");
    checked(PyArg_ParseTuple(pair, "OO", &first, &second));
    PyArrayObject *y = as_array(first), *x = as_array(second);
    require(PyArray_ISNUMBER(y) && PyArray_EquivTypes(PyArray_DESCR(y), PyArray_DESCR(x)), PyExc_TypeError,
            "the arrays must hold numbers of one dtype");
    require(PyArray_SAMESHAPE(y, x) && PyArray_ISWRITEABLE(y), PyExc_ValueError, "the target does not fit the source");
    const StridedCopy run(PyArray_NDIM(y), PyArray_DIMS(y), PyArray_STRIDES(y), PyArray_STRIDES(x),
                          PyArray_ITEMSIZE(y));
    return {own(Py_NewRef(first)), own(Py_NewRef(second)), PyArray_BYTES(y), PyArray_BYTES(x), run};
}

inline Reference copy_all(PyObject* arguments) {
    PyObject* pairs;
    checked(PyArg_ParseTuple(arguments, "O", &pairs));
    std::vector<Copy> copies;
    for_each_item(pairs, [&](PyObject* pair) { copies.push_back(read_copy(pair)); });
    without_gil([&] {
        for (const Copy& copy : copies) copy.run(copy.to, copy.from);
    });
    return own(Py_NewRef(Py_None));
}

}  // namespace xwave
