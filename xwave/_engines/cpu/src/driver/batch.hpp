// Run a program on a whole batch: take each item through all levels, and share the work among threads.
//
// The arrays are the signal, the approximation, and then the details of each level in the order they run.
// For packets they are the signal and the packets.

#pragma once

#include <memory>
#include <type_traits>

#include "../infra/threads.hpp"
#include "level.hpp"

namespace xwave {

template <class T>
Index numbers_in_all(const std::vector<Operand<T>>& arrays) {
    Index total = 0;
    for (const Operand<T>& array : arrays) total += array.numbers;
    return total;
}

// All that one thread needs.
template <class T>
class Worker {
  public:
    LevelRunner<T> level;

    Worker(const Kernels<T>& kernels, const Program<T>& program, const std::vector<Operand<T>>& arrays)
        : level(kernels, program), kernels_(kernels), program_(program), arrays_(arrays) {}

    // Call run(level, signal, bands) for each level of the item whose array i is at locate(i). The approximations
    // between levels live in two buffers, used in turn.
    template <class Locate, class Run>
    void through_levels(Locate locate, Index spread, Run run) {
        const Index depth = program_.levels.size(), details = program_.details_per_level();
        T **bands = bands_.room(details + 1), *input = locate(program_.synthesis ? 1 : 0);
        for (Index l = 0; l < depth; ++l) {
            const Level<T>& passes = program_.levels[l];
            T* output =
                l + 1 < depth ? carried_[l % 2].room(numbers_out(passes) * spread) : locate(program_.synthesis ? 0 : 1);
            bands[0] = program_.synthesis ? input : output;
            for (Index d = 0; d < details; ++d) bands[1 + d] = locate(2 + l * details + d);
            run(passes, program_.synthesis ? output : input, bands);
            if constexpr (std::is_same_v<T, float>) {
                if (program_.storage != kNative && l + 1 < depth)
                    kernels_.halves[program_.storage].round(output, numbers_out(passes) * spread);
            }
            input = output;
        }
    }

    void run_item(Index item) {
        // Kernels prefetch past the end of one item into the next, which misses where items are not adjacent.
        for (const Operand<T>& array : arrays_) {
            if (program_.items == 1 || array.stride == array.numbers) continue;
            const T* start = array.item(item);
            for (Index i = 0; i < least(array.numbers, kPrefetched); i += kWidestBytes / sizeof(T))
                __builtin_prefetch(start + i);
        }
        run_whole([&](Index i) { return arrays_[i].item(item); }, 1);
    }

    // Run `count` small items as one, whose every number is a row of vectors.
    void run_in_lanes(Index first, Index count) {
        const Index arrays = arrays_.size();
        T *memory = together_.room(numbers_in_all(arrays_) * count), **starts = starts_.room(arrays);
        for (Index i = 0; i < arrays; memory += arrays_[i++].numbers * count) starts[i] = memory;
        const auto move = [&](Range which, auto kernel) {
            for (Index i = which.begin; i < which.end; ++i) {
                kernel({arrays_[i].item(first), starts[i], count, arrays_[i].numbers, arrays_[i].stride});
            }
        };
        const Range signal{0, 1}, bands{1, arrays};
        move(program_.synthesis ? bands : signal, kernels_.gather);
        run_whole([&](Index i) { return starts[i]; }, count);
        move(program_.synthesis ? signal : bands, kernels_.scatter);
    }

  private:
    static constexpr Index kPrefetched = 1024 / sizeof(T);

    template <class Locate>
    void run_whole(Locate locate, Index spread) {
        if (program_.packets && program_.synthesis) return merge_packets(locate(1), locate(0), spread);
        if (program_.packets) return split_packets(locate(0), locate(1), spread);
        through_levels(locate, spread, [&](const Level<T>& passes, T* signal, T* const* bands) {
            level.run(passes, signal, bands, {0, passes[0].size}, spread);
        });
    }

    // To a pass each packet is a line, whose two bands it writes side by side.
    void split_packets(const T* packets, T* result, Index spread) {
        const Index depth = program_.levels.size();
        for (Index l = 0; l < depth; ++l) {
            const Stage<T>& stage = program_.levels[l][0];
            const Index width = stage.inner * spread, band = stage.size * width, count = Index{1} << l;
            Watcher::count(2 * count * band * program_.filters[0].taps);
            T* split = l + 1 < depth ? carried_[l % 2].room(2 * count * band) : result;
            level.pass.run(program_.filters[0], stage,
                           {{packets}, {split, split + band}, count, 2 * band, width, {0, stage.size}});
            packets = split;
        }
    }

