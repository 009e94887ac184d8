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

    std::vector<Quincunx> jobs;  // from the finest
    int type;
    std::vector<Shape> shapes;  // of the image and the bands
    const InstructionSet* set = nullptr;
    std::shared_ptr<void> run;  // a `QuincunxLevels` for that set
};

inline Reference plan_quincunx(PyObject* arguments) {
    PyObject *listed, *stages;
    int type, merges, dual, is_diamond;
    checked(PyArg_ParseTuple(arguments, "OiOppp", &listed, &type, &stages, &merges, &dual, &is_diamond));
    std::unique_ptr<QuincunxPlan> plan(new QuincunxPlan{{}, type, {}, nullptr, nullptr});
    std::vector<Shape>& shapes = plan->shapes;
    for_each_item(listed, [&](PyObject* shape) { shapes.push_back(read_shape(shape)); });
    require(shapes.size() >= 3 && shapes[0].size() >= 2 && (type == NPY_FLOAT || type == NPY_DOUBLE), PyExc_ValueError,
            "expected a real image and its bands");
    const auto size = [&](Index i) { return product(shapes[i], 0, shapes[i].size()); };
    Index rows = shapes[0].end()[-2], columns = shapes[0].back(), band = shapes.size() - 1, rest = 0;
    const Index items = product(shapes[0], 0, shapes[0].size() - 2);
    for_each_item(stages, [&](PyObject* stage) {
        PyObject *places, *weights, *gains;
        checked(PyArg_ParseTuple(stage, "OOO", &places, &weights, &gains));
        const Quincunx& job = plan->jobs.emplace_back(
            Quincunx{items, rows, columns, read_plane_steps(as_array(places), as_array(weights)), read_taps(gains),
                     band > 2, merges != 0, dual != 0, is_diamond != 0});
        require(band > 1 && rows > 1 && columns > 1 && job.gains.size() == 4, PyExc_ValueError, "wrong sizes or gains");
        const Index odd = rows * columns / 2, last = job.two_levels ? (rows / 2) * (columns / 2) : 0;
        require(size(band--) == items * odd && (!job.two_levels || size(band--) == items * last), PyExc_ValueError,
                "a band has the wrong size");
        rest = rows * columns - odd - last, rows -= rows / 2, columns -= columns / 2;
    });
    require(band == 1 && size(1) == items * rest, PyExc_ValueError, "the bands do not fit the levels");
    Reference capsule =
        own(PyCapsule_New(plan.get(), QuincunxPlan::kName, [](PyObject* c) { delete &QuincunxPlan::in(c); }));
    plan.release();
    return capsule;
}

template <class T>
void run_quincunx(QuincunxPlan& plan, const std::vector<Reference>& arrays, Index threads) {
    if (plan.set != active_set)
        plan.run = std::make_shared<QuincunxLevels<T>>(kernels_of<T>(*active_set), plan.jobs), plan.set = active_set;
    const auto run = std::static_pointer_cast<QuincunxLevels<T>>(plan.run);
    std::vector<T*> starts;
    for (const Reference& array : arrays) starts.push_back(data_of<T>(as_array(array.get())));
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
        const bool written = (i == 0) == plan.jobs[0].merges;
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
