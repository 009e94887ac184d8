// Make NumPy arrays. Large ones own a block of infra/blocks.hpp, through NumPy's interface for allocators.

#pragma once

#include <cstring>
#include <vector>

#include "../infra/blocks.hpp"
#include "python.hpp"

namespace xwave {

using Shape = std::vector<npy_intp>;

inline Shape read_shape(PyObject* lengths) {
    Shape shape;
    for_each_item(lengths, [&](PyObject* n) { shape.push_back(PyLong_AsSsize_t(n)), checked(!PyErr_Occurred()); });
    return shape;
}

inline int floating_type(int type) {
    require(type == NPY_FLOAT || type == NPY_DOUBLE || type == NPY_CFLOAT || type == NPY_CDOUBLE, PyExc_TypeError,
            "the dtype must be single or double precision");
    return type;
}

constexpr int kNumpyBfloat = NPY_USHORT;  // NumPy has no such type, so its bits come as integers

inline int stored_type(int type) { return type == NPY_HALF || type == kNumpyBfloat ? type : floating_type(type); }

inline PyDataMem_Handler block_handler = {"xwave",
                                          1,
                                          {nullptr, [](void*, size_t bytes) { return take_block(bytes); },
                                           [](void*, size_t count, size_t size) {
                                               void* block = take_block(count * size);
                                               return block ? std::memset(block, 0, count * size) : block;
                                           },
                                           [](void*, void* old, size_t bytes) {
                                               void* block = take_block(bytes);
                                               if (block && old)
                                                   std::memcpy(block, old, least(bytes, block_bytes(old))),
                                                       give_back_block(old);
                                               return block;
                                           },
                                           [](void*, void* block, size_t) { give_back_block(block); }}};

// Return make(), in which NumPy takes its memory from the blocks.
template <class Make>
Reference on_blocks(Make make) {
    // An allocator that the user has chosen, such as one for pinned memory, stays in charge.
    if (own(PyDataMem_GetHandler()).get() != PyDataMem_DefaultHandler) return own(make());
    static PyObject* const handler = checked(PyCapsule_New(&block_handler, "mem_handler", nullptr));
    const Reference before = own(PyDataMem_SetHandler(handler));
    Reference made(make());
    PyObject *kind, *error, *trace;
    PyErr_Fetch(&kind, &error, &trace);
    own(PyDataMem_SetHandler(before.get()));
    PyErr_Restore(kind, error, trace);
    return own(made.release());
}

inline Reference empty_array(int type, const Shape& shape) {
    const auto make = [&] { return PyArray_SimpleNew(static_cast<int>(shape.size()), shape.data(), type); };
    double bytes = type == NPY_HALF || type == kNumpyBfloat ? 2 : type == NPY_FLOAT ? 4 : type == NPY_CDOUBLE ? 16 : 8;
    for (const npy_intp n : shape) bytes *= n;
    return bytes < kLargeBlockBytes ? own(make()) : on_blocks(make);
}

inline Reference recycling(PyObject* arguments) {
    PyObject *job, *inputs, *outputs;
    checked(PyArg_ParseTuple(arguments, "OOO", &job, &inputs, &outputs));
    return on_blocks([=] { return PyObject_CallFunctionObjArgs(job, inputs, outputs, nullptr); });
}

inline Reference empty(PyObject* arguments) {
    PyObject* lengths;
    int type;
    checked(PyArg_ParseTuple(arguments, "Oi", &lengths, &type));
    return empty_array(stored_type(type), read_shape(lengths));
}

inline Reference view(PyObject* arguments) {
    PyObject *owner, *dtype, *lengths, *steps;
    unsigned long long address;
    checked(PyArg_ParseTuple(arguments, "OKO!OO", &owner, &address, &PyArrayDescr_Type, &dtype, &lengths, &steps));
    Shape shape = read_shape(lengths), strides = read_shape(steps);
    require(shape.size() == strides.size(), PyExc_ValueError, "each axis needs a stride");
    auto* type = reinterpret_cast<PyArray_Descr*>(Py_NewRef(dtype));
    for (npy_intp& stride : strides) stride *= PyDataType_ELSIZE(type);
    void* data = reinterpret_cast<void*>(static_cast<std::size_t>(address));
    Reference array = own(PyArray_NewFromDescr(&PyArray_Type, type, static_cast<int>(shape.size()), shape.data(),
                                               strides.data(), data, NPY_ARRAY_WRITEABLE, nullptr));
    checked(PyArray_SetBaseObject(as_array(array.get()), Py_NewRef(owner)) == 0);
    return array;
}

inline Reference will_write(PyObject* arguments) {
    unsigned long long address;
    Index bytes;
    checked(PyArg_ParseTuple(arguments, "Kn", &address, &bytes));
    prefer_huge_pages(reinterpret_cast<void*>(static_cast<std::size_t>(address)), bytes);
    return own(Py_NewRef(Py_None));
}

}  // namespace xwave
