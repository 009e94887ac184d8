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
    void start_with(void* memory, Index bytes) { aligned_ = memory, size_ = bytes; }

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
class Scratch : protected ScratchBytes {
  public:
    T* room(Index count) { return static_cast<T*>(reserve(count * sizeof(T), false)); }
    // What nothing has written yet is zero.
    T* zeroed(Index count) { return static_cast<T*>(reserve(count * sizeof(T), true)); }
};

// Scratch whose first `Bytes` lie in the object itself, since the allocator shows in the time of a short call.
template <class T, Index Bytes>
class InlineScratch : public Scratch<T> {
#ifndef __SANITIZE_ADDRESS__  // which sees an overrun only past the end of an allocation
  public:
    InlineScratch() { this->start_with(first_, Bytes); }

  private:
    alignas(kWidestBytes) char first_[Bytes];
#endif
};

}  // namespace xwave
