// The function `orient` of the module.

#pragma once

#include "../infra/threads.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

// The arrays are the four trees of a band, (items, numbers), and all orientations, (items, orientations, 2 · numbers).
inline Reference orient(PyObject* arguments) {
    PyObject* arrays;
    Index first, second, allowed;
    int parts, conjugate;
    checked(PyArg_ParseTuple(arguments, "O!(nn)ppn", &PyTuple_Type, &arrays, &first, &second, &parts, &conjugate,
                             &allowed));
    require(PyTuple_Size(arrays) == 5, PyExc_ValueError, "expected 5 arrays");
    const Shape band = common_shape(arrays, {0, 4}, 2, parts), all = common_shape(arrays, {4, 5}, 3, !parts);
    require(all[0] == band[0] && all[2] == 2 * band[1] && least(first, second) >= 0 && most(first, second) < all[1],
            PyExc_ValueError, "the orientations do not fit the trees");
    return in_their_precision(arrays, [&](auto data, auto real) {
        using T = decltype(real);
        T* const starts[] = {data(0), data(1), data(2), data(3), data(4)};
        const auto kernel = kernels_of<T>(*active_set).butterflies[parts];
        const Index n = band[1], piece = 4096, pieces = ceil_div(n, piece);
        const auto task = [&](Index, Range some) {
            for (Index unit = some.begin; unit < some.end; ++unit) {
                const Index item = unit / pieces, from = unit % pieces * piece, at = item * n + from;
                T* z = starts[4] + 2 * (item * all[1] * n + from);
                kernel({{starts[0] + at, starts[1] + at, starts[2] + at, starts[3] + at},
                        {z + 2 * first * n, z + 2 * second * n},
                        least(piece, n - from),
                        T(conjugate ? -1 : 1)});
            }
        };
        without_gil([&] { in_parallel(threads_for(4 * band[0] * n * sizeof(T), allowed), band[0] * pieces, task); });
    });
}

}  // namespace xwave
