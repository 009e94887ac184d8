// Python's limited API and NumPy's, with references, errors and the GIL in C++ terms.

#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#define NPY_TARGET_VERSION NPY_2_0_API_VERSION
#include <numpy/arrayobject.h>

#include <chrono>
#include <exception>
#include <memory>
#include <new>
#include <thread>

#include "../infra/watch.hpp"

namespace xwave {

// Thrown once Python's error indicator is set.
struct PythonError {};

inline void require(bool holds, PyObject* type, const char* message) {
    if (holds) return;
    PyErr_SetString(type, message);
    throw PythonError{};
}

// Pass on the result of a call that returns null or zero on failure.
template <class Result>
Result checked(Result result) {
    if (!result) throw PythonError{};
    return result;
}

struct Release {
    void operator()(PyObject* object) const { Py_DECREF(object); }
};
using Reference = std::unique_ptr<PyObject, Release>;

inline Reference own(PyObject* object) { return Reference(checked(object)); }

inline PyArrayObject* as_array(PyObject* object) {
    require(PyArray_Check(object), PyExc_TypeError, "expected a NumPy array");
    return reinterpret_cast<PyArrayObject*>(object);
}

// Call visit(item) for each item of a sequence.
template <class Visit>
void for_each_item(PyObject* sequence, Visit visit) {
    const Index count = PySequence_Size(sequence);
    checked(count >= 0);
    for (Index i = 0; i < count; ++i) visit(own(PySequence_GetItem(sequence, i)).get());
}

// Lets go of the GIL, and takes it for a moment five times a second, so that Python can act on Ctrl-C.
class Released : Watcher {
  public:
    ~Released() override { take_back(); }

  private:
    using Clock = std::chrono::steady_clock;

    void look() override {
        if (next_ != Clock::time_point{}) {
            if (Clock::now() < next_) return;
            take_back();
            const bool raised = PyErr_CheckSignals() != 0;
            state_ = PyEval_SaveThread();
            if (raised) throw PythonError{};
        }
        next_ = Clock::now() + std::chrono::milliseconds(200);
    }

    void take_back() {
        try {
            PyEval_RestoreThread(state_);
        } catch (...) {
            // Python is exiting, and unwinds this daemon thread. That would drop references without the GIL.
            for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
        }
    }

    PyThreadState* state_ = PyEval_SaveThread();
    Clock::time_point next_;
};

template <class Work>
void without_gil(Work work) {
    std::exception_ptr error;
    {
        Released released;
        try {
            work();
        } catch (...) {  // so that the GIL is not taken in the middle of unwinding
            error = std::current_exception();
        }
    }
    if (error) std::rethrow_exception(error);
}

// Make a function that throws into one that Python can call.
template <Reference (*Function)(PyObject*)>
PyObject* guarded(PyObject*, PyObject* arguments) {
    try {
        return Function(arguments).release();
    } catch (const PythonError&) {
        return nullptr;
    } catch (const std::bad_alloc&) {
        return PyErr_NoMemory();
    } catch (const std::exception& error) {
        PyErr_SetString(PyExc_RuntimeError, error.what());
        return nullptr;
    }
}

}  // namespace xwave
