// The functions `shrink_trees` and `haar_wiener` of the module.

#pragma once

#include "../driver/wiener.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

inline Reference shrink_trees(PyObject* arguments) {
    PyObject* arrays;
    Index shift, allowed;
    double floor, kinship, knee;
    checked(PyArg_ParseTuple(arguments, "O!ndddn", &PyTuple_Type, &arrays, &shift, &floor, &kinship, &knee, &allowed));
    const Index count = PyTuple_Size(arrays);
    require((count == 8 || count == 12) && shift >= 0, PyExc_ValueError, "expected 8 or 12 arrays, and a shift");
    const Shape shape = common_shape(arrays, {0, 4}, 3, true),
                above = common_shape(arrays, {count - 4, count}, 3, false);
    require(common_shape(arrays, {4, 8}, 3, false) == shape && above[0] == shape[0], PyExc_ValueError,
            "an array has the wrong shape");
    return in_their_precision(arrays, [&](auto data, auto real) {
        using T = decltype(real);
        TreePlane<T> first{{},       {},    {},       shape[1],   shape[2], above[1],
                           above[2], shift, T(floor), T(kinship), T(knee),  nullptr};
        for (int i = 0; i < 4; ++i)
            first.out[i] = data(i), first.in[i] = data(4 + i), first.parents[i] = count > 8 ? data(8 + i) : nullptr;
        const Kernels<T>& kernels = kernels_of<T>(*active_set);
        const Index numbers = shape[1] * shape[2];
        without_gil([&] {
            in_parallel(threads_for(4 * shape[0] * numbers * sizeof(T), allowed), shape[0], [&](Index, Range some) {
                Scratch<T> scratch;
                for (Index k = some.begin; k < some.end; ++k) {
                    TreePlane<T> job = first;
                    job.scratch = scratch.room(kTreeRows * (most(shape[2], above[2]) + kTreeWindow));
                    for (int i = 0; i < 4; ++i) {
                        job.out[i] += k * numbers, job.in[i] += k * numbers;
                        if (count > 8) job.parents[i] += k * above[1] * above[2];
                    }
                    Watcher::count(64 * numbers);
                    kernels.shrink_trees(job);
                }
            });
        });
    });
}

inline Reference haar_wiener(PyObject* arguments) {
    PyObject* arrays;
    Triple levels;
    Index allowed;
    double knee, doubt, share;
    checked(PyArg_ParseTuple(arguments, "O!(nnn)dddn", &PyTuple_Type, &arrays, &levels[0], &levels[1], &levels[2],
                             &knee, &doubt, &share, &allowed));
    require(PyTuple_Size(arrays) == 3, PyExc_ValueError, "expected 3 arrays");
    common_shape(arrays, {0, 1}, 4, true);
    const Shape shape = common_shape(arrays, {0, 3}, 4, false);
    for (int axis = 0; axis < 3; ++axis) {
        require(0 <= levels[axis] && levels[axis] < 16 && levels != Triple{} &&
                    2 * shape[1 + axis] + 2 >= Index{3} << levels[axis],
                PyExc_ValueError, "the levels do not fit the shape");
    }
    return in_their_precision(arrays, [&](auto data, auto real) {
        using T = decltype(real);
        const Volumes<T> job{data(0), data(1), data(2),  shape[0], {shape[1], shape[2], shape[3]},
                             levels,  T(knee), T(doubt), T(share)};
        const Kernels<T>& kernels = kernels_of<T>(*active_set);
        without_gil([&] { weigh_volumes(kernels, job, allowed); });
    });
}

}  // namespace xwave
