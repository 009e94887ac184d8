// Let a program that XLA compiled call ours, without Python.
//
// The structures are the leading fields of those in XLA's foreign function interface, whose layout is stable within
// its major version. Declaring them here keeps JAX out of the build. XLA checks the version as it takes the handler.

#pragma once

#include <cfenv>
#include <cstdint>
#include <map>
#include <mutex>
#include <stdexcept>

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

struct Api {
    Header header;
    Version version;
    const void* internal;
    void* (*create_error)(Failure*);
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

struct Attributes {
    Header header;
    std::int64_t count;
    int* kinds;
    void** names;
    Scalar** items;  // by name: "key", "threads"
};

struct Frame {
    Header header;
    const Api* api;
    void* context;
    int stage;
    Buffers inputs, outputs;
    Attributes attributes;
};

constexpr int kMetadataRequest = 1, kScalar = 3, kInt64 = 5, kFailedPrecondition = 9, kNewestMinorVersion = 3;

constexpr int xla_type(int type) {
    return type == NPY_FLOAT ? 11 : type == NPY_DOUBLE ? 12 : type == NPY_CFLOAT ? 15 : 18;
}

struct Offer {
    const Compiled* compiled;
    const InstructionSet* set;
};

// Nothing tells when XLA is done with a program, so these are kept for good, through the exit of the process.
inline std::mutex& offers_mutex = *new std::mutex;
inline std::map<std::int64_t, Offer>& offers = *new std::map<std::int64_t, Offer>;

inline void expect(bool holds, const char* message) {
    if (!holds) throw std::runtime_error(message);
}

template <class T>
void run_offer(const Offer& offer, const Program<T>& program, const Frame& frame, Index threads) {
    const Buffers &signal = program.synthesis ? frame.outputs : frame.inputs,
                  &bands = program.synthesis ? frame.inputs : frame.outputs;
    const std::vector<Shape>& shapes = offer.compiled->shapes;
    expect(signal.count == 1 && bands.count + 1 == static_cast<Index>(shapes.size()), "xwave: wrong number of arrays");
    std::vector<Operand<T>> operands;
    for (const Shape& shape : shapes) {
        const Buffer& buffer = operands.empty() ? *signal.items[0] : *bands.items[operands.size() - 1];
        expect(buffer.type == xla_type(offer.compiled->type) &&
                   std::equal(shape.begin(), shape.end(), buffer.lengths, buffer.lengths + buffer.rank),
               "xwave: an array has the wrong type or shape");
        Index numbers = PyTypeNum_ISCOMPLEX(offer.compiled->type) ? 2 : 1;
        for (Index axis = offer.compiled->batch_axes; axis < buffer.rank; ++axis) numbers *= shape[axis];
        operands.push_back({static_cast<T*>(buffer.data), numbers, numbers, {}});
    }
    run_batch(kernels_of<T>(*offer.set), program, operands, threads);
}

inline void execute(const Frame& frame) {
    const auto attribute = [&](Index i) {
        const Attributes& all = frame.attributes;
        expect(all.count == 2 && all.kinds[i] == kScalar && all.items[i]->type == kInt64, "xwave: malformed call");
        return *all.items[i]->value;
    };
    std::unique_lock lock(offers_mutex);
    const auto found = offers.find(attribute(0));
    expect(found != offers.end(),
           "this program calls xwave's core, and was lowered in another process; "
           "use jax.export, or trace it inside xwave.engine('xla')");
    const Offer offer = found->second;
    lock.unlock();
    std::visit([&](const auto& program) { run_offer(offer, program, frame, attribute(1)); }, offer.compiled->program);
}

// XLA's threads flush subnormal numbers to zero. Ours do not, and one that started here would inherit the habit.
class PlainArithmetic {
  public:
    PlainArithmetic() { std::fegetenv(&before_), std::fesetenv(FE_DFL_ENV); }
    ~PlainArithmetic() { std::fesetenv(&before_); }

  private:
    std::fenv_t before_;
};

// Return null, or an error.
inline void* handle(Frame* frame) noexcept {
    if (Extension* extension = frame->header.extension; extension && extension->kind == kMetadataRequest) {
        Metadata& metadata = *reinterpret_cast<MetadataRequest*>(extension)->metadata;
        const int offered = frame->api ? frame->api->version.low : 1;  // JAX 0.8 asks without showing its own
        metadata.version = {{sizeof(Version), nullptr}, 0, std::min(offered, kNewestMinorVersion)};
        metadata.traits = 0;
        return nullptr;
    }
    try {
        const PlainArithmetic arithmetic;
        execute(*frame);
        return nullptr;
    } catch (const std::exception& error) {
        Failure failure{{sizeof(Failure), nullptr}, error.what(), kFailedPrecondition};
        return frame->api->create_error(&failure);
    }
}

inline Reference handler(PyObject*) { return own(PyCapsule_New(reinterpret_cast<void*>(handle), nullptr, nullptr)); }

inline Reference offer(PyObject* arguments) {
    long long key;
    PyObject* capsule;
    checked(PyArg_ParseTuple(arguments, "LO", &key, &capsule));
    const Offer made{&compiled_in(capsule), active_set};
    const std::lock_guard lock(offers_mutex);
    if (offers.emplace(key, made).second) Py_INCREF(capsule);
    return own(Py_NewRef(Py_None));
}

}  // namespace xwave::xla
