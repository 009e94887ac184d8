// Working memory that grows on demand.

#pragma once

#include "basics.hpp"

namespace xwave {

// Return the most bytes of scratch that were held at once since the last call. tracemalloc cannot see them.
Index take_scratch_peak();

class ScratchBytes {
  public:
    ScratchBytes() = default;
    ScratchBytes(const ScratchBytes&) = delete;
    ScratchBytes& operator=(const ScratchBytes&) = delete;
    ~ScratchBytes() { release(); }

  protected:
    void* reserve(Index bytes, bool zeroed) {
        if (bytes > size_) replace(bytes, zeroed);
        return aligned_;
    }

  private:
    void replace(Index bytes, bool zeroed);
    void release();

    void *memory_ = nullptr, *aligned_ = nullptr;
    Index size_ = 0;
};

// Each method returns room for `count` items, aligned for any vector. Growing loses the contents.
template <class T>
class Scratch : ScratchBytes {
  public:
    T* room(Index count) { return static_cast<T*>(reserve(count * sizeof(T), false)); }
    // What nothing has written yet is zero.
    T* zeroed(Index count) { return static_cast<T*>(reserve(count * sizeof(T), true)); }
};

}  // namespace xwave
