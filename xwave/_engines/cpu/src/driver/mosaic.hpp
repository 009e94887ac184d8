// Run a program on inputs that lie in pieces, such as a chunk and its halos, without ever assembling them.
//
// A few samples of the first axis at a time are gathered into a ring that stays in cache, and filtered from there.

#pragma once

#include "../infra/strided.hpp"
#include "batch.hpp"

namespace xwave {

// A box of an input. `copy` moves one of its `rows`, which are samples of the first axis.
struct Piece {
    const char* data;
    Index row_stride;
    Range rows;
    Index offset;  // bytes from the start of a row of the input
    StridedCopy copy;
};

using Mosaic = std::vector<Piece>;

template <class T>
bool takes_mosaics(const Program<T>& program) {
    if (!program.decimated || program.packets || program.items != 1) return false;
    if (program.synthesis && program.filters[0].taps == 2) return false;  // it reads several rows as one
    return std::all_of(program.levels.begin(), program.levels.end(),
                       [](const Level<T>& level) { return level[0].inner > 2 && !level[0].folds; });
}

template <class T>
class MosaicRunner {
  public:
    // The outputs are among `arrays`, and the inputs among `mosaics`. Both are in the order of batch.hpp.
    MosaicRunner(const Kernels<T>& kernels, const Program<T>& program, const std::vector<Operand<T>>& arrays,
                 const std::vector<Mosaic>& mosaics)
        : program_(program), arrays_(arrays), mosaics_(mosaics), worker_(kernels, program, arrays) {}

    void run() {
        const Index details = program_.details_per_level();
        Index l = 0;
        worker_.through_levels([&](Index i) { return arrays_[i].data; }, 1,
                               [&](const Level<T>& level, T* signal, T* const* bands) {
                                   std::vector<T*> at{signal};
                                   at.insert(at.end(), bands, bands + details + 1);
                                   std::vector<Gathered> inputs;
                                   if (l == 0)
                                       inputs.push_back({&mosaics_[program_.synthesis], &at[program_.synthesis]});
                                   for (Index d = 0; program_.synthesis && d < details; ++d)
                                       inputs.push_back({&mosaics_[2 + l * details + d], &at[2 + d]});
                                   run_level(level, inputs, at);
                                   ++l;
                               });
    }

  private:
    static constexpr Index kStripBytes = 1 << 16;

    struct Gathered {
        const Mosaic* mosaic;
        T** pointer;  // that the level reads it by
    };

    // `at` holds the signal, and then the bands.
    void run_level(const Level<T>& level, const std::vector<Gathered>& inputs, const std::vector<T*>& at) {
        const Stage<T>& stage = level[0];
        PassRunner<T>& pass = worker_.level.pass;
        const Index count = inputs.size(), row_bytes = stage.inner * sizeof(T);
        const Index step =
            count ? 2 * most(kStripBytes / (4 * count * row_bytes), 1) * (program_.synthesis ? 2 : 1) : stage.size;
        std::vector<Range> strips;
        std::vector<Index> needs;  // how many rows each strip must have had gathered
        Index rows = 1;
        for (Index k = 0, end; k < stage.size; k = end) {
            end = least(k + step + (program_.synthesis && (k + stage.offset) % 2), stage.size);  // whole pairs
            const Range read = pass.samples_read(program_.filters[0], stage, {k, end});
            strips.push_back({k, end});
            needs.push_back(most(read.end, needs.empty() ? 0 : needs.back()));
            rows = most(rows, needs.back() - read.begin);
        }
        const Index numbers = rows * stage.inner;
        T* memory = rings_.room(count * numbers);
        pass.rings = {memory, memory + count * numbers, rows};
        for (Index i = 0; i < count; ++i) *inputs[i].pointer = memory + i * numbers;
        for (std::size_t s = 0; s < strips.size(); ++s) {
            for (const Gathered& input : inputs) {
                gather(*input.mosaic, {s ? needs[s - 1] : 0, needs[s]}, *input.pointer, rows, row_bytes);
            }
            worker_.level.run(level, at[0], at.data() + 1, strips[s], 1);
        }
    }

    static void gather(const Mosaic& mosaic, Range wanted, T* ring, Index rows, Index row_bytes) {
        for (const Piece& piece : mosaic) {
            for (Index i = most(wanted.begin, piece.rows.begin); i < least(wanted.end, piece.rows.end); ++i) {
                piece.copy(reinterpret_cast<char*>(ring) + i % rows * row_bytes + piece.offset,
                           piece.data + (i - piece.rows.begin) * piece.row_stride);
            }
        }
    }

    const Program<T>& program_;
    const std::vector<Operand<T>>& arrays_;
    const std::vector<Mosaic>& mosaics_;
    Worker<T> worker_;
    Scratch<T> rings_;
};

}  // namespace xwave
