// The functions `compile` and `run` of the module.

#pragma once

#include "../driver/batch.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

constexpr const char* kCapsuleName = "xwave.program";

inline Compiled& compiled_in(PyObject* capsule) {
    return *static_cast<Compiled*>(checked(PyCapsule_GetPointer(capsule, kCapsuleName)));
}

inline Reference compile(PyObject* arguments) {
    PyObject *lengths, *filters, *levels;
    int type, decimated, synthesis, packets;
    checked(
        PyArg_ParseTuple(arguments, "OiOOppp", &lengths, &type, &filters, &levels, &decimated, &synthesis, &packets));
    const auto read = [&](auto real) {
        Program<decltype(real)> program{decimated != 0, synthesis != 0, packets != 0, 0, {}, {}};
        return std::make_unique<Compiled>(
            read_plan(std::move(program), floating_type(type), read_shape(lengths), filters, levels));
    };
    auto compiled = type == NPY_FLOAT || type == NPY_CFLOAT ? read(float{}) : read(double{});
    Reference capsule = own(PyCapsule_New(compiled.get(), kCapsuleName, [](PyObject* c) { delete &compiled_in(c); }));
    compiled.release();
    return capsule;
}

template <class T>
Reference run_program(const Compiled& compiled, const Program<T>& program, PyObject* inputs, PyObject* outputs,
                      Index threads) {
    const Index count = compiled.shapes.size(), written = program.synthesis ? 1 : count - 1;
    require(PySequence_Size(inputs) == count - written && (outputs == Py_None || PySequence_Size(outputs) == written),
            PyExc_ValueError, "the number of arrays does not fit the plan");
    Reference results = own(PyList_New(written));
    std::vector<Reference> used(count);  // the arrays themselves, or contiguous stand-ins
    bool stand_ins = false;
    std::vector<Operand<T>> operands(count);
    const auto is_output = [&](Index i) { return (i == 0) == program.synthesis; };
    for (Index i = 0; i < count; ++i) {
        const Index position = most(i - 1, 0);
        const Shape& shape = compiled.shapes[i];
        PyObject* given = is_output(i) ? outputs : inputs;
        used[i] = given == Py_None ? empty_array(compiled.type, shape) : own(PySequence_GetItem(given, position));
        PyArrayObject* array = as_array(used[i].get());
        check_array(array, compiled.type, shape, is_output(i));
        if (is_output(i)) PyList_SetItem(results.get(), position, Py_NewRef(used[i].get()));
        if (!has_plain_items(array, compiled.batch_axes)) {
            Reference plain = empty_array(compiled.type, shape);
            if (!is_output(i)) checked(PyArray_CopyInto(as_array(plain.get()), array) == 0);
            used[i] = std::move(plain);
            stand_ins = true;
        }
        operands[i] = operand<T>(as_array(used[i].get()), compiled.batch_axes);
    }
    const Kernels<T>& kernels = kernels_of<T>(*active_set);
    without_gil([&] { run_batch(kernels, program, operands, threads); });
    for (Index i = 0; stand_ins && i < count; ++i) {
        PyObject* result = is_output(i) ? PyList_GetItem(results.get(), most(i - 1, 0)) : used[i].get();
        if (result != used[i].get()) checked(PyArray_CopyInto(as_array(result), as_array(used[i].get())) == 0);
    }
    return results;
}

inline Reference run(PyObject* arguments) {
    PyObject *capsule, *inputs, *outputs;
    Index threads;
    checked(PyArg_ParseTuple(arguments, "OnOO", &capsule, &threads, &inputs, &outputs));
    const Compiled& compiled = compiled_in(capsule);
    if (const auto* single = std::get_if<Program<float>>(&compiled.program)) {
        return run_program(compiled, *single, inputs, outputs, threads);
    }
    return run_program(compiled, *std::get_if<Program<double>>(&compiled.program), inputs, outputs, threads);
}

}  // namespace xwave
