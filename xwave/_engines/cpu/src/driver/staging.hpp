// Run a program whose arrays the kernels cannot use as they lie: they hold numbers of 16 bits, or woven bands.
//
// A few items at a time go through scratch that stays in cache, so memory sees each array once.

#pragma once

#include "batch.hpp"

namespace xwave {

template <class T>
bool is_staged(const Program<T>& program) {
    return program.storage != kNative || program.woven;
}

// The arrays hold numbers of type S.
template <class T, class S>
class Stager {
  public:
    Stager(const Kernels<T>& kernels, const Program<T>& program, const std::vector<Operand<S>>& arrays)
        : kernels_(kernels), program_(program), arrays_(arrays) {}

    void run(Range items, Index threads) {
        const Index count = length(items);
        T* memory = scratch_.room(numbers_in_all(arrays_) * count);
        plain_.clear();
        for (const Operand<S>& array : arrays_) {
            const Index parts = parts_of(&array - arrays_.data()), numbers = array.numbers / parts;
            for (Index i = 0; i < parts; ++i, memory += numbers * count)
                plain_.push_back({memory, numbers, numbers, {}});
        }
        if constexpr (!kConverts) plain_[0] = arrays_[0], plain_[0].first = items.begin;
        move(items, threads, true);
        run_batch(kernels_, program_, plain_, count, threads);
        move(items, threads, false);
    }

  private:
    static constexpr bool kConverts = !std::is_same_v<T, S>;
    static constexpr Index kPiece = 2048;  // numbers; a multiple of any count of woven bands

    Index parts_of(Index array) const { return program_.woven && array ? program_.details_per_level() + 1 : 1; }

    // Move the inputs into scratch, or the outputs out of it.
    void move(Range items, Index threads, bool in) const {
        for (Index i = !kConverts; i < static_cast<Index>(arrays_.size()); ++i) {
            if (((i == 0) != program_.synthesis) != in) continue;
            const Operand<S>& array = arrays_[i];
            const Index together = array.inner.empty() && array.stride == array.numbers ? length(items) : 1;
            const Index numbers = together * array.numbers, parts = parts_of(i),
                        pitch = plain_[i].numbers * length(items);
            for (Index item = 0; item < length(items); item += together) {
                S* stored = array.item(items.begin + item);
                T* plain = plain_[i].item(item);
                in_parallel(
                    threads_for(numbers * sizeof(T), threads), ceil_div(numbers, kPiece), [&](Index, Range pieces) {
                        for (Index at = pieces.begin * kPiece; at < least(pieces.end * kPiece, numbers); at += kPiece)
                            move_piece(stored + at, plain + at / parts, least(kPiece, numbers - at), parts, pitch, in);
                    });
            }
        }
    }

    void move_piece(S* stored, T* plain, Index count, Index parts, Index pitch, bool in) const {
        const auto deal = [&](T* woven) {
            kernels_.deal[parts / 4][!in](in ? woven : plain, in ? plain : woven, pitch, count / parts);
        };
        if constexpr (kConverts) {
            const Conversions& convert = kernels_.halves[program_.storage];
            alignas(kWidestBytes) T woven[kPiece];
            if (in) convert.widen(stored, parts > 1 ? woven : plain, count);
            if (parts > 1) deal(woven);
            if (!in) convert.narrow(parts > 1 ? woven : plain, stored, count);
        } else {
            deal(stored);
        }
    }

    const Kernels<T>& kernels_;
    const Program<T>& program_;
    const std::vector<Operand<S>>& arrays_;
    std::vector<Operand<T>> plain_;
    Scratch<T> scratch_;
};

template <class T, class S>
void run_staged(const Kernels<T>& kernels, const Program<T>& program, const std::vector<Operand<S>>& arrays,
                Index allowed) {
    constexpr Index kGroupBytes = 1 << 18;
    const Index item_bytes = numbers_in_all(arrays) * sizeof(T), fit = most(kGroupBytes / item_bytes, 1);
    const Index group = fit < kernels.lanes ? fit : fit - fit % kernels.lanes, groups = ceil_div(program.items, group);
    const Index threads = threads_for(program.items * item_bytes / 2, allowed);
    const Index sharing = groups >= 2 * threads ? threads : 1;  // else threads share each group
    const auto run = [&](Stager<T, S>& stager, Range some) {
        for (Index i = some.begin; i < some.end; ++i)
            stager.run({i * group, least((i + 1) * group, program.items)}, threads / sharing);
    };
    with_a_worker_each<Stager<T, S>>(sharing, groups, run, kernels, program, arrays);
}

}  // namespace xwave
