#include "threads.hpp"

#include <algorithm>
#include <atomic>
#include <cfenv>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#include "watch.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif

namespace xwave {
namespace {

constexpr Index kTasksPerThread = 16;

// Wait a moment for `done`, giving way to other threads. Waking from sleep takes as long as a small transform, and most
// calls come in runs.
template <class Done>
void linger(Done done) {
    const auto end = std::chrono::steady_clock::now() + std::chrono::microseconds(100);
    while (!done() && std::chrono::steady_clock::now() < end) std::this_thread::yield();
}

// One loop. Each thread works through a region of its own and only then helps with the others, since threads
// that write side by side stall on faulting the same page.
class Loop {
  public:
    Loop(Index thread_count, Index count, const Task& task)
        : threads(thread_count),
          count_(count),
          grain_(ceil_div(count, threads * kTasksPerThread)),
          task_(task),
          next_(threads) {
        for (Index region = 0; region < threads; ++region) next_[region] = start(region);
        std::fegetenv(&arithmetic_);
    }

    void work(Index thread) noexcept {
        try {
            for (Index i = 0; i < threads; ++i) {
                const Index region = (thread + i) % threads, end = start(region + 1);
                for (Index at; !failed_ && (at = next_[region].fetch_add(grain_)) < end;)
                    task_(thread, {at, least(at + grain_, end)});
            }
        } catch (...) {
            if (!failed_.exchange(true)) error = std::current_exception();
        }
    }

    void help(Index thread) noexcept {
        std::fesetenv(&arithmetic_);
        Follower follower(failed_);
        work(thread);
    }

    const Index threads;
    Index joined = 1;               // the caller is thread 0
    std::atomic<Index> working{0};  // both change only under the pool's mutex
    std::exception_ptr error;

  private:
    // Stops a helper in the middle of its task, once another thread has failed or was stopped.
    struct Follower : Watcher {
        explicit Follower(const std::atomic<bool>& flag) : failed(flag) {}
        void look() override {
            if (failed) throw std::exception();
        }
        const std::atomic<bool>& failed;
    };

    Index start(Index region) const { return count_ * region / threads; }

    const Index count_, grain_;
    const Task& task_;
    std::vector<std::atomic<Index>> next_;
    std::atomic<bool> failed_{false};
    std::fenv_t arithmetic_;  // the caller's, which may flush subnormal numbers; results must not depend on the thread
};

class Pool {
  public:
    // The caller works too, and never waits for a helper that has not begun, so a busy pool cannot block it.
    void run(Loop& loop) {
        std::unique_lock lock(mutex_);
        grow(loop.threads - 1);
        open_.push_back(&loop);
        lock.unlock();
        ++posts_;
        for (Index i = 1; i < loop.threads; ++i) posted_.notify_one();
        loop.work(0);
        lock.lock();
        close(loop);
        lock.unlock();
        linger([&] { return loop.working == 0; });
        if (loop.working == 0) return;
        lock.lock();
        finished_.wait(lock, [&] { return loop.working == 0; });
    }

  private:
    void grow(Index helpers) {
        try {
            for (; helpers_ < helpers; ++helpers_) std::thread(&Pool::serve, this).detach();
        } catch (const std::system_error&) {  // out of threads: those that exist do the work
        }
    }

    void close(Loop& loop) { open_.erase(std::remove(open_.begin(), open_.end(), &loop), open_.end()); }

    void serve() {
        for (std::unique_lock lock(mutex_);;) {
            posted_.wait(lock, [&] { return !open_.empty(); });
            Loop& loop = *open_.front();
            const Index thread = loop.joined++;
            if (loop.joined == loop.threads) close(loop);
            ++loop.working;
            lock.unlock();
            loop.help(thread);
            lock.lock();
            if (--loop.working == 0) finished_.notify_all();  // `loop` may be gone from here on
            if (!open_.empty()) continue;
            const Index seen = posts_;
            lock.unlock();
            linger([&] { return posts_ != seen; });
            lock.lock();
        }
    }

    std::mutex mutex_;
    std::condition_variable posted_, finished_;
    std::vector<Loop*> open_;  // loops that want more threads
    std::atomic<Index> posts_{0};
    Index helpers_ = 0;
};

// A pool is never destroyed, so that calls during exit are safe. A forked child inherits neither its threads
// nor a usable mutex, and starts a new one.
Pool* pool = [] {
#ifndef _WIN32
    pthread_atfork(nullptr, nullptr, [] { pool = new Pool; });
#endif
    return new Pool;
}();

thread_local Team borrowed{};

// All of the team starts, since libgomp would end the threads that are left out.
void run_on_team(Loop& loop) {
    struct Call {
        Loop& loop;
        const std::thread::id caller = std::this_thread::get_id();
        std::atomic<Index> joined{1};
    } shared{loop};
    const auto work = [](void* data) {
        Call& call = *static_cast<Call*>(data);
        if (std::this_thread::get_id() == call.caller) return call.loop.work(0);
        const Index thread = call.joined++;
        if (thread >= call.loop.threads) return;
        std::fenv_t theirs;
        std::fegetenv(&theirs);
        call.loop.help(thread);
        std::fesetenv(&theirs);
    };
    borrowed.start(work, &shared, 0, 0);
}

}  // namespace

void borrow(Team team) { borrowed = team; }

void share_among_threads(Index threads, Index count, const Task& task) {
    Loop loop(threads, count, task);
    threads <= borrowed.size ? run_on_team(loop) : pool->run(loop);
    if (loop.error) std::rethrow_exception(loop.error);
}

}  // namespace xwave
