// The instruction set in use, and the functions of the module that list and change it.

#pragma once

#include <cstring>
#include <utility>

#include "../kernels/choice.hpp"
#include "python.hpp"

namespace xwave {

inline const InstructionSet* active_set = usable_sets().back();  // guarded by the GIL

inline Reference instruction_sets(PyObject*) {
    Reference names = own(PyList_New(0));
    for (const InstructionSet* set : usable_sets()) {
        checked(PyList_Append(names.get(), own(PyUnicode_FromString(set->name)).get()) == 0);
    }
    return names;
}

inline Reference use(PyObject* arguments) {
    const char* name;
    checked(PyArg_ParseTuple(arguments, "s", &name));
    const InstructionSet* named = nullptr;
    for (const InstructionSet* set : usable_sets()) {
        if (std::strcmp(set->name, name) == 0) named = set;
    }
    require(named, PyExc_ValueError, "this machine has no such instruction set");
    return own(PyUnicode_FromString(std::exchange(active_set, named)->name));
}

}  // namespace xwave
