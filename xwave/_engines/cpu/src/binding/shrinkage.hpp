// The functions `shrink`, `shrink_gradient`, `energy`, `bayes`, `bayes_gradient`, `medians` and `find_sizes` of the
// module. They work on real C-contiguous matrices.

#pragma once

#include <numeric>

#include "../driver/median.hpp"
#include "operands.hpp"
#include "sets.hpp"

namespace xwave {

// A matrix whose rows are cut into chunks. Their length is fixed, so that sums do not depend on the thread count.
template <class T>
class Chunks {
  public:
    const Kernels<T>& kernels = kernels_of<T>(*active_set);

    explicit Chunks(PyArrayObject* matrix)
        : type_(PyArray_TYPE(matrix)),
          rows_(PyArray_DIM(matrix, 0)),
          columns_(PyArray_DIM(matrix, 1)),
          per_row_(ceil_div(columns_, kLength)) {}

    T* matrix(PyObject* array, bool written = false) const { return data(array, {rows_, columns_}, written); }
    const T* one_per_row(PyObject* array) const { return data(array, {rows_}, false); }

    // Call visit(chunk, row, at, count) for each chunk, without the GIL; `at` counts from the start of the matrix.
    template <class Visit>
    void for_each(Index allowed, Visit visit) const {
        without_gil([&] {
            in_parallel(threads_for(rows_ * columns_ * sizeof(T), allowed), rows_ * per_row_, [&](Index, Range chunks) {
                for (Index chunk = chunks.begin; chunk < chunks.end; ++chunk) {
                    const Index row = per_row_ == 1 ? chunk : chunk / per_row_,
                                column = (chunk - row * per_row_) * kLength;
                    visit(chunk, row, row * columns_ + column, least(kLength, columns_ - column));
                }
            });
        });
    }

    // Return the array (rows, chunks, numbers) of measure(row, at, count), which gives that many doubles.
    template <class Measure>
    Reference measure_each(Index allowed, Measure measure) const {
        using Result = decltype(measure(0, 0, 0));
        Reference result = empty_array(NPY_DOUBLE, {rows_, per_row_, Index{sizeof(Result)} / 8});
        auto* values = data_of<Result>(as_array(result.get()));
        for_each(allowed,
                 [&](Index chunk, Index row, Index at, Index count) { values[chunk] = measure(row, at, count); });
        return result;
    }

    // Apply BayesShrink to each row of `x`. A row that fits in cache is read from memory only once.
    void bayes(const T* x, T* y, const T* sigma, Index allowed) const {
        const auto energy = [&](Index row, Index at, Index count) {
            return kernels.energy(x + at, 1 / sigma[row], count);
        };
        const auto threshold = [&](Index row, double sum) { return sigma[row] / std::sqrt(excess(sum)); };
        if (per_row_ <= kChunksInCache) {
            return without_gil([&] {
                in_parallel(threads_for(rows_ * columns_ * sizeof(T), allowed), rows_, [&](Index, Range rows) {
                    for (Index row = rows.begin; row < rows.end; ++row) {
                        const Index begin = row * columns_, end = begin + columns_;
                        double sum = 0;
                        for (Index at = begin; at < end; at += kLength)
                            sum += energy(row, at, least(kLength, end - at));
                        kernels.soften(threshold(row, sum), x + begin, y + begin, columns_);
                    }
                });
            });
        }
        std::vector<double> sums(rows_ * per_row_);
        for_each(allowed, [&](Index chunk, Index row, Index at, Index count) { sums[chunk] = energy(row, at, count); });
        std::vector<T> thresholds(rows_);
        for (Index row = 0; row < rows_; ++row) {
            const double* first = sums.data() + row * per_row_;
            thresholds[row] = threshold(row, std::accumulate(first, first + per_row_, 0.0));
        }
        for_each(allowed, [&](Index, Index row, Index at, Index count) {
            kernels.soften(thresholds[row], x + at, y + at, count);
        });
    }

