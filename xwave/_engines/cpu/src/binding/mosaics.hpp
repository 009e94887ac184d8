// The function `run_on_pieces` of the module.

#pragma once

#include "../driver/mosaic.hpp"
#include "transforms.hpp"

namespace xwave {

// Read the pairs (array, corner) that make up an input of `shape`. `held` keeps the arrays alive.
inline Mosaic read_mosaic(PyObject* pairs, int type, const Shape& shape, std::vector<Reference>& held) {
    const Index axes = shape.size();
    Mosaic mosaic;
    Index samples = 0;
    Shape strides(axes);
    for_each_item(pairs, [&](PyObject* pair) {
        PyObject *part, *place;
        require(PyTuple_Check(pair), PyExc_TypeError, "a piece must be a tuple");
        checked(PyArg_ParseTuple(pair, "OO", &part, &place));
        PyArrayObject* x = as_array(part);
        const Shape corner = read_shape(place);
        require(PyArray_TYPE(x) == type && PyArray_ISNOTSWAPPED(x), PyExc_TypeError, "a piece has the wrong dtype");
        require(PyArray_NDIM(x) == axes && corner.size() == shape.size(), PyExc_ValueError,
                "a piece has the wrong shape");
        Index offset = 0;
        for (Index axis = axes - 1, stride = PyArray_ITEMSIZE(x); axis >= 0; stride *= shape[axis--]) {
            require(corner[axis] >= 0 && corner[axis] <= shape[axis] - PyArray_DIM(x, axis), PyExc_ValueError,
                    "a piece lies outside its input");
            strides[axis] = stride;
            offset += axis ? corner[axis] * stride : 0;
        }
        const StridedCopy copy(axes - 1, PyArray_DIMS(x) + 1, strides.data() + 1, PyArray_STRIDES(x) + 1,
                               PyArray_ITEMSIZE(x));
        held.push_back(own(Py_NewRef(part)));
        samples += PyArray_SIZE(x);
        if (PyArray_SIZE(x))
            mosaic.push_back(
                {PyArray_BYTES(x), PyArray_STRIDE(x, 0), {corner[0], corner[0] + PyArray_DIM(x, 0)}, offset, copy});
    });
    require(samples == product(shape, 0, axes), PyExc_ValueError, "the pieces do not fill their input");
    return mosaic;
}

template <class T>
Reference run_on_mosaics(const Compiled& compiled, const Program<T>& program, PyObject* inputs) {
    if (compiled.batch_axes || is_staged(program) || !takes_mosaics(program)) return own(Py_NewRef(Py_None));
    const Index count = compiled.shapes.size(), written = program.synthesis ? 1 : count - 1;
    require(PySequence_Size(inputs) == count - written, PyExc_ValueError, "the number of arrays does not fit the plan");
    Reference results = own(PyList_New(written));
    std::vector<Reference> held;
    std::vector<Operand<T>> outputs(count);
    std::vector<Mosaic> mosaics(count);
    for (Index i = 0; i < count; ++i) {
        if (const Index position = most(i - 1, 0); (i == 0) == program.synthesis) {
            Reference array = empty_array(compiled.type, compiled.shapes[i]);
            outputs[i] = operand<T>(as_array(array.get()), 0);
            PyList_SetItem(results.get(), position, array.release());
        } else {
            mosaics[i] =
                read_mosaic(own(PySequence_GetItem(inputs, position)).get(), compiled.type, compiled.shapes[i], held);
        }
    }
    const Kernels<T>& kernels = kernels_of<T>(*active_set);
    without_gil([&] { MosaicRunner<T>(kernels, program, outputs, mosaics).run(); });
    return results;
}

inline Reference run_on_pieces(PyObject* arguments) {
    PyObject *capsule, *inputs;
    checked(PyArg_ParseTuple(arguments, "OO", &capsule, &inputs));
    const Compiled& compiled = compiled_in(capsule);
    return std::visit([&](const auto& program) { return run_on_mosaics(compiled, program, inputs); }, compiled.program);
}

}  // namespace xwave