    void merge_packets(const T* packets, T* result, Index spread) {
        const Index depth = program_.levels.size();
        for (Index l = 0; l < depth; ++l) {
            const Stage<T>& stage = program_.levels[l][0];
            const Index width = stage.inner * spread, band = stage.n * width, count = Index{1} << (depth - 1 - l);
            Watcher::count(2 * count * band * program_.filters[0].taps);
            T* merged = l + 1 < depth ? carried_[l % 2].room(count * stage.size * width) : result;
            for (Index i = 0; i < count; ++i, packets += 2 * band) {
                level.pass.run(
                    program_.filters[0], stage,
                    {{packets, packets + band}, {merged + i * stage.size * width}, 1, 0, width, {0, stage.size}});
            }
            packets = merged;
        }
    }

    const Kernels<T>& kernels_;
    const Program<T>& program_;
    const std::vector<Operand<T>>& arrays_;
    InlineScratch<T, 8192> carried_[2];
    InlineScratch<T*, 64> bands_;
    Scratch<T> together_;
    Scratch<T*> starts_;
};

// Return how many items to run together in lanes; 0 unless their lines are so short that the ends would cost more
// than moving the items there and back.
template <class T>
Index items_in_lanes(const Kernels<T>& kernels, const Program<T>& program, const std::vector<Operand<T>>& arrays,
                     Index items) {
    constexpr Index kShortLine = 512 / sizeof(T), kLargestGroup = (1 << 19) / sizeof(T),
                    kBestGroup = (1 << 16) / sizeof(T);
    if (items < kernels.lanes) return 0;
    const Stage<T>& last = (program.synthesis ? program.levels.back() : program.levels.front()).back();
    const Index line = (program.synthesis ? last.size : last.n) * last.inner,
                numbers = numbers_in_all(arrays) * kernels.lanes;
    const bool even = std::all_of(arrays.begin(), arrays.end(), [](const Operand<T>& a) { return a.inner.empty(); });
    const bool edgeless =
        program.decimated && std::all_of(program.levels.begin(), program.levels.end(), [&](const Level<T>& level) {
            return is_in_pairs(program.filters.back(), level.back());
        });
    if (edgeless && line >= 2 * kernels.lanes && numbers >= kBestGroup / 4) return 0;
    if (!even || last.inner >= kernels.lanes || line > kShortLine || numbers > kLargestGroup) return 0;
    return kernels.lanes * std::clamp(kBestGroup / numbers, Index{1}, items / kernels.lanes);
}

template <class T>
void run_batch(const Kernels<T>& kernels, const Program<T>& program, const std::vector<Operand<T>>& arrays, Index items,
               Index allowed) {
    const Index item_bytes = numbers_in_all(arrays) * sizeof(T) / 2;
    const Index threads = threads_for(items * item_bytes, allowed);
    Worker<T> caller(kernels, program, arrays);
    std::vector<std::unique_ptr<Worker<T>>> helpers(threads - 1);
    const auto worker = [&](Index thread) -> Worker<T>& {
        if (thread == 0) return caller;
        if (!helpers[thread - 1]) helpers[thread - 1] = std::make_unique<Worker<T>>(kernels, program, arrays);
        return *helpers[thread - 1];
    };

    if (const Index group = items_in_lanes(kernels, program, arrays, items)) {
        const Index whole = items / group;
        in_parallel(threads, whole, [&](Index thread, Range groups) {
            for (Index i = groups.begin; i < groups.end; ++i) worker(thread).run_in_lanes(i * group, group);
        });
        if (whole * group < items) caller.run_in_lanes(items - group, group);  // some for a second time
    } else if (items >= 4 * threads || threads_for(item_bytes, threads) == 1 || program.packets) {
        in_parallel(threads, items, [&](Index thread, Range some) {
            for (Index item = some.begin; item < some.end; ++item) worker(thread).run_item(item);
        });
    } else {  // a few large items: threads share each level of each
        const auto share = [&](const Level<T>& passes, T* signal, T* const* bands) {
            const Index size = passes[0].size, bytes = most(numbers_in(passes), numbers_out(passes)) * sizeof(T);
            in_parallel(threads_for(bytes, threads), ceil_div(size, 2), [&](Index thread, Range pairs) {
                worker(thread).level.run(passes, signal, bands, {2 * pairs.begin, least(2 * pairs.end, size)}, 1);
            });
        };
        for (Index item = 0; item < items; ++item) {
            caller.through_levels([&](Index i) { return arrays[i].item(item); }, 1, share);
        }
    }
}

}  // namespace xwave