    // Write the gradient of `bayes` for x to y, which may be the cotangent, and return that for σ.
    // With P = mean (x/σ)² the threshold is t = σ/√(P − 1), so ∂t/∂P = −t/2(P − 1) unless P − 1 is at its floor.
    Reference bayes_gradient(const T* x, const T* cotangent, T* y, const T* sigma, Index allowed) const {
        Reference result = empty_array(type_, {rows_});
        T* of_sigma = data_of<T>(as_array(result.get()));
        const Index threads = threads_for(2 * rows_ * columns_ * sizeof(T), allowed);
        const bool by_rows = rows_ >= 2 * threads;
        const auto work = [&](Index, Range rows) {
            std::vector<double> parts(per_row_);
            for (Index row = rows.begin; row < rows.end; ++row) {
                const auto total = [&](auto measure) {
                    in_parallel(by_rows ? 1 : threads, per_row_, [&](Index, Range chunks) {
                        for (Index i = chunks.begin; i < chunks.end; ++i)
                            parts[i] = measure(row * columns_ + i * kLength, least(kLength, columns_ - i * kLength));
                    });
                    return std::accumulate(parts.begin(), parts.end(), 0.0);
                };
                const T unit = sigma[row] > T(1e-30) ? sigma[row] : 1;
                const T over = excess(total([&](Index at, Index n) { return kernels.energy(x + at, 1 / unit, n); }));
                const Threshold<T> soft{Rule::soft, sigma[row] / std::sqrt(over), 0};
                const auto sweep = [&](double scale) {
                    return total([&](Index at, Index n) {
                        return kernels.shrink_gradient(soft, x + at, cotangent + at, T(scale), y + at, n).value;
                    });
                };
                const double of_t = sweep(0), of_power = over > kLeastExcess ? -of_t * soft.value / (2 * over) : 0;
                if (of_power != 0) sweep(2 * of_power / columns_ / unit / unit);
                of_sigma[row] = T(of_t / std::sqrt(over) - 2 * of_power * (over + 1) / unit);
            }
        };
        without_gil([&] { in_parallel(by_rows ? threads : 1, rows_, work); });
        return result;
    }

    Reference medians(const T* detail, const T* approximation, double tolerance, Index allowed) const {
        Reference result = empty_array(type_, {rows_, 3});
        T* values = static_cast<T*>(PyArray_DATA(as_array(result.get())));
        const Sieve<T> matrices{detail, approximation, static_cast<T>(tolerance), 0, 0};
        without_gil([&] { find_medians(kernels, matrices, rows_, columns_, allowed, values); });
        return result;
    }

    Reference find_sizes(const T* x, const T* sizes, Index allowed) const {
        Reference result = empty_array(NPY_INTP, {rows_});
        npy_intp* found = data_of<npy_intp>(as_array(result.get()));
        without_gil([&] {
            in_parallel(threads_for(rows_ * columns_ * sizeof(T), allowed), rows_, [&](Index, Range rows) {
                for (Index row = rows.begin; row < rows.end; ++row)
                    found[row] = kernels.find_size(x + row * columns_, sizes[row], columns_);
            });
        });
        return result;
    }

  private:
    static constexpr Index kLength = 4096, kChunksInCache = 32;
    static constexpr T kLeastExcess = T(1e-12);

    // Return the mean square of a row less 1, given its sum. A NaN stays one.
    T excess(double sum) const {
        const T over = static_cast<T>(sum / columns_) - 1;
        return over < kLeastExcess ? kLeastExcess : over;
    }

    T* data(PyObject* object, const Shape& shape, bool written) const {
        PyArrayObject* array = as_array(object);
        check_contiguous(array, type_, shape, written);
        return data_of<T>(array);
    }

