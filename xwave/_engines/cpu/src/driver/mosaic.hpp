// Run a program on inputs that lie in pieces, such as a chunk and its halos, without ever assembling them.
//
// The pass along the first axis does not mix columns, so it reads pieces with contiguous rows where they lie. Others
// are gathered, a few rows at a time, into a ring that stays in cache.

#pragma once

#include <cstdint>
#include <set>
#include <stdexcept>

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

    const char* row(Index i) const { return data + (i - rows.begin) * row_stride; }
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
        const auto locate = [&](Index i) { return arrays_[i].data; };
        worker_.through_levels(locate, 1, [&](const Level<T>& level, T* signal, T* const* bands) {
            const Index l = &level - program_.levels.data(), details = program_.details_per_level();
            level_ = &level;
            places_.assign(1, signal);
            places_.insert(places_.end(), bands, bands + details + 1);
            inputs_.clear();
            if (l == 0) inputs_.push_back({&mosaics_[program_.synthesis], program_.synthesis});
            for (Index d = 0; program_.synthesis && d < details; ++d)
                inputs_.push_back({&mosaics_[2 + l * details + d], 2 + d});
            all_rows_are_plain() ? in_place() : through_rings();
        });
    }

  private:
    static constexpr Index kBytes = sizeof(T), kStripBytes = 1 << 16;

    struct Input {
        const Mosaic* mosaic;
        Index place;
    };

    static Range columns(const Piece& piece) {
        return {piece.offset / kBytes, (piece.offset + piece.copy.plain_bytes()) / kBytes};
    }

    bool all_rows_are_plain() const {
        for (const Input& input : inputs_) {
            for (const Piece& piece : *input.mosaic) {
                if (!piece.copy.plain_bytes() ||
                    (reinterpret_cast<std::uintptr_t>(piece.data) | piece.row_stride) % kBytes)
                    return false;
            }
        }
        return true;
    }

    Scattered<T>& scatter(std::vector<Index> cuts) {
        Scattered<T>& scattered =
            worker_.level.pass.scattered = {static_cast<Index>(inputs_.size()), (*level_)[0].n, std::move(cuts)};
        for (std::size_t i = 0; i < inputs_.size(); ++i) places_[inputs_[i].place] = scattered.handle(i);
        return scattered;
    }

    void make(Range range) { worker_.level.run(*level_, places_[0], places_.data() + 1, range, 1); }

    void in_place() {
        const Stage<T>& stage = (*level_)[0];
        std::set<Index> cuts{0, stage.inner};
        for (const Input& input : inputs_) {
            for (const Piece& piece : *input.mosaic) cuts.insert({columns(piece).begin, columns(piece).end});
        }
        Scattered<T>& scattered = scatter({cuts.begin(), cuts.end()});
        for (std::size_t i = 0; i < inputs_.size(); ++i) {
            for (const Piece& piece : *inputs_[i].mosaic) {
                for (Index row = piece.rows.begin; row < piece.rows.end; ++row)
                    scattered.place(i, row, columns(piece), reinterpret_cast<const T*>(piece.row(row)));
            }
        }
        if (!scattered.is_complete()) throw std::runtime_error("the pieces of an input overlap");
        make({0, stage.size});
    }

    void through_rings() {
        const Stage<T>& stage = (*level_)[0];
        const Index count = inputs_.size(), row_bytes = stage.inner * kBytes;
        const Index step = (program_.synthesis ? 4 : 2) * most(kStripBytes / (4 * count * row_bytes), 1);
        std::vector<Index> ends{0}, gathered{0};  // of each strip of outputs, and of the rows gathered for it
        Index ring = 1;
        for (Index k = 0; k < stage.size; k = ends.back()) {
            ends.push_back(
                least(k + step + (program_.synthesis && (k + stage.offset) % 2), stage.size));  // whole pairs
            const Range read = worker_.level.pass.samples_read(program_.filters[0], stage, {k, ends.back()});
            gathered.push_back(most(read.end, gathered.back()));
            ring = most(ring, gathered.back() - read.begin);
        }
        T* memory = rings_.room(count * ring * stage.inner);
        const auto slot = [&](Index i, Index row) { return memory + (i * ring + row % ring) * stage.inner; };
        Scattered<T>& scattered = scatter({0, stage.inner});
        for (Index i = 0; i < count; ++i) {
            for (Index row = 0; row < stage.n; ++row) scattered.place(i, row, {0, stage.inner}, slot(i, row));
        }
        for (std::size_t s = 1; s < ends.size(); ++s) {
            for (Index i = 0; i < count; ++i) {
                for (const Piece& piece : *inputs_[i].mosaic) {
                    for (Index row = most(gathered[s - 1], piece.rows.begin); row < least(gathered[s], piece.rows.end);
                         ++row)
                        piece.copy(reinterpret_cast<char*>(slot(i, row)) + piece.offset, piece.row(row));
                }
            }
            make({ends[s - 1], ends[s]});
        }
    }

    const Program<T>& program_;
    const std::vector<Operand<T>>& arrays_;
    const std::vector<Mosaic>& mosaics_;
    Worker<T> worker_;
    Scratch<T> rings_;
    const Level<T>* level_ = nullptr;
    std::vector<T*> places_;     // of the signal of that level, and then of its bands
    std::vector<Input> inputs_;  // those of them that are mosaics
};

}  // namespace xwave
