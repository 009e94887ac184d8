// The function `lift` of the module.

#pragma once

#include <cmath>
#include <cstdint>

#include "../driver/lifting.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

inline LiftingStep read_step(PyObject* item, bool integers) {
    LiftingStep step{};
    PyObject* weights;
    require(PyTuple_Check(item), PyExc_TypeError, "a step must be a tuple");
    checked(PyArg_ParseTuple(item, "inOi", &step.target, &step.first, &weights, &step.bias));
    step.weights = read_taps(weights);
    double total = 0;
    for (const double weight : step.weights) total += std::fabs(weight);
    require((step.target == 0 || step.target == 1) && step.first <= 0 &&
                step.first + static_cast<Index>(step.weights.size()) > 0 && 0 <= step.bias &&
                step.bias < 1 << kFractionBits && (!integers || total < 1 << (30 - kFractionBits)),
            PyExc_ValueError, "malformed lifting step");
    return step;
}

inline Reference lift_axis(PyObject* arguments) {
    PyObject *objects[3], *steps;
    Lifting lifting{};
    int mirrored, inverse;
    Index threads;
    checked(PyArg_ParseTuple(arguments, "OOOO(dd)(dd)ppn", objects, objects + 1, objects + 2, &steps, lifting.gains,
                             lifting.gains + 1, lifting.ends, lifting.ends + 1, &mirrored, &inverse, &threads));
    PyArrayObject* signal = as_array(objects[0]);
    require(PyArray_NDIM(signal) == 3 && PyArray_SIZE(signal) > 0 && PyArray_DIM(signal, 1) > 1, PyExc_ValueError,
            "expected an array (outer, n, inner) with n at least 2");
    lifting.mirrored = mirrored, lifting.inverse = inverse, lifting.set = active_set;
    lifting.outer = PyArray_DIM(signal, 0), lifting.n = PyArray_DIM(signal, 1), lifting.inner = PyArray_DIM(signal, 2);
    const int type = PyArray_TYPE(signal);
    const bool integers = PyTypeNum_ISSIGNED(type) && PyArray_ITEMSIZE(signal) >= 4;
    require(integers || type == NPY_FLOAT || type == NPY_DOUBLE, PyExc_TypeError, "an array has the wrong dtype");
    require(
        !integers || (lifting.gains[0] == 1 && lifting.gains[1] == 1 && lifting.ends[0] == 1 && lifting.ends[1] == 1),
        PyExc_ValueError, "integers have no gains");
    const Index lengths[3] = {lifting.n, (lifting.n + 1) / 2, lifting.n / 2};
    for (int i = 0; i < 3; ++i) {
        check_contiguous(as_array(objects[i]), type, {lifting.outer, lengths[i], lifting.inner},
                         (i == 0) == lifting.inverse);
    }
    for_each_item(steps, [&](PyObject* item) { lifting.steps.push_back(read_step(item, integers)); });
    const auto run = [&](auto number) {
        const auto data = [&](int i) { return data_of<decltype(number)>(as_array(objects[i])); };
        decltype(number)*const whole = data(0), *const halves[2] = {data(1), data(2)};
        without_gil([&] { lift(lifting, whole, halves, threads); });
    };
    if (integers) PyArray_ITEMSIZE(signal) == 4 ? run(std::int32_t{}) : run(std::int64_t{});
    else type == NPY_FLOAT ? run(float{}) : run(double{});
    return own(Py_NewRef(Py_None));
}

}  // namespace xwave
