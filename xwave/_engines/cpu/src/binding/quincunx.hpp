// The functions `plan_quincunx` and `quincunx` of the module.

#pragma once

#include "../driver/quincunx.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

inline std::vector<PlaneStep> read_plane_steps(PyArrayObject* places, PyArrayObject* weights) {
    require(PyArray_NDIM(weights) == 2 && PyArray_SIZE(weights), PyExc_ValueError, "an array has the wrong shape");
    const Index count = PyArray_DIM(weights, 0), terms = PyArray_DIM(weights, 1);
    check_contiguous(weights, NPY_DOUBLE, {count, terms}, false);
    check_contiguous(places, NPY_INT64, {count, terms, 4}, false);
    std::vector<PlaneStep> steps(count);
    for (Index i = 0; i < count * terms; ++i) {
        const std::int64_t* at = data_of<std::int64_t>(places) + 4 * i;
        const auto is_short = [](std::int64_t shift) { return -256 < shift && shift < 256; };
        require(!((at[0] | at[1]) & ~3) && at[0] == at[-4 * (i % terms)] && is_short(at[2]) && is_short(at[3]),
                PyExc_ValueError, "a step is out of range");
        steps[i / terms].target = at[0];
        steps[i / terms].terms.push_back({at[1], at[2], at[3], data_of<double>(weights)[i]});
    }
    return steps;
}

// All that does not change from call to call, which on a small image would take longer than the work.
struct QuincunxPlan {
    static constexpr const char* kName = "xwave.quincunx";
    static QuincunxPlan& in(PyObject* capsule) {
        return *static_cast<QuincunxPlan*>(checked(PyCapsule_GetPointer(capsule, kName)));
    }

    Quincunx job;
    int type;
    std::vector<Shape> shapes;  // of the image and the bands
    const InstructionSet* set = nullptr;
    std::shared_ptr<void> run;  // a `QuincunxRun` for that set
};

inline Reference plan_quincunx(PyObject* arguments) {
    PyObject *listed, *places, *weights, *gains;
    int type, merges, dual;
    checked(PyArg_ParseTuple(arguments, "OiOOOpp", &listed, &type, &places, &weights, &gains, &merges, &dual));
    std::vector<Shape> shapes;
    for_each_item(listed, [&](PyObject* shape) { shapes.push_back(read_shape(shape)); });
    const Index count = shapes.size();
    require((count == 3 || count == 4) && shapes[0].size() >= 2 && (type == NPY_FLOAT || type == NPY_DOUBLE),
            PyExc_ValueError, "expected a real image and two or three bands");
    const auto size = [&](Index i) { return product(shapes[i], 0, shapes[i].size()); };
    const Index numbers = size(0), rows = shapes[0].end()[-2], columns = shapes[0].back();
    const Quincunx job{
        numbers / rows / columns, rows,       columns,     read_plane_steps(as_array(places), as_array(weights)),
        read_taps(gains),         count == 4, merges != 0, dual != 0};
    require(rows > 1 && columns > 1 && job.gains.size() == 4, PyExc_ValueError, "wrong sizes or gains");
    const Index odd = rows * columns / 2, last = job.two_levels ? (rows / 2) * (columns / 2) : 0;
    for (Index i = 1; i < count; ++i) {
        const Index each = i == 1 ? rows * columns - odd - last : i == count - 1 ? odd : last;
        require(size(i) == job.items * each, PyExc_ValueError, "a band has the wrong size");
    }
    std::unique_ptr<QuincunxPlan> plan(new QuincunxPlan{job, type, shapes, nullptr, nullptr});
    Reference capsule =
        own(PyCapsule_New(plan.get(), QuincunxPlan::kName, [](PyObject* c) { delete &QuincunxPlan::in(c); }));
    plan.release();
    return capsule;
}

template <class T>
void run_quincunx(QuincunxPlan& plan, const std::vector<Reference>& arrays, Index threads) {
    if (plan.set != active_set)
        plan.run = std::make_shared<QuincunxRun<T>>(kernels_of<T>(*active_set), plan.job), plan.set = active_set;
    const auto run = std::static_pointer_cast<QuincunxRun<T>>(plan.run);
    const auto data = [&](Index i) { return data_of<T>(as_array(arrays[i].get())); };
    const typename QuincunxRun<T>::Arrays starts{data(0), data(1), data(arrays.size() - 2), data(arrays.size() - 1)};
    without_gil([&] { run->run(starts, threads); });
}

inline Reference quincunx(PyObject* arguments) {
    PyObject *capsule, *inputs, *outputs;
    Index threads;
    checked(PyArg_ParseTuple(arguments, "OnOO", &capsule, &threads, &inputs, &outputs));
    QuincunxPlan& plan = QuincunxPlan::in(capsule);
    Reference results = own(PyList_New(0));
    std::vector<Reference> arrays(plan.shapes.size());
    for (std::size_t i = 0; i < arrays.size(); ++i) {
        const bool written = (i == 0) == plan.job.merges;
        PyObject* given = written ? outputs : inputs;
        arrays[i] =
            given == Py_None ? empty_array(plan.type, plan.shapes[i]) : own(PySequence_GetItem(given, i - (i > 0)));
        check_contiguous(as_array(arrays[i].get()), plan.type, plan.shapes[i], written);
        if (written) checked(PyList_Append(results.get(), arrays[i].get()) == 0);
    }
    (plan.type == NPY_FLOAT ? run_quincunx<float> : run_quincunx<double>)(plan, arrays, threads);
    return results;
}

}  // namespace xwave
