// Read a plan from Python, refusing any that could lead the kernels outside their arrays.

#pragma once

#include <algorithm>
#include <variant>

#include "../driver/program.hpp"
#include "results.hpp"

namespace xwave {

// A program, and the arrays that it runs on, in the order of driver/batch.hpp.
struct Compiled {
    std::variant<Program<float>, Program<double>> program;
    int type;
    Index batch_axes;
    std::vector<Shape> shapes;
};

// Far more numbers than fit in memory, and few enough that no index overflows.
constexpr Index kMostNumbers = Index{1} << (sizeof(Index) == 8 ? 46 : 27);

inline Index product(const Shape& shape, Index first, Index last, Index start = 1) {
    for (Index axis = first; axis < last; ++axis) {
        require(shape[axis] > 0, PyExc_ValueError, "every length must be positive");
        require(shape[axis] <= kMostNumbers / start, PyExc_MemoryError, "the arrays are too large");
        start *= shape[axis];
    }
    return start;
}

inline std::vector<double> read_taps(PyObject* sequence) {
    std::vector<double> taps;
    for_each_item(sequence, [&](PyObject* tap) { taps.push_back(PyFloat_AsDouble(tap)), checked(!PyErr_Occurred()); });
    return taps;
}

// Fill in the stage's table from arrays (samples, kEdgeTerms) that describe a signal of length n.
template <class T>
void read_edges(PyObject* index, PyObject* weight, Index n, Stage<T>& stage) {
    const auto fits = [](PyArrayObject* array, int type) {
        return PyArray_EquivTypenums(PyArray_TYPE(array), type) && PyArray_ISCARRAY_RO(array) &&
               PyArray_NDIM(array) == 2 && PyArray_DIM(array, 1) == kEdgeTerms;
    };
    PyArrayObject *indices = as_array(index), *weights = as_array(weight);
    require(fits(indices, NPY_INT64) && fits(weights, NPY_DOUBLE) && PyArray_SAMESHAPE(indices, weights) &&
                0 <= stage.before && stage.before <= PyArray_DIM(indices, 0),
            PyExc_ValueError, "malformed edge table");
    stage.table.resize(PyArray_DIM(indices, 0));
    const auto* sample = static_cast<const npy_int64*>(PyArray_DATA(indices));
    const auto* factor = static_cast<const double*>(PyArray_DATA(weights));
    for (Edge<T>& edge : stage.table) {
        for (int t = 0; t < kEdgeTerms; ++t, ++sample, ++factor) {
            require(0 <= *sample && *sample < n, PyExc_ValueError, "the edge table points outside the signal");
            edge.index[t] = *sample;
            edge.weight[t] = static_cast<T>(*factor);
            if (*factor != (t ? 0 : 1)) stage.form = std::max(stage.form, t ? Form::affine : Form::multiples);
        }
    }
}

// `pass` is (offset, size, dilation, folds, before, index, weight).
template <class T>
Stage<T> read_stage(PyObject* pass, Index n, const Program<T>& program) {
    Stage<T> stage{};
    PyObject *index, *weight;
    int folds;
    require(PyTuple_Check(pass), PyExc_TypeError, "a pass must be a tuple");
    checked(PyArg_ParseTuple(pass, "nnnpnOO", &stage.offset, &stage.size, &stage.dilation, &folds, &stage.before,
                             &index, &weight));
    stage.n = n, stage.folds = folds;
    const auto below = [](Index value, Index limit) { return 0 <= value && value < limit; };
    require(program.decimated ? -kMostNumbers < stage.offset && stage.offset < kMostNumbers
                              : stage.size == n && below(stage.offset, n) && below(stage.dilation, n),
            PyExc_ValueError, "a pass does not fit its axis");
    require(!folds || (program.decimated && program.synthesis), PyExc_ValueError, "only decimated synthesis folds");
    read_edges(index, weight, folds ? stage.size : n, stage);
    return stage;
}

// Read a level that takes arrays of `shape`, and replace that by the shape it makes. `unit` is 2 for complex data.
template <class T>
Level<T> read_level(PyObject* passes, const Shape& axes, Index unit, const Program<T>& program, Shape& shape) {
    require(PySequence_Size(passes) == static_cast<Index>(axes.size()), PyExc_ValueError,
            "a level needs a pass for each axis");
    const Shape given = shape;
    const Index ndim = shape.size();
    Level<T> level;
    for_each_item(passes, [&](PyObject* pass) {
        const Index axis = axes[level.size()];
        level.push_back(read_stage(pass, given[axis], program));
        shape[axis] = level.back().size;
    });
    Shape larger = shape;
    for (Index axis = 0; axis < ndim; ++axis) larger[axis] = shape[axis] > 0 ? most(shape[axis], given[axis]) : 0;
    product(larger, 0, ndim, unit);  // bounds whatever lies between the passes too
    for (std::size_t p = 0; p < axes.size(); ++p) {
        level[p].outer = p ? product(given, axes[p - 1] + 1, axes[p]) : 1;
        level[p].inner = product(given, axes[p] + 1, ndim, unit);
        level[p].inner_out = product(shape, axes[p] + 1, ndim, unit);
        Stage<T>& stage = level[p];
        if (stage.folds) stage.unfolded = unfolded_middle(stage.outside(stage.size));
        if (stage.folds && stage.inner == 1) {
            stage.fold_matrix = {stage.outside(stage.size), program.filters[p].weights, stage.n, stage.offset};
        }
    }
    return level;
}

// `filters` lists (axis, lo, hi) by rising axis. `shape` is that of the first input, or of one packet.
template <class T>
Compiled read_plan(Program<T> program, int type, Shape shape, PyObject* filters, PyObject* levels) {
    Shape axes;
    for_each_item(filters, [&](PyObject* filter) {
        Index axis;
        PyObject *lo, *hi;
        require(PyTuple_Check(filter), PyExc_TypeError, "a filter must be a tuple");
        checked(PyArg_ParseTuple(filter, "nOO", &axis, &lo, &hi));
        require(axis > (axes.empty() ? -1 : axes.back()) && axis < static_cast<Index>(shape.size()), PyExc_ValueError,
                "the axes must rise, and lie within the shape");
        const std::vector<double> low = read_taps(lo), high = read_taps(hi);
        require(!low.empty() && low.size() % 2 == 0 && low.size() == high.size(), PyExc_ValueError,
                "both filters must have one even length");
        axes.push_back(axis);
        program.filters.emplace_back(low, high, program.decimated, program.synthesis);
    });
    const Index depth = PySequence_Size(levels), ndim = shape.size(), unit = PyTypeNum_ISCOMPLEX(type) ? 2 : 1;
    require(!axes.empty() && axes.size() <= 24 && depth > 0, PyExc_ValueError,
            "a plan needs 1 to 24 axes, and a level");
    product(shape, 0, ndim, unit);
    program.items = product(shape, 0, axes[0]);

    std::vector<Shape> shapes(2, shape);
    for_each_item(levels, [&](PyObject* passes) {
        const Shape given = shape;
        program.levels.push_back(read_level(passes, axes, unit, program, shape));
        if (!program.packets)
            shapes.insert(shapes.end(), program.details_per_level(), program.synthesis ? given : shape);
    });
    shapes[program.synthesis ? 0 : 1] = shape;
    if (program.packets) {
        require(axes.size() == 1 && program.decimated && depth <= 24, PyExc_ValueError,
                "packets are at most 24 decimated levels along one axis");
        shapes[1].insert(shapes[1].begin() + axes[0], npy_intp{1} << depth);
    }
    if (program.woven) {
        require(axes.size() <= 3 && depth == 1 && unit == 1 && !program.packets, PyExc_ValueError,
                "woven bands are one real level along at most three axes");
        shapes.resize(2), shapes[1].push_back(npy_intp{1} << axes.size());
    }
    return {std::move(program), type, axes[0], std::move(shapes)};
}

}  // namespace xwave
