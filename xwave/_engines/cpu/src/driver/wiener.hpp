// `HaarWiener` and its gradient on slabs of a batch of volumes, each with a halo along the first axis.

#pragma once

#include <algorithm>
#include <array>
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
    const T* cotangent = nullptr;  // with one, y takes the gradient for x
    T* of_pilot = nullptr;
};

// All arrays of a slab have the strides of the volume, and the blocks of each level fill a smaller box of them.
template <class T>
class SlabWeigher {
  public:
    SlabWeigher(const Kernels<T>& kernels, const Volumes<T>& job)
        : kernels_(kernels),
          job_(job),
          strides_{job.shape[1] * job.shape[2], job.shape[2], 1},
          levels_(*std::max_element(job.levels.begin(), job.levels.end())) {}

    void run(Index item, Range own) {
        const Index halo = ((Index{1} << job_.levels[0]) - 1) * (job_.cotangent ? 2 : 1);
        const Range window{most(own.begin - halo, 0), least(own.end + halo, job_.shape[0])};
        const Index start = (item * job_.shape[0] + window.begin) * strides_[0];
        const Index at = (own.begin - window.begin) * strides_[0], count = length(own) * strides_[0];
        size_ = length(window) * strides_[0];
        weigh(0, job_.x + start, job_.pilot + start, {length(window), job_.shape[1], job_.shape[2]}, 1);
        const T *sums = levels_[0].blocks.sums + at, *pilot = job_.pilot + start + at;
        if (!job_.cotangent) return kernels_.blend(sums, sums + size_, pilot, job_.share, job_.y + start + at, count);
        const T *of_x = pull_back(0, job_.cotangent + start, job_.share) + at, *cotangent = job_.cotangent + start + at;
        std::copy_n(of_x, count, job_.y + start + at), std::copy_n(of_x + size_, count, job_.of_pilot + start + at);
        kernels_.add_pairs(job_.of_pilot + start + at, cotangent, cotangent, (1 - job_.share) / 2, count);
    }

  private:
    // Its arrays are apart, so that they fit in blocks that the dual tree has left.
    struct Level {
        Blocks<T> blocks;  // of the first row
        Triple box, inner;
        Index axes;
        Scratch<T> means, smoothed, sums, gradients;
    };

    template <class Visit>
    void for_each_row(const Triple& box, Visit visit) const {
        for (Index i = 0; i < box[0]; ++i) {
            Watcher::count(16 * strides_[0]);
            for (Index j = 0; j < box[1]; ++j) visit(i * strides_[0] + j * strides_[1]);
        }
    }

    static Blocks<T> further(Blocks<T> row, Index at) {
        row.x += at, row.pilot += at, row.low += at, row.sums += at, row.weights += at;
        return row;
    }

    // Leave the sums and their weights for `x`, whose samples are the means of so many `samples`. Only a gradient needs
    // those of each level later, and the means beside their smoothed form.
    void weigh(std::size_t j, const T* x, const T* pilot, const Triple& box, Index samples) {
        Level& level = levels_[j];
        Blocks<T>& blocks = level.blocks = {};
        Triple& inner = level.inner = level.box = box;
        Index& axes = level.axes = 0;
        for (int axis = 0; axis < 3; ++axis) {
            if (static_cast<Index>(j) >= job_.levels[axis]) continue;
            inner[axis] -= Index{1} << j;
            for (Index c = 0; c < 1 << axes; ++c)
                blocks.corners[c + (1 << axes)] = blocks.corners[c] + (strides_[axis] << j);
            ++axes;
        }
        const bool deeper = j + 1 < levels_.size();
        T *means = level.means.room((1 + deeper) * size_),
          *low = job_.cotangent && deeper ? level.smoothed.room(size_) : means;
        for_each_row(inner, [&](Index at) {
            kernels_.block_means[axes - 1](x + at, blocks.corners, means + at, inner[2]);
            if (deeper) kernels_.block_means[axes - 1](pilot + at, blocks.corners, means + size_ + at, inner[2]);
        });
        if (deeper) {
            weigh(j + 1, means, means + size_, inner, samples << axes);
            const T* sums = levels_[j + 1].blocks.sums;
            for_each_row(
                inner, [&](Index at) { kernels_.blend(sums + at, sums + size_ + at, nullptr, 0, low + at, inner[2]); });
        }
        blocks.x = x, blocks.pilot = pilot, blocks.low = low;
        blocks.sums = levels_[job_.cotangent ? j : 0].sums.room(2 * size_), blocks.weights = blocks.sums + size_;
        std::fill_n(blocks.sums, 2 * size_, T{});
        blocks.scratch = rows_.room(16 * job_.shape[2]), blocks.count = inner[2];
        blocks.knee = job_.knee * (1 << axes) / samples, blocks.doubt = job_.doubt;
        for_each_row(inner, [&](Index at) { kernels_.weigh_blocks[axes - 1](further(blocks, at)); });
    }

    // Return the gradient for the level's x, followed by that for its pilot, given a multiple of its result's.
    T* pull_back(std::size_t j, const T* cotangent, T scale) {
        Level& level = levels_[j];
        const Blocks<T>& blocks = level.blocks;
        T *gradients = level.gradients.room(2 * size_), *of_low = const_cast<T*>(blocks.low);
        std::fill_n(gradients, 2 * size_, T{});
        for_each_row(level.box, [&](Index at) {
            kernels_.quotient_gradient(blocks.sums + at, blocks.weights + at, cotangent + at, scale, level.box[2]);
        });
        for_each_row(level.inner, [&](Index at) {
            kernels_.weigh_blocks_gradient[level.axes - 1](further(blocks, at), gradients + at, gradients + size_ + at,
                                                           of_low + at);
        });
        const bool deeper = j + 1 < levels_.size();
        const T* of_means = deeper ? pull_back(j + 1, of_low, 1) : of_low;
        for (Index i = 0; i <= deeper * size_; i += size_) {
            for_each_row(level.inner, [&](Index at) {
                const T* from = of_means + i + at;
                for (Index c = 0; c < 1 << level.axes; ++c)
                    kernels_.add_pairs(gradients + i + at + blocks.corners[c], from, from, T{0.5} / (1 << level.axes),
                                       blocks.count);
            });
        }
        return gradients;
    }

    const Kernels<T>& kernels_;
    const Volumes<T>& job_;
    const Triple strides_;
    std::vector<Level> levels_;
    Scratch<T> rows_;
    Index size_ = 0;
};

// Each thread has scratch of about nine slabs, so only some of the slabs are at work at once.
template <class T>
void weigh_volumes(const Kernels<T>& kernels, const Volumes<T>& job, Index allowed) {
    const Index n = job.shape[0], numbers = job.shape[1] * job.shape[2];
    const Index thinnest = Index{job.shape[1] > 1 ? 2 : 4} << (job.levels[0] + (job.cotangent != nullptr));
    const Index slabs = most(n / most(thinnest, (1 << 15) / numbers), 1);
    const Index threads = std::clamp(job.items * slabs / (job.shape[1] > 1 || job.cotangent ? 2 : 4), Index{1},
                                     threads_for(8 * job.items * n * numbers, allowed));
    const auto weigh = [&](SlabWeigher<T>& weigher, Range some) {
        for (Index i = some.begin; i < some.end; ++i)
            weigher.run(i / slabs, {n * (i % slabs) / slabs, n * (i % slabs + 1) / slabs});
    };
    with_a_worker_each<SlabWeigher<T>>(threads, job.items * slabs, weigh, kernels, job);
}

}  // namespace xwave
