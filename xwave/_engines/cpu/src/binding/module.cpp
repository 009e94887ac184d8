// The extension module xwave._engines.cpu._core. Its functions are described in _core.pyi.

#include "copies.hpp"
#include "correlation.hpp"
#include "cuda.hpp"
#include "dualtree.hpp"
#include "fourier.hpp"
#include "ladder.hpp"
#include "lifting.hpp"
#include "mosaics.hpp"
#include "quincunx.hpp"
#include "resampling.hpp"
#include "resumption.hpp"
#include "shrinkage.hpp"
#include "signature.hpp"
#include "smoothing.hpp"
#include "timefreq.hpp"
#include "transforms.hpp"
#include "wiener.hpp"
#include "xla.hpp"

namespace xwave {
namespace {

Reference scratch_peak(PyObject*) { return own(PyLong_FromSsize_t(take_scratch_peak())); }

Reference borrow_team(PyObject* arguments) {
    unsigned long long start;
    Index size;
    checked(PyArg_ParseTuple(arguments, "Kn", &start, &size));
    borrow({reinterpret_cast<decltype(Team::start)>(static_cast<std::size_t>(start)), start ? size : 0});
    return own(Py_NewRef(Py_None));
}

PyMethodDef methods[] = {
    {"compile", guarded<compile>, METH_VARARGS, nullptr},
    {"run", guarded<run>, METH_VARARGS, nullptr},
    {"correlate", guarded<correlate_arrays>, METH_VARARGS, nullptr},
    {"run_on_pieces", guarded<run_on_pieces>, METH_VARARGS, nullptr},
    {"resume", guarded<resume_arrays>, METH_VARARGS, nullptr},
    {"xla_handler", guarded<xla::handler>, METH_NOARGS, nullptr},
    {"cuda_handler", guarded<xla::cuda_handler>, METH_NOARGS, nullptr},
    {"offer", guarded<xla::offer>, METH_VARARGS, nullptr},
    {"close_offers", guarded<xla::close>, METH_NOARGS, nullptr},
    {"will_write", guarded<will_write>, METH_VARARGS, nullptr},
    {"borrow_team", guarded<borrow_team>, METH_VARARGS, nullptr},
    {"empty", guarded<empty>, METH_VARARGS, nullptr},
    {"view", guarded<view>, METH_VARARGS, nullptr},
    {"copy_all", guarded<copy_all>, METH_VARARGS, nullptr},
    {"signature", guarded<signature>, METH_VARARGS, nullptr},
    {"shrink", guarded<shrink>, METH_VARARGS, nullptr},
    {"shrink_gradient", guarded<shrink_gradient>, METH_VARARGS, nullptr},
    {"energy", guarded<energy>, METH_VARARGS, nullptr},
    {"bayes", guarded<bayes>, METH_VARARGS, nullptr},
    {"bayes_gradient", guarded<bayes_gradient>, METH_VARARGS, nullptr},
    {"orient", guarded<orient>, METH_VARARGS, nullptr},
    {"shrink_trees", guarded<shrink_trees>, METH_VARARGS, nullptr},
    {"haar_wiener", guarded<haar_wiener>, METH_VARARGS, nullptr},
    {"smooth", guarded<smooth_arrays>, METH_VARARGS, nullptr},
    {"squeeze", guarded<squeeze>, METH_VARARGS, nullptr},
    {"onto_grids", guarded<onto_grids>, METH_VARARGS, nullptr},
    {"coherence_of_grids", guarded<coherence_of_grids>, METH_VARARGS, nullptr},
    {"medians", guarded<medians>, METH_VARARGS, nullptr},
    {"recycling", guarded<recycling>, METH_VARARGS, nullptr},
    {"find_sizes", guarded<find_sizes>, METH_VARARGS, nullptr},
    {"filter_blocks", guarded<filter_blocks>, METH_VARARGS, nullptr},
    {"transpose_blocks", guarded<transpose_blocks>, METH_VARARGS, nullptr},
    {"resample", guarded<resample>, METH_VARARGS, nullptr},
    {"plan_quincunx", guarded<plan_quincunx>, METH_VARARGS, nullptr},
    {"quincunx", guarded<quincunx>, METH_VARARGS, nullptr},
    {"climb", guarded<climb>, METH_VARARGS, nullptr},
    {"lift", guarded<lift_axis>, METH_VARARGS, nullptr},
    {"instruction_sets", guarded<instruction_sets>, METH_NOARGS, nullptr},
    {"use", guarded<use>, METH_VARARGS, nullptr},
    {"scratch_peak", guarded<scratch_peak>, METH_NOARGS, nullptr},
    {nullptr, nullptr, 0, nullptr},
};

PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_core", nullptr, -1, methods, nullptr, nullptr, nullptr, nullptr};

}  // namespace
}  // namespace xwave

PyMODINIT_FUNC PyInit__core() { return PyArray_ImportNumPyAPI() < 0 ? nullptr : PyModule_Create(&xwave::definition); }

// threadpoolctl tells this library from others of its name by a symbol; see _backends/limits.py.
extern "C" Py_EXPORTED_SYMBOL void xwave_core() {}
