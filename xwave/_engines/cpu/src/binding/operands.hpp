// Check NumPy arrays, and describe them to the driver.

#pragma once

#include <algorithm>

#include "plans.hpp"

namespace xwave {

inline void check_array(PyArrayObject* array, int type, const Shape& shape, bool written) {
    require(PyArray_TYPE(array) == type && PyArray_ISNOTSWAPPED(array), PyExc_TypeError,
            "an array has the wrong dtype");
    require(PyArray_NDIM(array) == static_cast<int>(shape.size()) &&
                std::equal(shape.begin(), shape.end(), PyArray_DIMS(array)),
            PyExc_ValueError, "an array has the wrong shape");
    require(!written || PyArray_ISWRITEABLE(array), PyExc_ValueError, "an output is read-only");
}

inline void check_contiguous(PyArrayObject* array, int type, const Shape& shape, bool written) {
    check_array(array, type, shape, written);
    require(PyArray_ISCARRAY_RO(array), PyExc_ValueError, "an array is not contiguous and aligned");
}

template <class T>
T* data_of(PyArrayObject* array) {
    return static_cast<T*>(PyArray_DATA(array));
}

// Return the shape of some `arrays`, which must be alike and contiguous.
inline Shape common_shape(PyObject* arrays, Range some, int ndim, bool written) {
    PyArrayObject *first = as_array(PyTuple_GetItem(arrays, 0)), *like = as_array(PyTuple_GetItem(arrays, some.begin));
    const int type = PyArray_TYPE(first);
    require(type == NPY_FLOAT || type == NPY_DOUBLE, PyExc_TypeError, "expected float32 or float64");
    require(PyArray_NDIM(like) == ndim && PyArray_SIZE(like), PyExc_ValueError, "an array has the wrong shape");
    const Shape shape(PyArray_DIMS(like), PyArray_DIMS(like) + ndim);
    for (Index i = some.begin; i < some.end; ++i)
        check_contiguous(as_array(PyTuple_GetItem(arrays, i)), type, shape, written);
    return shape;
}

// Call run(data), where data(i) points to the numbers of array i.
template <class Run>
Reference in_their_precision(PyObject* arrays, Run run) {
    const auto array = [=](Index i) { return as_array(PyTuple_GetItem(arrays, i)); };
    if (const int type = PyArray_TYPE(array(0)); type == NPY_FLOAT || type == NPY_CFLOAT)
        run([=](Index i) { return data_of<float>(array(i)); }, float{});
    else run([=](Index i) { return data_of<double>(array(i)); }, double{});
    return own(Py_NewRef(Py_None));
}

// Tell whether each item is aligned and contiguous, so that the kernels can use it where it lies.
inline bool has_plain_items(PyArrayObject* array, Index batch_axes) {
    if (PyArray_ISCARRAY_RO(array)) return true;
    Index expected = PyArray_ITEMSIZE(array);
    for (int axis = PyArray_NDIM(array) - 1; axis >= batch_axes; --axis) {
        if (PyArray_DIM(array, axis) > 1 && PyArray_STRIDE(array, axis) != expected) return false;
        expected *= PyArray_DIM(array, axis);
    }
    return PyArray_ISALIGNED(array);
}

template <class T>
Operand<T> operand(PyArrayObject* array, Index batch_axes) {
    constexpr Index kBytes = sizeof(T);
    Operand<T> result{static_cast<T*>(PyArray_DATA(array)), PyArray_ITEMSIZE(array) / kBytes, 0, {}};
    Index extent = 1;  // of the axes that `result.stride` serves
    for (int axis = PyArray_NDIM(array) - 1; axis >= 0; --axis) {
        const Index n = PyArray_DIM(array, axis), stride = PyArray_STRIDE(array, axis) / kBytes;
        if (axis >= batch_axes) {
            result.numbers *= n;
        } else if (extent > 1 && stride == extent * result.stride) {
            extent *= n;
        } else if (n > 1) {
            if (extent > 1) result.inner.push_back({extent, result.stride});
            extent = n, result.stride = stride;
        }
    }
    return result;
}

}  // namespace xwave
