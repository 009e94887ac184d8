// The functions `filter_blocks` and `transpose_blocks` of the module.

#pragma once

#include "../driver/fourier.hpp"
#include "../infra/threads.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

struct BlockArrays {
    PyArrayObject *blocks, *values, *bands, *roots, *out;
    Index valid;
};

// A row of the array `bands`.
struct Band {
    npy_int64 row, offset, start, width;
};

inline void check_blocks(const BlockArrays& a, int type, int real_type) {
    const auto is = [](PyArrayObject* array, int wanted, int ndim) {
        return PyArray_EquivTypenums(PyArray_TYPE(array), wanted) && PyArray_ISNOTSWAPPED(array) &&
               PyArray_NDIM(array) == ndim;
    };
    require(is(a.blocks, type, 3) && is(a.values, type, 2) && is(a.bands, NPY_INT64, 2) && is(a.roots, type, 1) &&
                (is(a.out, type, 3) || is(a.out, real_type, 3)),
            PyExc_TypeError, "an array has the wrong dtype or dimensions");
    for (PyArrayObject* array : {a.blocks, a.values, a.bands, a.roots}) {
        require(PyArray_ISCARRAY_RO(array), PyExc_ValueError, "an array is not contiguous and aligned");
    }
    require(has_plain_items(a.out, 2), PyExc_ValueError, "the rows are not contiguous and aligned");
    const Index items = PyArray_DIM(a.out, 0), size = PyArray_DIM(a.roots, 0), bins = PyArray_DIM(a.blocks, 2);
    const auto serves = [&](PyArrayObject* array) {
        return PyArray_DIM(array, 0) == 1 || PyArray_DIM(array, 0) == items;
    };
    require(serves(a.blocks) && serves(a.values) && PyArray_DIM(a.bands, 1) == 4 && size >= kWidestBytes / 4 &&
                !(size & (size - 1)) && bins >= size && bins % size == 0 && 0 < a.valid && a.valid <= size &&
                ceil_div(PyArray_DIM(a.out, 2), a.valid) == PyArray_DIM(a.blocks, 1),
            PyExc_ValueError, "the blocks do not fit the output");
    const auto* bands = static_cast<const Band*>(PyArray_DATA(a.bands));
    const Index length = PyArray_DIM(a.values, 1);
    for (const Band* b = bands; b < bands + PyArray_DIM(a.bands, 0); ++b) {
        require(0 <= b->row && b->row < PyArray_DIM(a.out, 1) && 0 <= b->start && b->start < bins && 0 <= b->offset &&
                    b->offset <= length && 0 <= b->width && b->width <= length - b->offset,
                PyExc_ValueError, "a band lies outside its arrays");
    }
}

template <class T>
void run_blocks(const BlockArrays& a, Index allowed) {
    const Kernels<T>& kernels = kernels_of<T>(*active_set);
    const auto of_item = [](PyArrayObject* array, Index i) {
        return static_cast<const T*>(PyArray_GETPTR1(array, PyArray_DIM(array, 0) > 1 ? i : 0));
    };
    const auto* bands = static_cast<const Band*>(PyArray_DATA(a.bands));
    const Index rows = PyArray_DIM(a.bands, 0), blocks = PyArray_DIM(a.blocks, 1), bins = PyArray_DIM(a.blocks, 2),
                size = PyArray_DIM(a.roots, 0), units = PyArray_DIM(a.out, 0) * rows * blocks;
    const Index threads = threads_for(units * bins * sizeof(T), allowed);
    without_gil([&] {
        const FourierTables<T> fourier(static_cast<const T*>(PyArray_DATA(a.roots)), size, kernels.lanes);
        std::vector<Scratch<T>> scratch(threads);
        in_parallel(threads, units, [&](Index thread, Range range) {
            T* work = scratch[thread].room(4 * size);
            for (Index unit = range.begin; unit < range.end; ++unit) {
                const Index block = unit % blocks, item = unit / blocks / rows, first = block * a.valid;
                const Band& band = bands[unit / blocks % rows];
                kernels.filter_block(
                    fourier.tables,
                    {of_item(a.blocks, item) + 2 * block * bins, of_item(a.values, item) + 2 * band.offset, bins,
                     static_cast<Index>(band.start), static_cast<Index>(band.width),
                     static_cast<T*>(PyArray_GETPTR3(a.out, item, band.row, first)),
                     least(a.valid, PyArray_DIM(a.out, 2) - first), !PyArray_ISCOMPLEX(a.out), work, work + 2 * size});
            }
        });
    });
}

