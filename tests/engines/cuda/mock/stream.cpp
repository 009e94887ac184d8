// Let XLA's runtime for CPUs call a handler for GPUs, which asks for a stream. The header is XLA's own.

#include "xla/ffi/api/c_api.h"

extern "C" {

XLA_FFI_Handler* handler;
void* stream;

XLA_FFI_Error* with_stream(XLA_FFI_CallFrame* frame) {
    if (frame->extension_start || !frame->api) return handler(frame);
    XLA_FFI_Api api = *frame->api;
    api.XLA_FFI_Stream_Get = [](XLA_FFI_Stream_Get_Args* request) -> XLA_FFI_Error* {
        request->stream = request->struct_size >= XLA_FFI_Stream_Get_Args_STRUCT_SIZE ? stream : nullptr;
        return nullptr;
    };
    XLA_FFI_CallFrame copy = *frame;
    copy.api = &api;
    return handler(&copy);
}
}
