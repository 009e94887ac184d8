// The function `signature` of the module. In Python it would take as long as filtering a short signal.

#pragma once

#include "python.hpp"

namespace xwave {

class Signature {
  public:
    // Return false if the object is too large or too deep to describe.
    bool describe(PyObject* object, int depth) {
        if (PyArray_CheckExact(object)) {  // its first word is negative, unlike any other object's
            auto* array = reinterpret_cast<PyArrayObject*>(object);
            const Index type = PyArray_ISNOTSWAPPED(array) ? PyArray_TYPE(array) + 1 : 0;
            bool fits = add(~(type * (NPY_MAXDIMS + 1) + PyArray_NDIM(array)));
            for (int axis = 0; axis < PyArray_NDIM(array); ++axis) fits = fits && add(PyArray_DIM(array, axis));
            return fits;
        }
        if (!add(reinterpret_cast<std::size_t>(Py_TYPE(object)) / 2)) return false;
        const bool tuple = PyTuple_CheckExact(object);
        if (!tuple && !PyList_CheckExact(object)) return true;
        bool fits = depth > 0 && add(Py_SIZE(object));
        for (Index i = 0; fits && i < Py_SIZE(object); ++i) {
            fits = describe(tuple ? PyTuple_GetItem(object, i) : PyList_GetItem(object, i), depth - 1);
        }
        return fits;
    }

    Reference bytes() const {
        return own(PyBytes_FromStringAndSize(reinterpret_cast<const char*>(words_), count_ * sizeof(Index)));
    }

  private:
    static constexpr Index kMostWords = 512;

    bool add(Index word) {
        if (count_ == kMostWords) return false;
        words_[count_++] = word;
        return true;
    }

    Index words_[kMostWords], count_ = 0;
};

inline Reference signature(PyObject* arguments) {
    Signature description;
    return description.describe(arguments, 3) ? description.bytes() : own(Py_NewRef(Py_None));
}

}  // namespace xwave