// Add to `blocks` the transpose of the map from them to `out`. One thread makes a block, in the order of the rows.
template <class T>
void run_transposed(const BlockArrays& a, bool conjugated, Index allowed) {
    const Kernels<T>& kernels = kernels_of<T>(*active_set);
    const auto* bands = data_of<Band>(a.bands);
    const Index rows = PyArray_DIM(a.bands, 0), blocks = PyArray_DIM(a.blocks, 1), bins = PyArray_DIM(a.blocks, 2),
                size = PyArray_DIM(a.roots, 0), units = PyArray_DIM(a.out, 0) * blocks;
    const Index threads = threads_for(units * rows * bins * sizeof(T), allowed);
    without_gil([&] {
        const FourierTables<T> fourier(data_of<T>(a.roots), size, kernels.lanes);
        std::vector<Scratch<T>> scratch(threads);
        in_parallel(threads, units, [&](Index thread, Range range) {
            T* work = scratch[thread].room(4 * size);
            for (Index unit = range.begin; unit < range.end; ++unit) {
                const Index item = unit / blocks, first = unit % blocks * a.valid;
                for (const Band* band = bands; band < bands + rows; ++band) {
                    kernels.transposed_block(
                        fourier.tables,
                        {data_of<T>(a.blocks) + 2 * unit * bins, data_of<T>(a.values) + 2 * band->offset, bins,
                         static_cast<Index>(band->start), static_cast<Index>(band->width),
                         static_cast<const T*>(PyArray_GETPTR3(a.out, item, band->row, first)),
                         least(a.valid, PyArray_DIM(a.out, 2) - first), !PyArray_ISCOMPLEX(a.out), conjugated, work,
                         work + 2 * size});
                }
            }
        });
    });
}

// Return work(arrays, zero, threads, conjugated), where the zero is of the arrays' precision.
template <class Work>
Reference with_blocks(PyObject* arguments, Work work) {
    PyObject *blocks, *values, *bands, *roots, *out;
    Index valid, threads;
    int conjugated = 0;
    checked(PyArg_ParseTuple(arguments, "OOOOOnn|p", &blocks, &values, &bands, &roots, &out, &valid, &threads,
                             &conjugated));
    const BlockArrays arrays{as_array(blocks), as_array(values), as_array(bands),
                             as_array(roots),  as_array(out),    valid};
    const bool single = PyArray_TYPE(arrays.blocks) == NPY_CFLOAT;
    check_blocks(arrays, single ? NPY_CFLOAT : NPY_CDOUBLE, single ? NPY_FLOAT : NPY_DOUBLE);
    single ? work(arrays, float{}, threads, conjugated) : work(arrays, double{}, threads, conjugated);
    return own(Py_NewRef(Py_None));
}

inline Reference filter_blocks(PyObject* arguments) {
    return with_blocks(arguments, [](const BlockArrays& arrays, auto real, Index threads, bool) {
        require(PyArray_ISWRITEABLE(arrays.out), PyExc_ValueError, "an output is read-only");
        run_blocks<decltype(real)>(arrays, threads);
    });
}

inline Reference transpose_blocks(PyObject* arguments) {
    return with_blocks(arguments, [](const BlockArrays& arrays, auto real, Index threads, bool conjugated) {
        require(PyArray_ISWRITEABLE(arrays.blocks) && PyArray_DIM(arrays.blocks, 0) == PyArray_DIM(arrays.out, 0) &&
                    PyArray_DIM(arrays.values, 0) == 1,
                PyExc_ValueError, "each item needs blocks of its own to write, and all share the filters");
        run_transposed<decltype(real)>(arrays, conjugated, threads);
    });
}

}  // namespace xwave
