// `HaarWiener` on slabs of a batch of volumes, each with a halo along the first axis.

#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <vector>

#include "../infra/scratch.hpp"
#include "../infra/threads.hpp"
#include "../infra/watch.hpp"
#include "../kernels/kernels.hpp"

namespace xwave {

using Triple = std::array<Index, 3>;

template <class T>
struct Volumes {
    T* y;
    const T *x, *pilot;
    Index items;
    Triple shape, levels;
    T knee, doubt, share;
};

// All arrays of a slab have the strides of the volume, and the blocks of each level fill a smaller box of them.
template <class T>
class SlabWeigher {
  public:
    SlabWeigher(const Kernels<T>& kernels, const Volumes<T>& job)
        : kernels_(kernels),
          job_(job),
          strides_{job.shape[1] * job.shape[2], job.shape[2], 1},
          depth_(*std::max_element(job.levels.begin(), job.levels.end())),
          means_(depth_) {}

    void run(Index item, Range own) {
        const Index halo = (Index{1} << job_.levels[0]) - 1;
        const Range window{most(own.begin - halo, 0), least(own.end + halo, job_.shape[0])};
        const Index start = (item * job_.shape[0] + window.begin) * strides_[0];
        size_ = length(window) * strides_[0];
        sums_ = memory_.room(2 * size_ + 9 * job_.shape[2]);
        level(0, job_.x + start, job_.pilot + start, {length(window), job_.shape[1], job_.shape[2]}, 1);
        const Index at = (own.begin - window.begin) * strides_[0];
        kernels_.blend(sums_ + at, sums_ + size_ + at, job_.pilot + start + at, job_.share, job_.y + start + at,
                       length(own) * strides_[0]);
    }

  private:
    template <class Visit>
    void for_each_row(const Triple& box, Visit visit) const {
        for (Index i = 0; i < box[0]; ++i) {
            Watcher::count(16 * strides_[0]);
            for (Index j = 0; j < box[1]; ++j) visit(i * strides_[0] + j * strides_[1]);
        }
    }

    // Leave the sums and their weights for `x`, whose samples are the means of so many `samples`.
    void level(Index j, const T* x, const T* pilot, const Triple& box, Index samples) {
        Blocks<T> blocks{};
        Triple inner = box;
        Index axes = 0;
        for (int axis = 0; axis < 3; ++axis) {
            if (j >= job_.levels[axis]) continue;
            inner[axis] -= Index{1} << j;
            for (Index c = 0; c < 1 << axes; ++c)
                blocks.corners[c + (1 << axes)] = blocks.corners[c] + (strides_[axis] << j);
            ++axes;
        }
        const bool deeper = j + 1 < depth_;
        T *weights = sums_ + size_, *low = means_[j].room((1 + deeper) * size_);
        for_each_row(inner, [&](Index at) {
            kernels_.block_means[axes - 1](x + at, blocks.corners, low + at, inner[2]);
            if (deeper) kernels_.block_means[axes - 1](pilot + at, blocks.corners, low + size_ + at, inner[2]);
        });
        if (deeper) {
            level(j + 1, low, low + size_, inner, samples << axes);
            for_each_row(inner,
                         [&](Index at) { kernels_.blend(sums_ + at, weights + at, nullptr, 0, low + at, inner[2]); });
        }
        std::fill_n(sums_, 2 * size_, T{});
        blocks.scratch = sums_ + 2 * size_, blocks.count = inner[2];
        blocks.knee = job_.knee * (1 << axes) / samples, blocks.doubt = job_.doubt;
        for_each_row(inner, [&](Index at) {
            blocks.x = x + at, blocks.pilot = pilot + at, blocks.low = low + at;
            blocks.sums = sums_ + at, blocks.weights = weights + at;
            kernels_.weigh_blocks[axes - 1](blocks);
        });
    }

    const Kernels<T>& kernels_;
    const Volumes<T>& job_;
    const Triple strides_;
    const Index depth_;
    std::vector<Scratch<T>> means_;  // apart, so that they fit in blocks that the dual tree has left
    Scratch<T> memory_;
    T* sums_ = nullptr;
    Index size_ = 0;
};

// Each thread has scratch of about nine slabs, so only some of the slabs are at work at once.
template <class T>
void weigh_volumes(const Kernels<T>& kernels, const Volumes<T>& job, Index allowed) {
    const Index n = job.shape[0], numbers = job.shape[1] * job.shape[2];
    const Index slabs = most(n / most(Index{job.shape[1] > 1 ? 2 : 4} << job.levels[0], (1 << 15) / numbers), 1);
    const Index threads = std::clamp(job.items * slabs / (job.shape[1] > 1 ? 2 : 4), Index{1},
                                     threads_for(8 * job.items * n * numbers, allowed));
    std::vector<std::unique_ptr<SlabWeigher<T>>> workers(threads);
    in_parallel(threads, job.items * slabs, [&](Index thread, Range some) {
        if (!workers[thread]) workers[thread] = std::make_unique<SlabWeigher<T>>(kernels, job);
        for (Index i = some.begin; i < some.end; ++i)
            workers[thread]->run(i / slabs, {n * (i % slabs) / slabs, n * (i % slabs + 1) / slabs});
    });
}

}  // namespace xwave
