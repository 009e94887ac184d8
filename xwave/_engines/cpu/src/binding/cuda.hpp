// Let a program that XLA compiled for an NVIDIA GPU launch our kernels. It needs neither Python nor CUDA's headers.

#pragma once

#include <cstring>

#include "xla.hpp"

#ifndef _WIN32
#include <dlfcn.h>
#endif

namespace xwave::xla {

// The functions of the driver that are needed. Kernels from its libraries serve any context.
class Driver {
  public:
    static Driver& loaded() {
        static Driver& driver = *new Driver;  // XLA's threads may outlive the static objects
        return driver;
    }

    // Return the kernel that a `key` stands for, loading it at its first use.
    void* kernel(std::int64_t key, const char* name, const char* image, std::int64_t bytes) {
        const std::lock_guard lock(mutex_);
        void*& found = kernels_[key];
        if (found) return found;
        std::vector<std::int64_t> aligned(bytes / 8 + 1);
        std::memcpy(aligned.data(), image, bytes);
        void* library;
        check(load_(&library, aligned.data(), nullptr, nullptr, 0, nullptr, nullptr, 0));
        check(find_(&found, library, name));
        return found;
    }

    void launch(void* kernel, unsigned blocks, unsigned threads, unsigned shared, void* stream, void* arguments) const {
        check(launch_(kernel, blocks, 1, 1, threads, 1, 1, shared, stream, &arguments, nullptr));
    }

  private:
    Driver() {
#ifndef _WIN32
        if (void* library = dlopen("libcuda.so.1", RTLD_NOW)) {
            const auto bind = [&](auto& function, const char* name) {
                const void* address = dlsym(library, name);
                std::memcpy(&function, &address, sizeof address);
            };
            bind(load_, "cuLibraryLoadData"), bind(find_, "cuLibraryGetKernel"), bind(launch_, "cuLaunchKernel");
        }
#endif
        expect(load_ && find_ && launch_, "xwave: NVIDIA's driver is missing, or older than CUDA 12");
    }

    static void check(int status) {
        constexpr int kOutOfMemory = 2;
        if (status == kOutOfMemory) throw std::runtime_error("xwave: the GPU is out of memory");
        if (status) throw std::runtime_error("xwave: the CUDA driver reports error " + std::to_string(status));
    }

    int (*load_)(void**, const void*, void*, void*, unsigned, void*, void*, unsigned) = nullptr;
    int (*find_)(void**, void*, const char*) = nullptr;
    int (*launch_)(void*, unsigned, unsigned, unsigned, unsigned, unsigned, unsigned, unsigned, void*, void**,
                   void**) = nullptr;
    std::mutex mutex_;
    std::map<std::int64_t, void*> kernels_;
};

// The attribute has integers of 64 bits: three counts, the launches, and the slots, owners and words of a `Program`.
// After them come the names and the code of the kernels.
struct Launch {
    std::int64_t key, name, image, image_bytes, blocks, threads, shared_bytes, first_word;
};

inline void launch_all(const Frame& frame) {
    expect(frame.attributes.count == 1 && frame.attributes.kinds[0] == kString, "xwave: malformed call");
    const Bytes& attribute = *static_cast<const Bytes*>(frame.attributes.items[0]);
    const char *next = attribute.first, *end = next + attribute.count;
    const auto read = [&](auto example, std::int64_t count) {
        expect(0 <= count && count <= (end - next) / std::int64_t{sizeof example}, "xwave: malformed call");
        std::vector<decltype(example)> items(count);
        if (count) std::memcpy(items.data(), next, count * sizeof example);
        next += count * sizeof example;
        return items;
    };
    const auto counts = read(std::int64_t{}, 3);
    const auto launches = read(Launch{}, counts[0]);
    const auto slots = read(std::int64_t{}, counts[1]), owners = read(std::int64_t{}, counts[1]);
    auto words = read(std::uint64_t{}, counts[2]);
    for (std::size_t i = 0; i < slots.size(); ++i) {
        const std::int64_t result = owners[i] - frame.inputs.count;
        expect(0 <= owners[i] && result < frame.outputs.count, "xwave: wrong number of arrays");
        const Buffer& buffer = result < 0 ? *frame.inputs.items[owners[i]] : *frame.outputs.items[result];
        words.at(slots[i]) += reinterpret_cast<std::uintptr_t>(buffer.data);
    }
    StreamRequest request{{sizeof(StreamRequest), nullptr}, frame.context, nullptr};
    expect(!frame.api->get_stream(&request), "xwave: XLA has no stream for this call");
    Driver& driver = Driver::loaded();
    for (const Launch& each : launches) {
        void* kernel = driver.kernel(each.key, next + each.name, next + each.image, each.image_bytes);
        driver.launch(kernel, each.blocks, each.threads, each.shared_bytes, request.stream, &words.at(each.first_word));
    }
}

inline Reference cuda_handler(PyObject*) { return as_handler<launch_all>(); }

}  // namespace xwave::xla
