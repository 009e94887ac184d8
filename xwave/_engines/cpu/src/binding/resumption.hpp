// The function `resume` of the module.

#pragma once

#include "../driver/resumption.hpp"
#include "transforms.hpp"

namespace xwave {

// Tell whether it is a whole analysis of the last axis, with zeros outside.
template <class T>
bool can_resume(const Compiled& compiled, const Program<T>& program) {
    const auto is_whole = [&](const Level<T>& level) {
        return level[0].table.empty() && level[0].offset == 1 &&
               level[0].size == (level[0].n + program.filters[0].taps - 1) / 2;
    };
    return program.decimated && !program.synthesis && !program.packets && !is_staged(program) &&
           compiled.batch_axes + 1 == static_cast<Index>(compiled.shapes[0].size()) &&
           std::all_of(program.levels.begin(), program.levels.end(), is_whole);
}

template <class T>
Reference resume_program(const Compiled& compiled, const Program<T>& program, PyArrayObject* (&pieces)[2],
                         Index threads) {
    require(can_resume(compiled, program), PyExc_ValueError, "this program cannot be resumed");
    Shape shape = compiled.shapes[0];
    const Index n = shape.back(), old = PyArray_SIZE(pieces[0]) / program.items;
    require(old < n, PyExc_ValueError, "the block is empty");
    Reference plain[2];
    for (int i = 0; i < 2; ++i) {
        shape.back() = i ? n - old : old;
        check_array(pieces[i], compiled.type, shape, false);
        if (!has_plain_items(pieces[i], compiled.batch_axes))
            plain[i] = own(PyArray_NewCopy(pieces[i], NPY_CORDER)), pieces[i] = as_array(plain[i].get());
    }
    Reference results = own(PyList_New(compiled.shapes.size() - 1));
    std::vector<Operand<T>> arrays{operand<T>(pieces[1], compiled.batch_axes)};
    for (std::size_t i = 1; i < compiled.shapes.size(); ++i) {
        Reference band = empty_array(compiled.type, compiled.shapes[i]);
        arrays.push_back(operand<T>(as_array(band.get()), compiled.batch_axes));
        PyList_SetItem(results.get(), i - 1, band.release());
    }
    const Operand<T> history = operand<T>(pieces[0], compiled.batch_axes);
    const Kernels<T>& kernels = kernels_of<T>(*active_set);
    without_gil([&] { resume(kernels, program, history, arrays, threads); });
    return results;
}

inline Reference resume_arrays(PyObject* arguments) {
    PyObject *capsule, *history, *block;
    Index threads;
    checked(PyArg_ParseTuple(arguments, "OnOO", &capsule, &threads, &block, &history));
    const Compiled& compiled = compiled_in(capsule);
    PyArrayObject* pieces[] = {as_array(history), as_array(block)};
    return std::visit([&](const auto& program) { return resume_program(compiled, program, pieces, threads); },
                      compiled.program);
}

}  // namespace xwave
