// Let a program that XLA compiled call ours: a plan without Python, and any other work through a Python function.
//
// The structures are the leading fields of those in XLA's foreign function interface, whose layout is stable within
// its major version. Declaring them here keeps JAX out of the build. XLA checks the version as it takes the handler.

#pragma once

#include <cfenv>
#include <condition_variable>
#include <cstdint>
#include <map>
#include <mutex>
#include <stdexcept>
#include <string>

#include "transforms.hpp"

namespace xwave::xla {

struct Extension {
    std::size_t bytes;
    int kind;
    Extension* next;
};

struct Header {
    std::size_t bytes;
    Extension* extension;
};

struct Version {
    Header header;
    int high, low;
};

struct Metadata {
    std::size_t bytes;
    Version version;
    std::uint32_t traits;
};

struct MetadataRequest {
    Extension base;
    Metadata* metadata;
};

struct Failure {
    Header header;
    const char* message;
    int code;
};

struct StreamRequest {
    Header header;
    void *context, *stream;
};

struct Api {
    Header header;
    Version version;
    const void* internal;
    void* (*create_error)(Failure*);
    void (*unused[3])();
    void* (*get_stream)(StreamRequest*);
};

struct Buffer {
    Header header;
    int type;
    void* data;
    std::int64_t rank, *lengths;
};

struct Buffers {
    Header header;
    std::int64_t count;
    int* kinds;
    Buffer** items;
};

struct Scalar {
    int type;
    std::int64_t* value;
};

struct Bytes {
    const char* first;
    std::size_t count;
};

struct Attributes {
    Header header;
    std::int64_t count;
    int* kinds;
    void **names, **items;  // in the order of the names
};

struct Frame {
    Header header;
    const Api* api;
    void* context;
    int stage;
    Buffers inputs, outputs;
    Attributes attributes;
};

constexpr int kMetadataRequest = 1, kScalar = 3, kString = 4, kInt64 = 5, kFailedPrecondition = 9,
              kNewestMinorVersion = 3;

// Return NumPy's number for a type of XLA's.
constexpr int numpy_type(int type) {
    constexpr int kTypes[][2] = {{4, NPY_INT32},   {5, NPY_INT64},   {10, NPY_HALF},     {11, NPY_FLOAT},
                                 {12, NPY_DOUBLE}, {15, NPY_CFLOAT}, {16, kNumpyBfloat}, {18, NPY_CDOUBLE}};
    for (const auto& pair : kTypes) {
        if (pair[0] == type) return pair[1];
    }
    throw std::runtime_error("xwave: an array has the wrong type");
}

struct Offer {
    PyObject* work;
    const Compiled* compiled;  // null if the work is a function
    const InstructionSet* set;
};

// Nothing tells when XLA is done with a program, so these are kept for good, through the exit of the process.
inline std::mutex& offers_mutex = *new std::mutex;
inline std::map<std::int64_t, Offer>& offers = *new std::map<std::int64_t, Offer>;

inline std::condition_variable& returned = *new std::condition_variable;
inline Index in_python = 0;
inline bool closed = false;  // Python is exiting, and would end a thread that asked for the GIL

inline void expect(bool holds, const char* message) {
    if (!holds) throw std::runtime_error(message);
}

template <class T>
void run_offer(const Offer& offer, const Program<T>& program, const Frame& frame, Index threads) {
    const Buffers &signal = program.synthesis ? frame.outputs : frame.inputs,
                  &bands = program.synthesis ? frame.inputs : frame.outputs;
    const std::vector<Shape>& shapes = offer.compiled->shapes;
    expect(signal.count == 1 && bands.count + 1 == static_cast<Index>(shapes.size()), "xwave: wrong number of arrays");
    expect(!is_staged(program), "xwave: this program must be run by a function");
    std::vector<Operand<T>> operands;
    for (const Shape& shape : shapes) {
        const Buffer& buffer = operands.empty() ? *signal.items[0] : *bands.items[operands.size() - 1];
        expect(numpy_type(buffer.type) == offer.compiled->type &&
                   std::equal(shape.begin(), shape.end(), buffer.lengths, buffer.lengths + buffer.rank),
               "xwave: an array has the wrong type or shape");
        Index numbers = PyTypeNum_ISCOMPLEX(offer.compiled->type) ? 2 : 1;
        for (Index axis = offer.compiled->batch_axes; axis < buffer.rank; ++axis) numbers *= shape[axis];
        if (operands.empty() == program.synthesis) prefer_huge_pages(buffer.data, program.items * numbers * sizeof(T));
        operands.push_back({static_cast<T*>(buffer.data), numbers, numbers, {}});
    }
    run_batch(kernels_of<T>(*offer.set), program, operands, program.items, threads);
}

inline Reference as_arrays(const Buffers& buffers, bool written) {
    Reference arrays = own(PyList_New(buffers.count));
    for (Index i = 0; i < buffers.count; ++i) {
        const Buffer& buffer = *buffers.items[i];
        const Shape shape(buffer.lengths, buffer.lengths + buffer.rank);
        PyObject* array =
            checked(PyArray_New(&PyArray_Type, static_cast<int>(shape.size()), shape.data(), numpy_type(buffer.type),
                                nullptr, buffer.data, 0, written ? NPY_ARRAY_CARRAY : NPY_ARRAY_CARRAY_RO, nullptr));
        PyList_SetItem(arrays.get(), i, array);
        if (written) prefer_huge_pages(buffer.data, PyArray_NBYTES(as_array(array)));
    }
    return arrays;
}

// Clear Python's error, and return its type and words.
inline std::string python_error() {
    PyObject *kind, *error, *trace;
    PyErr_Fetch(&kind, &error, &trace);
    PyErr_NormalizeException(&kind, &error, &trace);
    const Reference text(PyObject_Repr(error));
    const char* words = text ? PyUnicode_AsUTF8AndSize(text.get(), nullptr) : nullptr;
    PyErr_Clear(), Py_XDECREF(kind), Py_XDECREF(error), Py_XDECREF(trace);
    return words ? words : "an unknown error";
}

// Call work(inputs, outputs, threads) on NumPy's views of XLA's memory, and return what went wrong, if anything.
inline std::string call_python(PyObject* work, const Frame& frame, Index threads) noexcept {
    std::string problem;
    const PyGILState_STATE state = PyGILState_Ensure();
    try {
        const Reference inputs = as_arrays(frame.inputs, false), outputs = as_arrays(frame.outputs, true);
        own(PyObject_CallFunction(work, "OOn", inputs.get(), outputs.get(), threads));
    } catch (const PythonError&) {
        problem = "xwave: " + python_error();
    } catch (const std::exception& error) {
        problem = error.what();
    }
    PyGILState_Release(state);
    return problem;
}

inline void execute(const Frame& frame) {  // the attributes are "key" and "threads"
    const auto attribute = [&](Index i) {
        const Attributes& all = frame.attributes;
        expect(all.count == 2 && all.kinds[i] == kScalar, "xwave: malformed call");
        const Scalar& scalar = *static_cast<const Scalar*>(all.items[i]);
        expect(scalar.type == kInt64, "xwave: malformed call");
        return *scalar.value;
    };
    std::unique_lock lock(offers_mutex);
    const auto found = offers.find(attribute(0));
    expect(found != offers.end(),
           "this program calls xwave's core, and was lowered in another process; "
           "use jax.export, or trace it inside xwave.engine('xla')");
    const Offer offer = found->second;
    const Index threads = attribute(1);
    if (offer.compiled) {
        lock.unlock();
        return std::visit([&](const auto& program) { run_offer(offer, program, frame, threads); },
                          offer.compiled->program);
    }
    expect(!closed, "xwave: Python is exiting");
    ++in_python;
    lock.unlock();
    const std::string problem = call_python(offer.work, frame, threads);
    lock.lock();
    if (--in_python == 0) returned.notify_all();
    expect(problem.empty(), problem.c_str());
}

// XLA's threads flush subnormal numbers to zero, but results must be those on NumPy.
class PlainArithmetic {
  public:
    PlainArithmetic() { std::fegetenv(&before_), std::fesetenv(FE_DFL_ENV); }
    ~PlainArithmetic() { std::fesetenv(&before_); }