    const int type_;
    const Index rows_, columns_, per_row_;
};

// Return work(chunks), in the precision of `matrix`.
template <class Work>
Reference with_chunks(PyObject* matrix, Work work) {
    PyArrayObject* array = as_array(matrix);
    require(PyArray_NDIM(array) == 2, PyExc_ValueError, "expected a matrix");
    if (PyArray_TYPE(array) == NPY_FLOAT) return work(Chunks<float>(array));
    require(PyArray_TYPE(array) == NPY_DOUBLE, PyExc_TypeError, "expected float32 or float64");
    return work(Chunks<double>(array));
}

inline Rule known_rule(int rule) {
    require(0 <= rule && rule <= static_cast<int>(Rule::firm), PyExc_ValueError, "no such rule");
    return static_cast<Rule>(rule);
}

inline Reference shrink(PyObject* arguments) {
    PyObject *input, *output, *values, *others;
    int rule, in_pairs;
    Index threads;
    checked(PyArg_ParseTuple(arguments, "OOipOOn", &input, &output, &rule, &in_pairs, &values, &others, &threads));
    return with_chunks(input, [&, known = known_rule(rule)](const auto& chunks) {
        const auto *x = chunks.matrix(input), *value = chunks.one_per_row(values), *other = chunks.one_per_row(others);
        auto* y = chunks.matrix(output, true);
        chunks.for_each(threads, [&](Index, Index row, Index at, Index count) {
            chunks.kernels.shrink[in_pairs]({known, value[row], other[row]}, x + at, y + at, count);
        });
        return own(Py_NewRef(Py_None));
    });
}

inline Reference shrink_gradient(PyObject* arguments) {
    PyObject *input, *cotangents, *output, *values, *others;
    int rule;
    Index threads;
    checked(PyArg_ParseTuple(arguments, "OOOiOOn", &input, &cotangents, &output, &rule, &values, &others, &threads));
    return with_chunks(input, [&, known = known_rule(rule)](const auto& chunks) {
        const auto *x = chunks.matrix(input), *cotangent = chunks.matrix(cotangents);
        const auto *value = chunks.one_per_row(values), *other = chunks.one_per_row(others);
        auto* y = chunks.matrix(output, true);
        return chunks.measure_each(threads, [&](Index row, Index at, Index count) {
            return chunks.kernels.shrink_gradient({known, value[row], other[row]}, x + at, cotangent + at, 0, y + at,
                                                  count);
        });
    });
}

inline Reference energy(PyObject* arguments) {
    PyObject *input, *scales;
    Index threads;
    checked(PyArg_ParseTuple(arguments, "OOn", &input, &scales, &threads));
    return with_chunks(input, [&](const auto& chunks) {
        const auto *x = chunks.matrix(input), *scale = chunks.one_per_row(scales);
        return chunks.measure_each(threads, [&](Index row, Index at, Index count) {
            return chunks.kernels.energy(x + at, scale[row], count);
        });
    });
}

inline Reference bayes(PyObject* arguments) {
    PyObject *matrix, *output, *sigmas;
    Index threads;
    checked(PyArg_ParseTuple(arguments, "OOOn", &matrix, &output, &sigmas, &threads));
    return with_chunks(matrix, [&](const auto& chunks) {
        chunks.bayes(chunks.matrix(matrix), chunks.matrix(output, true), chunks.one_per_row(sigmas), threads);
        return own(Py_NewRef(Py_None));
    });
}

inline Reference bayes_gradient(PyObject* arguments) {
    PyObject *matrix, *cotangents, *output, *sigmas;
    Index threads;
    checked(PyArg_ParseTuple(arguments, "OOOOn", &matrix, &cotangents, &output, &sigmas, &threads));
    return with_chunks(matrix, [&](const auto& chunks) {
        return chunks.bayes_gradient(chunks.matrix(matrix), chunks.matrix(cotangents), chunks.matrix(output, true),
                                     chunks.one_per_row(sigmas), threads);
    });
}

inline Reference medians(PyObject* arguments) {
    PyObject *details, *approximations;
    double tolerance;
    Index threads;
    checked(PyArg_ParseTuple(arguments, "OOdn", &details, &approximations, &tolerance, &threads));
    require(tolerance >= 0 && tolerance < 1e30, PyExc_ValueError, "the tolerance is out of range");
    return with_chunks(details, [&](const auto& chunks) {
        return chunks.medians(chunks.matrix(details), chunks.matrix(approximations), tolerance, threads);
    });
}

inline Reference find_sizes(PyObject* arguments) {
    PyObject *input, *sizes;
    Index threads;
    checked(PyArg_ParseTuple(arguments, "OOn", &input, &sizes, &threads));
    return with_chunks(input, [&](const auto& chunks) {
        return chunks.find_sizes(chunks.matrix(input), chunks.one_per_row(sizes), threads);
    });
}

}  // namespace xwave
