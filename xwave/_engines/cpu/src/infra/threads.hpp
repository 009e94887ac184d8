// Share a loop among threads. Any number of threads may call at once, and so may a forked child.

#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "basics.hpp"

namespace xwave {

// task(thread, units) does some units of work. `thread` is below the thread count, and no two tasks that run at
// the same time get the same one.
using Task = std::function<void(Index thread, Range units)>;

// Return how many of `allowed` threads are worth waking for `bytes` of data.
inline Index threads_for(Index bytes, Index allowed) { return most(least(bytes >> 18, allowed), 1); }

// Another library's threads, as OpenMP's GOMP_parallel starts them: each calls work(data), the caller among them.
struct Team {
    void (*start)(void (*work)(void*), void* data, unsigned threads, unsigned flags);
    Index size;
};

// Have this thread's loops run on `team` from now on, unless they want more threads than it has.
void borrow(Team team);

void share_among_threads(Index threads, Index count, const Task& task);

// Run `task` over ranges that cover `count` units. An exception in any thread is rethrown here.
template <class Function>
void in_parallel(Index threads, Index count, Function task) {
    if (threads < 2 || count < 2) return task(0, Range{0, count});
    share_among_threads(least(threads, count), count, task);
}

// Like `in_parallel`, for task(worker, units). Each thread makes one worker from `arguments`, and so keeps its scratch.
template <class Worker, class Function, class... Arguments>
void with_a_worker_each(Index threads, Index count, Function task, const Arguments&... arguments) {
    std::vector<std::unique_ptr<Worker>> workers(threads);
    in_parallel(threads, count, [&](Index thread, Range units) {
        if (!workers[thread]) workers[thread] = std::make_unique<Worker>(arguments...);
        task(*workers[thread], units);
    });
}

}  // namespace xwave