  private:
    std::fenv_t before_;
};

// Return null, or an error.
template <void (*Work)(const Frame&)>
void* handle(Frame* frame) noexcept {
    if (Extension* extension = frame->header.extension; extension && extension->kind == kMetadataRequest) {
        Metadata& metadata = *reinterpret_cast<MetadataRequest*>(extension)->metadata;
        const int offered = frame->api ? frame->api->version.low : 1;  // JAX 0.8 asks without showing its own
        metadata.version = {{sizeof(Version), nullptr}, 0, std::min(offered, kNewestMinorVersion)};
        metadata.traits = 0;
        return nullptr;
    }
    try {
        const PlainArithmetic arithmetic;
        Work(*frame);
        return nullptr;
    } catch (const std::exception& error) {
        Failure failure{{sizeof(Failure), nullptr}, error.what(), kFailedPrecondition};
        return frame->api->create_error(&failure);
    }
}

template <void (*Work)(const Frame&)>
Reference as_handler() {
    return own(PyCapsule_New(reinterpret_cast<void*>(handle<Work>), nullptr, nullptr));
}

inline Reference handler(PyObject*) { return as_handler<execute>(); }

inline Reference offer(PyObject* arguments) {
    long long key;
    PyObject* work;
    checked(PyArg_ParseTuple(arguments, "LO", &key, &work));
    const Offer made{work, PyCallable_Check(work) ? nullptr : &compiled_in(work), active_set};
    const std::lock_guard lock(offers_mutex);
    if (offers.emplace(key, made).second) Py_INCREF(work);
    return own(Py_NewRef(Py_None));
}

inline Reference close(PyObject*) {
    without_gil([] {
        std::unique_lock lock(offers_mutex);
        closed = true;
        returned.wait(lock, [] { return in_python == 0; });
    });
    return own(Py_NewRef(Py_None));
}

}  // namespace xwave::xla
