// Let long work be stopped. Drivers say how much they do, and now and then their thread's watcher is asked.

#pragma once

#include "basics.hpp"

namespace xwave {

// It watches the thread that makes it, for as long as it lives.
class Watcher {
  public:
    Watcher() : outer_(current_) { current_ = this; }
    Watcher(const Watcher&) = delete;
    virtual ~Watcher() { current_ = outer_; }

    // Count work that is about to begin. This throws if the work is to stop.
    static void count(Index products) {
        Watcher* watcher = current_;
        if (!watcher || (watcher->products_ += products) < kProductsBetweenLooks) return;
        watcher->products_ = 0;
        watcher->look();
    }

    static constexpr Index kProductsBetweenLooks = Index{1} << 25;  // some milliseconds

  private:
    virtual void look() = 0;

    static inline thread_local Watcher* current_ = nullptr;
    Watcher* const outer_;
    Index products_ = 0;
};

}  // namespace xwave
