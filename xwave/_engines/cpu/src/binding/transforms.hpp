// The functions `compile` and `run` of the module.

#pragma once

#include "../driver/staging.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

constexpr const char* kCapsuleName = "xwave.program";

inline Compiled& compiled_in(PyObject* capsule) {
    return *static_cast<Compiled*>(checked(PyCapsule_GetPointer(capsule, kCapsuleName)));
}

inline Reference compile(PyObject* arguments) {
    PyObject *lengths, *filters, *levels;
    int type, decimated, synthesis, packets, woven = 0;
    checked(PyArg_ParseTuple(arguments, "OiOOppp|p", &lengths, &type, &filters, &levels, &decimated, &synthesis,
                             &packets, &woven));
    const Storage storage = type == NPY_HALF ? kFloat16 : type == kNumpyBfloat ? kBfloat16 : kNative;
    const auto read = [&](auto real) {
        Program<decltype(real)> program{decimated != 0, synthesis != 0, packets != 0, 0, {}, {}, storage, woven != 0};
        return std::make_unique<Compiled>(
            read_plan(std::move(program), stored_type(type), read_shape(lengths), filters, levels));
    };
    auto compiled = type == NPY_DOUBLE || type == NPY_CDOUBLE ? read(double{}) : read(float{});
    Reference capsule = own(PyCapsule_New(compiled.get(), kCapsuleName, [](PyObject* c) { delete &compiled_in(c); }));
    compiled.release();
    return capsule;
}

template <class S, class T>
Reference run_program(const Compiled& compiled, const Program<T>& program, PyObject* inputs, PyObject* outputs,
                      Index threads) {
    const Index count = compiled.shapes.size(), written = program.synthesis ? 1 : count - 1;
    require(PySequence_Size(inputs) == count - written && (outputs == Py_None || PySequence_Size(outputs) == written),
            PyExc_ValueError, "the number of arrays does not fit the plan");
    Reference results = own(PyList_New(written));
    std::vector<Reference> used(count);  // the arrays themselves, or contiguous stand-ins
    bool stand_ins = false;
    std::vector<Operand<S>> operands(count);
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
        operands[i] = operand<S>(as_array(used[i].get()), compiled.batch_axes);
    }
    const Kernels<T>& kernels = kernels_of<T>(*active_set);
    without_gil([&] {
        if constexpr (std::is_same_v<S, T>) {
            if (!is_staged(program)) return run_batch(kernels, program, operands, program.items, threads);
        }
        run_staged(kernels, program, operands, threads);
    });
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
        const auto function =
            single->storage == kNative ? run_program<float, float> : run_program<std::uint16_t, float>;
        return function(compiled, *single, inputs, outputs, threads);
    }
    return run_program<double>(compiled, *std::get_if<Program<double>>(&compiled.program), inputs, outputs, threads);
}

}  // namespace xwave
