// The function `correlate` of the module.

#pragma once

#include "../driver/correlation.hpp"
#include "transforms.hpp"

namespace xwave {

template <class T>
Reference correlations(const Compiled& compiled, const Program<T>& analysis, const Compiled& other, PyObject* given,
                       PyObject* outputs, Index threads) {
    const auto* adjoint = std::get_if<Program<T>>(&other.program);
    const Index count = compiled.shapes.size();
    require(adjoint && adjoint->synthesis && other.shapes == compiled.shapes && analysis.decimated &&
                !analysis.synthesis && analysis.levels.size() == 1 && !is_staged(analysis),
            PyExc_ValueError, "the programs must be one decimated level of analysis and its adjoint");
    require(PySequence_Size(given) == count, PyExc_ValueError, "the number of arrays does not fit the plan");
    std::vector<Reference> used(count);
    std::vector<Operand<T>> arrays(count);
    for (Index i = 0; i < count; ++i) {
        used[i] = own(PySequence_GetItem(given, i));
        check_array(as_array(used[i].get()), compiled.type, compiled.shapes[i], false);
        if (!has_plain_items(as_array(used[i].get()), compiled.batch_axes))
            used[i] = own(PyArray_NewCopy(as_array(used[i].get()), NPY_CORDER));
        arrays[i] = operand<T>(as_array(used[i].get()), compiled.batch_axes);
    }
    const Index written = PySequence_Size(outputs);
    require(written == 0 || written == 1 || written == count - 1, PyExc_ValueError, "the outputs do not fit the plan");
    std::vector<Operand<T>> made;
    for (Index i = 0; i < written; ++i) {
        PyArrayObject* array = as_array(used.emplace_back(own(PySequence_GetItem(outputs, i))).get());
        check_array(array, compiled.type, compiled.shapes[i + (written > 1)], true);
        require(has_plain_items(array, compiled.batch_axes), PyExc_ValueError, "the items of an output are strided");
        made.push_back(operand<T>(array, compiled.batch_axes));
    }
    std::vector<double> sums;
    const Kernels<T>& kernels = kernels_of<T>(*active_set);
    without_gil([&] { sums = correlate(kernels, analysis, *adjoint, arrays, made, threads); });
    Reference result = empty_array(NPY_DOUBLE, {static_cast<Index>(sums.size())});
    std::copy(sums.begin(), sums.end(), data_of<double>(as_array(result.get())));
    return result;
}

inline Reference correlate_arrays(PyObject* arguments) {
    PyObject *analysis, *adjoint, *arrays, *outputs;
    Index threads;
    checked(PyArg_ParseTuple(arguments, "OOnOO", &analysis, &adjoint, &threads, &arrays, &outputs));
    const Compiled &compiled = compiled_in(analysis), &other = compiled_in(adjoint);
    return std::visit(
        [&](const auto& program) { return correlations(compiled, program, other, arrays, outputs, threads); },
        compiled.program);
}

}  // namespace xwave
