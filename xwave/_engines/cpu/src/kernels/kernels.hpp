// What the kernels take, and the table of them that each instruction set fills in.
//
// Every kernel sums a given output in one order: the even terms, the odd terms, then the two together. So a result
// does not depend on the kernel, the lane or the thread that made it, and with two taps each product is rounded
// before the sum, which makes Haar exact.

#pragma once

#include <cstdint>

#include "../infra/basics.hpp"

namespace xwave {

constexpr int kEdgeTerms = 3;

// A sample outside a signal, as _signals/boundary.py describes it.
template <class T>
struct Edge {
    Index index[kEdgeTerms];
    T weight[kEdgeTerms];
};

// Each outside sample is an inside one, or a multiple of one, or a sum of several whose weights add up to 1.
enum class Form { copies, multiples, affine };

// The samples outside a signal of length n. Those that the table does not cover are zero.
template <class T>
struct Edges {
    const Edge<T>* table;  // `before` samples up to −1, then `after` samples from n
    Index n, before, after;
    Form form;
};

// Return the rule for outside sample i, or null if it is zero.
template <class T>
static inline const Edge<T>* edge_at(const Edges<T>& edges, Index i) {
    if (i < -edges.before || i >= edges.n + edges.after) return nullptr;
    const Edge<T>* edge = edges.table + edges.before + (i < 0 ? i : i - edges.n);
    return edge->weight[0] != 0 ? edge : nullptr;
}

// Return an outside sample, where term(t) is the inside one at index t of its rule. Differences keep it accurate.
template <class T, class Term>
static inline T edge_value(const Edge<T>& edge, Form form, Term term) {
    const T anchor = term(0);
    if (form != Form::affine) return edge.weight[0] * anchor;
    T value = anchor;
    for (int t = 1; t < kEdgeTerms; ++t) {
        if (edge.weight[t] != 0) value += edge.weight[t] * (term(t) - anchor);
    }
    return value;
}

// The same, where x[i · stride] is inside sample i.
template <class T>
static inline T edge_value(const Edge<T>& edge, Form form, const T* x, Index stride) {
    return edge_value(edge, form, [&](int t) { return x[edge.index[t] * stride]; });
}

constexpr Index kRowsAhead = 1024;  // bytes from a prefetch to its use, along a row

// Filter across rows of `width` numbers: out[2k + o] = Σ_j weights[o · taps + j] · in[2k + j] for k < pairs.
// In analysis the outputs are the two bands. In synthesis the inputs alternate between them.
template <class T>
struct Rows {
    const T* weights;
    Index taps;
    const T* const* in;
    T* const* out;
    Index pairs, width;
    Index ahead = kRowsAhead;  // bytes from an input to its prefetch
};

// A stretch of each line. It makes `units` samples of both bands, or that many pairs of signal samples.
struct Stretch {
    Range window;    // the input samples that it reads
    Index units;     // at least a vector of them, even if the window needs fewer
    Range kept;      // the output samples, counted from its first, that are stored
    Index to;        // where the first of those goes
    bool continued;  // it reads a copy of the window, continued past the ends
    bool staged;     // it writes to scratch first, since not all of its outputs are kept
};

// Filter along `count` lines of samples that are one or two numbers wide.
template <class T>
struct Lines {
    const T* weights;  // in analysis, `Filter::patterns`
    Index taps;
    Edges<T> edges;
    const Stretch* stretches;
    Index stretch_count;
    const T* in[2];  // the signal, or both bands
    T* out[2];       // both bands, or the signal
    Index count, in_stride, out_stride;
    T* scratch;  // two slots for each stretch and two more
    Index slot;
};

// For each term of each sample outside the output of a synthesis, call visit(to, scale, sources, tap): sample `to`
// gains `scale` times the sum over those samples of the bands, of length n, with the weights from `tap` on.
template <class T, class Visit>
static inline void for_each_folded(const Edges<T>& edges, Index taps, Index n, Index offset, Visit visit) {
    for (Index row = 0; row < edges.before + edges.after; ++row) {
        const Index at = row - edges.before + (row < edges.before ? 0 : edges.n) + offset;
        const Index first = (at >> 1) - taps / 2 + 1;
        const Range sources{most(first, 0), least(first + taps / 2, n)};
        for (int t = 0; t < (edges.form == Form::affine ? kEdgeTerms : 1) && length(sources) > 0; ++t) {
            const Edge<T>& edge = edges.table[row];
            if (edge.weight[t] != 0)
                visit(edge.index[t], edge.weight[t], sources, (at & 1) * taps + 2 * (sources.begin - first));
        }
    }
}

// All that a few neighbouring band samples add to at most a widest vector of neighbouring output samples.
template <class T>
struct FoldBlock {
    Range targets, sources;
    const T* matrix;  // such a vector for each source and band, and one to spare
};

// Synthesise the samples outside `count` output lines, and add each to those in `range` that it stands for.
template <class T>
struct Fold {
    const T* weights;
    Index taps, n, offset;
    Edges<T> edges;              // of the output
    const FoldBlock<T>* blocks;  // the same as matrices, if there are any
    Index block_count;
    const T* in[2];
    T* out;  // at the first sample of `range`
    Index count, out_stride, width;
    Range range;
};

// `count` items, a multiple of the lanes, both `stride` apart and together as an array (numbers, count).
template <class T>
struct Items {
    T *apart, *together;
    Index count, numbers, stride;
};

enum class Rule { soft, garrote, hard, greater, less, firm };

template <class T>
struct Threshold {
    Rule rule;
    T value;
    T other;  // the substitute, or the upper threshold of `firm`
};

// The derivatives of Σ cotangent · shrunk for the two numbers of a threshold.
struct Slopes {
    double value, other;
};

// A detail counts if its size is above tolerance · |approximation|.
template <class T>
struct Sieve {
    const T *detail, *approximation;
    T tolerance, low, high;
};

struct Sifted {
    Index counted, below, between;
};

// What a transform of `size` samples reads; see fourier.hpp. A complex vector is its real parts, then the others.
template <class T>
struct Fourier {
    Index size;
    const T *coarse, *fine;  // vectors e^(2πi·mp/W) and e^(2πi·k'p/M)
    const T* roots;          // e^(2πi·j/Q)
    const Index* reversed;   // j with its bits reversed
};

// The transpose of a `Block`: sums[(start + k) mod bins] += row[k] · Σ_t in[t] · e^(2πi·(start + k)·t/size).
template <class T>
struct TransposedBlock {
    T* sums;
    const T* row;
    Index bins, start, width;
    const T* in;
    Index count;
    bool real, conjugated;  // how `in` is read
    T *work, *folded;
};

// out[t] = Σ_k signal[(start + k) mod bins] · row[k] · e^(2πi·(start + k)·t/size), for k < width and t < count.
template <class T>
struct Block {
    const T *signal, *row;
    Index bins, start, width;
    T* out;
    Index count;
    bool real;         // only the real part is stored
    T *work, *folded;  // `size` complex numbers each
};

// out[o · pitch + i] = Σ_j weights[j · outputs + o] · in[starts[j] + i], for i < count rounded up to a vector.
// The sum is over terms[o], whose ends do not fall as o rises.
template <class T>
struct Mix {
    const T* in;
    const Index* starts;
    const T* weights;
    const Range* terms;
    T* out;
    Index outputs, pitch, count;
};

// A few weights for the numbers below each other from `start` on, which counts from the output.
template <class T>
struct StencilColumn {
    static constexpr Index kMostTaps = 4;
    Index start, taps;
    T weights[kMostTaps];
};

// Add the columns' sums to y[r · pitch + i], for r < rows and i < count rounded up to a vector.
template <class T>
struct Stencil {
    T* y;
    const StencilColumn<T>* columns;
    Index column_count, rows, pitch, count;
};

// A row of each of four planes, which has room for whole vectors, and its place outside. An image has only two such.
template <class T>
struct PlaneRows {
    T *inner[4], *outer[4], gains[4];
    Index count;
};

// Add the twelve neighbours of each sample of two rows, or of one if the filter is turned; see diamond.hpp.
template <class T>
struct DiamondRows {
    Index targets[2], sources[6];  // where they start, from the top down; each is aligned
    T inner, outer;                // the weights of four neighbours, and of eight
};

// The numbers in such rows. For those of even columns and of odd ones, the two samples past the end and their sources.
struct RowEnds {
    struct Mirror {
        Index to, from[2];
    };
    Index count;
    Mirror mirrors[2];
};

constexpr int kLongestLadder = 4;

// Lifting steps that add a multiple of both neighbours to the odd and the even samples in turn; see ladder.hpp.
template <class T>
struct Ladder {
    int steps;  // 2 or 4
    bool odd;   // the first step changes the odd samples
    T weights[kLongestLadder], gains[2];
};

// A pair of rows goes down a ladder, times `before`, and a pair comes out, times `after`, in whole vectors.
template <class T>
struct Rung {
    const T* in[2];
    T *out[2], *state;  // that has a row for each step
    Index width, ahead;
    T before[2], after[2];
};

// A signal with room and a halo on both sides, and its even and odd samples; or the reverse.
template <class T>
struct Line {
    const T* in[2];
    T* out[2];
    Index samples;
};

// sums[band · taps + j] += Σ bands[band][k · stride + i] · in[k · advance + j][k · pitch + i], over k < runs and i <
// count.
template <class T>
struct Dots {
    const T *const *in, *bands[2];
    double* sums;
    Index taps, runs, count, stride, advance, pitch;
};

// `count` real numbers of the trees aa, ab, ba and bb, and as many complex ones of a pair of orientations.
template <class T>
struct Butterflies {
    T *trees[4], *pair[2];
    Index count;
    T sign;
};

constexpr int kTreeWindow = 7, kTreeRows = 4 * (kTreeWindow + 1) + 2;

// One plane of `TreeShrink`. The scratch has kTreeRows rows of kTreeWindow + the longer of the two kinds of row.
template <class T>
struct TreePlane {
    T* out[4];
    const T *in[4], *parents[4];  // the second may be null
    Index rows, columns, parent_rows, parent_columns, shift;
    T floor, kinship, knee;
    T* scratch;
};

// `of.out` takes the gradients for the trees. The scratch has 6 planes, 2 of the parents, and a row with two windows.
template <class T>
struct TreeGradient {
    TreePlane<T> of;
    const T* cotangents[4];
    T* of_parents[4];
};

// A row of the blocks of `HaarWiener`, whose samples lie at `corners`. The scratch has 9 rows, or 16 for a gradient.
template <class T>
struct Blocks {
    const T *x, *pilot, *low;
    T *sums, *weights, *scratch;
    Index corners[8], count;
    T knee, doubt;  // the first is for the sums and differences of a block
};

// out[i] = Σ weights[j] · rows[j][i] for j < terms and i < count. If there is a base, rest[i] = base[i] − out[i].
template <class T>
struct Combination {
    const T *const *rows, *weights;
    Index terms, count;
    T* out;
    const T* base;
    T* rest;
    Index lines = 1, pitch = 0, out_pitch = 0;  // so many times, with the rows and the others these numbers further
    bool streams = false;                       // the rest would only push `out` from the caches
};

// to[i] = weight · from[count − 1 − i] for i < count, a multiple of the widest vector, on lines that lie `pitch` apart.
template <class T>
struct Mirror {
    const T* from;
    T* to;
    T weight;
    Index count, lines, pitch;
};

// Coherence smooths four powers of a row by one Gaussian onto a grid of every `step`-th sample, and back by another.
// Point k of the grid lies at sample k · step − reach. The `bell` has 2 · reach + 1 taps, with kBellMargin zeros
// around.
constexpr Index kBellMargin = 8, kCoherenceBlock = 64;

struct Grid {
    const double* bell;
    double* powers;
    Index step, reach, points;
};

// For one of the two floating types of 16 bits.
struct Conversions {
    void (*widen)(const std::uint16_t* from, float* to, Index count);
    void (*narrow)(const float* from, std::uint16_t* to, Index count);
    void (*round)(float* x, Index count);
};

// Kernels that know their number of taps are at index taps / 2; index 0 serves any number.
constexpr int kLengthSlots = 9;
constexpr int kWidestSample = 4;  // in numbers, for the kernels along lines

template <class T>
struct Kernels {
    Index lanes;
    void (*rows[kLengthSlots])(const Rows<T>&);
    void (*sum_rows)(const Rows<T>&);  // out[0] = Σ_j weights[j] · in[j], for j < 2 · taps
    // [width − 1][synthesis][slot]; null where a vector holds less than two samples
    void (*lines[kWidestSample][2][kLengthSlots])(const Lines<T>&);
    void (*fold)(const Fold<T>&);
    void (*dots)(const Dots<T>&);
    Conversions halves[2];  // float16 and bfloat16
    void (*gather)(const Items<T>&);
    void (*scatter)(const Items<T>&);
    void (*shrink[2])(const Threshold<T>&, const T* x, T* y, Index count);  // [pairs of numbers are complex]
    // y = cotangent · (the slope at x) + scale · x
    Slopes (*shrink_gradient)(const Threshold<T>&, const T* x, const T* cotangent, T scale, T* y, Index count);
    void (*soften)(T threshold, const T* x, T* y, Index count);
    double (*energy)(const T* x, T scale, Index count);  // Σ (scale · x)²
    // Write the sizes in a range of the details that lie between the sieve's bounds, and perhaps a vector more.
    Sifted (*sift)(const Sieve<T>&, Range, T* sizes);
    Index (*find_size)(const T* x, T size, Index count);  // the first number of that magnitude, or 0
    void (*butterflies[2])(const Butterflies<T>&);        // to the orientations, and from them
    void (*shrink_trees)(const TreePlane<T>&);
    void (*block_means[3])(const T* x, const Index* corners, T* means, Index count);  // [axes − 1]
    void (*weigh_blocks[3])(const Blocks<T>&);
    // y = base + share · (sums / weights − base). Without a base, y is the quotient.
    void (*blend)(const T* sums, const T* weights, const T* base, T share, T* y, Index count);
    void (*shrink_trees_gradient)(const TreeGradient<T>&);
    // The sums and the weights hold their cotangents. Add to two gradients, and write the third, perhaps over `low`.
    void (*weigh_blocks_gradient[3])(const Blocks<T>&, T* of_x, T* of_pilot, T* of_low);
    // Replace both by their cotangents, given scale times that of sums / weights.
    void (*quotient_gradient)(T* sums, T* weights, const T* cotangent, T scale, Index count);
    void (*combine)(const Combination<T>&);
    void (*mirror)(const Mirror<T>&);
    // Add the powers of `count` <= kCoherenceBlock complex samples from `start` on to the grid, and write their phases.
    void (*onto_grid)(const Grid&, const double* a, const double* b, Index start, Index count, T* phases);
    void (*from_grid)(const Grid&, Index start, double* powers);  // a block of them
    // Write the squared coherence of a sum of such blocks, or 0 where one of two powers is at most its floor.
    void (*ratios)(const Combination<double>&, const double* floors, T* out);
    void (*filter_block)(const Fourier<T>&, const Block<T>&);
    void (*transposed_block)(const Fourier<T>&, const TransposedBlock<T>&);
    void (*mix)(const Mix<T>&);
    void (*stencil)(const Stencil<T>&);
    void (*move_bands[2])(const PlaneRows<T>&);     // [stores]
    void (*move_image[2][2])(const PlaneRows<T>&);  // [a sample is a vector][stores]
    void (*diamond[2][2][2])(const DiamondRows<T>&, T* planes,
                             const RowEnds&);  // [a sample is a vector][turned by 45°][y has odd columns]
    void (*ladder_down[2])(const Ladder<T>&, const Rung<T>&);                       // [steps / 2 − 1]
    void (*ladder_along[2][2])(const Ladder<T>&, const Line<T>&);                   // [steps / 2 − 1][merge]
    void (*add_pairs)(T* y, const T* left, const T* right, T weight, Index count);  // y += weight · (left + right)
    void (*scale)(const T* from, T* to, T gain, Index count);
    // [log₂ rows − 1][weaves]: deal numbers out in turn to 2, 4 or 8 rows of `count`, `pitch` apart, or weave those
    void (*deal[3][2])(const T* from, T* to, Index pitch, Index count);
};

struct InstructionSet {
    const char* name;
    Kernels<float> floats;
    Kernels<double> doubles;
};

// compile.cpp defines one of these each time that it is compiled.
extern const InstructionSet baseline, avx2, avx512;

}  // namespace xwave
