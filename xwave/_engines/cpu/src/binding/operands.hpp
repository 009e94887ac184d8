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
