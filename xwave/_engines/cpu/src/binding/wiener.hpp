// The functions `shrink_trees` and `haar_wiener` of the module, which also make their gradients.

#pragma once

#include "../driver/wiener.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

inline Reference shrink_trees(PyObject* arguments) {
    PyObject* arrays;
    Index shift, allowed;
    double floor, kinship, knee;
    int pulls;
    checked(PyArg_ParseTuple(arguments, "O!ndddpn", &PyTuple_Type, &arrays, &shift, &floor, &kinship, &knee, &pulls,
                             &allowed));
    const Index count = PyTuple_Size(arrays), own = pulls ? 12 : 8;
    const bool has_parents = count > own;
    require((count == own || count == own + (pulls ? 8 : 4)) && shift >= 0, PyExc_ValueError,
            "wrong arrays, or a wrong shift");
    const Shape shape = common_shape(arrays, {0, own}, 3, false),
                above = has_parents ? common_shape(arrays, {own, count}, 3, false) : shape;
    common_shape(arrays, {0, 4}, 3, true);
    if (pulls && has_parents) common_shape(arrays, {own + 4, count}, 3, true);
    require(above[0] == shape[0], PyExc_ValueError, "an array has the wrong shape");
    return in_their_precision(arrays, [&](auto data, auto real) {
        using T = decltype(real);
        std::vector<T*> starts;
        for (Index i = 0; i < count; ++i) starts.push_back(data(i));
        const Kernels<T>& kernels = kernels_of<T>(*active_set);
        const Index numbers = shape[1] * shape[2], theirs = above[1] * above[2];
        const Index room = pulls ? 6 * numbers + 2 * theirs + shape[2] + 2 * kTreeWindow
                                 : kTreeRows * (most(shape[2], above[2]) + kTreeWindow);
        without_gil([&] {
            in_parallel(threads_for(4 * shape[0] * numbers * sizeof(T), allowed), shape[0], [&](Index, Range some) {
                Scratch<T> scratch;
                TreeGradient<T> job{{{},
                                     {},
                                     {},
                                     shape[1],
                                     shape[2],
                                     above[1],
                                     above[2],
                                     shift,
                                     T(floor),
                                     T(kinship),
                                     T(knee),
                                     scratch.room(room)},
                                    {},
                                    {}};
                for (Index k = some.begin; k < some.end; ++k) {
                    const auto plane = [&](Index i) {
                        return i < count ? starts[i] + k * (i < own ? numbers : theirs) : nullptr;
                    };
                    for (int i = 0; i < 4; ++i) {
                        job.of.out[i] = plane(i), job.of.in[i] = plane(4 + i), job.of.parents[i] = plane(own + i);
                        job.cotangents[i] = plane(8 + i), job.of_parents[i] = plane(own + 4 + i);
                    }
                    Watcher::count(64 * numbers);
                    pulls ? kernels.shrink_trees_gradient(job) : kernels.shrink_trees(job.of);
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
    const Index count = PyTuple_Size(arrays);
    require(count == 3 || count == 5, PyExc_ValueError, "expected 3 or 5 arrays");
    common_shape(arrays, {0, 1}, 4, true);
    if (count == 5) common_shape(arrays, {4, 5}, 4, true);
    const Shape shape = common_shape(arrays, {0, count}, 4, false);
    for (int axis = 0; axis < 3; ++axis) {
        require(0 <= levels[axis] && levels[axis] < 16 && levels != Triple{} &&
                    2 * shape[1 + axis] + 2 >= Index{3} << levels[axis],
                PyExc_ValueError, "the levels do not fit the shape");
    }
    return in_their_precision(arrays, [&](auto data, auto real) {
        using T = decltype(real);
        const Volumes<T> job{data(0),
                             data(1),
                             data(2),
                             shape[0],
                             {shape[1], shape[2], shape[3]},
                             levels,
                             T(knee),
                             T(doubt),
                             T(share),
                             count == 5 ? data(3) : nullptr,
                             count == 5 ? data(4) : nullptr};
        const Kernels<T>& kernels = kernels_of<T>(*active_set);
        without_gil([&] { weigh_volumes(kernels, job, allowed); });
    });
}

}  // namespace xwave
