// Take rows through several levels in shared memory, with filters of kTaps taps and samples of kWidth numbers.
//
// A block has a tile of one row or, if kGrouped, several whole rows. With kWraps, the signal and all its bands are
// periodic, and a tile takes its halo from the other end. With kPaired, each pair of the last outputs is one aligned
// word. Positions count samples from the tile's origin in their own level.

// The rows of an array in global memory. In synthesis the two bands of a level have their own.
template <class T>
struct Rows {
    T* first;
    long long stride;

    INLINE T* of(Index row) const { return first + row * (Index)stride; }
};

// Samples `first` to `first + span` of each row, in shared memory from `base` on.
struct Window {
    Index base, pitch, first, span, scale;
};

// The numbers of a group of rows, as threads share them: each stays in a column, and takes every step-th row.
struct Sharing {
    Divisor columns;
    Index step;
};

// A level makes `pairs` pairs of outputs, from position `begin` on, and the first reads from `start` on. The table of
// its edges has `reach` rows on either side. Each loop has a `Sharing`.
struct Stage {
    Edges edges;
    Folds folds;
    Index reach, size, start, begin, pairs, detail_base;
    Sharing inside, outside, made, border;
};

struct Arguments {
    Rows<Signal> signal;
    Rows<Band> approximation, details[kMostLevels];
    real weights[2][kTaps];
    Divisor tiles;
    Sharing written;
    Index tile, last_origin, rows, rows_in_block, levels;  // the first two at the coarsest level
    Window windows[kMostLevels + 1];
    Stage stages[kMostLevels];
    Term terms[kTerms];
};

struct Block {
    const Arguments& a;
    real* memory;
    Index first_row, rows, origin;

    INLINE Index origin_in(const Window& window) const { return kGrouped ? 0 : origin << window.scale; }

    // Share out f(first row, i) for `count` numbers of a row. In a group, `sharing` has that count.
    template <class F>
    INLINE void share_columns(const Sharing& sharing, Index count, F f) const {
        ROLLED for (Index number = threadIdx.x; number < (kGrouped ? sharing.step : 1) * count; number += kThreads) {
            Index i = number;
            const Index row = kGrouped ? sharing.columns.divide(number, i) : 0;
            f(row, i);
        }
    }

    template <class F>
    INLINE void down_column(const Sharing& sharing, Index row, F f) const {
        if constexpr (!kGrouped) f(0);
        else ROLLED for (; row < rows; row += sharing.step) f(row);
    }

    // Share out f(row, i) for `count` numbers of each row.
    template <class F>
    INLINE void share(const Sharing& sharing, Index count, F f) const {
        share_columns(sharing, count,
                      [&](Index top, Index i) { down_column(sharing, top, [&](Index row) { f(row, i); }); });
    }

    // Fill the part of a window that lies outside its signal. read(row, i) is number i of that.
    template <class Read>
    INLINE void fill_outside(const Window& window, Index base, const Stage& stage, Read read) const {
        const Index first = origin_in(window) + window.first, n = stage.edges.n;
        const Index reach = kWraps ? n : stage.reach, start = max(first, -reach), before = max(-start, (Index)0);
        const Index after = max(min(first + window.span - n, reach), (Index)0);
        share_columns(stage.outside, (before + after) * kWidth, [&](Index top, Index i) {
            const Index k = i / kWidth, at = k < before ? start + k : n + k - before, c = i % kWidth;
            const Place place = kWraps ? Place{at < 0 ? at + n : at - n, 1} : stage.edges.place<kKind>(a.terms, at);
            down_column(stage.outside, top, [&](Index row) {
                const auto sample = [&](Index j) { return Pack<1>{{read(row, j * kWidth + c)}}; };
                memory[base + row * window.pitch + (at - first) * kWidth + c] =
                    stage.edges.sample<kWraps ? kCopies : kKind>(a.terms, place, sample).of[0];
            });
        });
    }

    // Copy numbers `from_step` apart to places `to_step` apart, with many loads in flight at once.
    template <int AtOnce, class T>
    static INLINE void copy(const T* from, Index from_step, real* to, Index to_step, Index at, Index step, Index stop) {
        ROLLED for (; at < stop; at += AtOnce * step, from += AtOnce * from_step, to += AtOnce * to_step) {
            real values[AtOnce];
            UNROLLED for (int t = 0; t < AtOnce; ++t) values[t] = t * step < stop - at ? load(from + t * from_step) : 0;
            UNROLLED for (int t = 0; t < AtOnce; ++t) {
                if (t * step < stop - at) AT(to + t * to_step) = values[t];
            }
        }
    }

    // Fill a window from global memory.
    template <class T>
    INLINE void fetch(const Rows<T>& from, const Window& window, Index base, const Stage& stage) const {
        const Index first = origin_in(window) + window.first, start = max(first, (Index)0);
        const Index count = (min(first + window.span, stage.edges.n) - start) * kWidth, step = stage.inside.step;
        const T* source = from.of(first_row) + start * kWidth;
        real* target = memory + base + (start - first) * kWidth;
        if constexpr (kGrouped) {
            share_columns(stage.inside, count, [&](Index row, Index i) {
                const Index stride = from.stride, pitch = window.pitch;
                copy<4>(source + (row * stride + i), step * stride, target + row * pitch + i, step * pitch, row, step,
                        rows);
            });
        } else {
            copy<8>(source + threadIdx.x, kThreads, target + threadIdx.x, kThreads, threadIdx.x, kThreads, count);
        }
        if (kKind == kUnread) return;
        fill_outside(window, base, stage, [&](Index row, Index i) { return load(from.of(first_row + row) + i); });
    }

    // Continue an approximation that the level before left in its window.
    INLINE void continue_window(const Window& window, const Stage& stage) const {
        if (kKind == kUnread || kWraps) return;
        const Index zero = window.base - (origin_in(window) + window.first) * kWidth;
        __syncthreads();
        fill_outside(window, window.base, stage,
                     [&](Index row, Index i) { return memory[zero + row * window.pitch + i]; });
    }

    INLINE Pack<2> filtered(const real (&x)[kTaps]) const {
        Pack<2> sums{};
        UNROLLED for (int j = 0; j < kTaps; ++j) {
            UNROLLED for (int o = 0; o < 2; ++o) sums.of[o] = with_term(j, sums.of[o], a.weights[o][j], x[j], kTaps);
        }
        return sums;
    }

    struct __align__(2 * sizeof(real)) Pair {
        real even, odd;
    };

    template <bool Last>
    INLINE void analyze(int level) const {
        const Stage& stage = a.stages[level];
        const Window &window = a.windows[level], &next = a.windows[level + 1];
        const Index origin_here = origin_in(next), owned = min(a.tile << next.scale, stage.size - origin_here) * kWidth;
        const Index begin = stage.begin * kWidth, detail_stride = a.details[level].stride;
        const real* from = memory + window.base;
        real* to = memory + next.base + (stage.begin - next.first) * kWidth;
        Band* detail = a.details[level].of(first_row) + origin_here * kWidth + begin;
        Band* approximation = a.approximation.of(first_row) + origin_here * kWidth + begin;
        const Index pitch = window.pitch, next_pitch = next.pitch;
        share(stage.made, stage.pairs * kWidth, [&](Index row, Index i) {
            const real* first = from + row * pitch + 2 * i - i % kWidth;
            real x[kTaps];
            UNROLLED for (int j = 0; j < kTaps; j += 2) {
                const Pair pair = kWidth == 1 ? AT(reinterpret_cast<const Pair*>(first + j))
                                              : Pair{first[j * kWidth], first[(j + 1) * kWidth]};
                x[j] = pair.even, x[j + 1] = pair.odd;
            }
            const Pack<2> y = filtered(x);
            if (!Last) AT(to + row * next_pitch + i) = real(Band(y.of[0]));
            if (!kGrouped && !is_below(begin + i, owned)) return;
            if (Last) store(approximation + (row * (Index)a.approximation.stride + i), y.of[0]);
            store(detail + (row * detail_stride + i), y.of[1]);
        });
    }

    // The last level goes straight to the signal, unless it is to be folded.
    template <bool Direct>
    INLINE void synthesize(int level) const {
        const Stage& stage = a.stages[level];
        const Window &window = a.windows[level], &next = a.windows[level + 1];
        const Index origin_here = origin_in(next), owned = min(a.tile << next.scale, stage.size - origin_here);
        const Index lead = (stage.start - window.first) * kWidth, begin = stage.begin;
        const real *low = memory + window.base + lead, *high = memory + stage.detail_base + lead;
        real* to = memory + next.base + (begin - next.first) * kWidth;
        Signal* signal = a.signal.of(first_row) + (origin_here + begin) * kWidth;
        const Index pitch = window.pitch, next_pitch = next.pitch;
        share(stage.made, stage.pairs * kWidth, [&](Index row, Index i) {
            real x[kTaps];
            UNROLLED for (int j = 0; j < kTaps; ++j) x[j] = AT((j % 2 ? high : low) + row * pitch + i + j / 2 * kWidth);
            Pack<2> y = filtered(x);
            const Index at = 2 * i - i % kWidth, position = begin + 2 * (i / kWidth);
            if constexpr (Direct) {
                UNROLLED for (int o = 0; o < 2; o += 1 + kPaired) {
                    Signal* place = signal + (row * (Index)a.signal.stride + at) + o * kWidth;
                    if (is_below(position + o, owned)) store_run<1 + kPaired>(place, y.of + o);
                }
            } else {
                UNROLLED for (int o = 0; o < 2 * !kFolds; ++o) y.of[o] = real(Signal(y.of[o]));
                real* place = to + row * next_pitch + at;
                if constexpr (kWidth == 1) AT(reinterpret_cast<Pair*>(place)) = {y.of[0], y.of[1]};
                else place[0] = y.of[0], place[kWidth] = y.of[1];
            }
        });
    }

    // A tile's margin is so wide that it holds the terms of each sample that matters.
    INLINE void fold(const Window& window, const Stage& stage) const {
        const Index first = origin_in(window) + window.first;
        __syncthreads();
        share(stage.border, stage.folds.border() * kWidth, [&](Index row, Index i) {
            const Index at = stage.folds.on_border(i / kWidth);
            if (!is_below(at - first, window.span)) return;
            real* line = memory + window.base + row * window.pitch + i % kWidth;
            real sum = line[(at - first) * kWidth];
            stage.folds.for_each(a.terms, at, [&](Index j, real weight) {
                if (is_below(j - first, window.span)) sum += weight * line[(j - first) * kWidth];
            });
            line[(at - first) * kWidth] = sum;
        });
    }

    INLINE void write_signal(const Window& window, const Stage& stage) const {
        const Index origin_here = origin_in(window), owned = min(a.tile << window.scale, stage.size - origin_here);
        const real* from = memory + window.base - window.first * kWidth;
        Signal* signal = a.signal.of(first_row) + origin_here * kWidth;
        __syncthreads();
        share(a.written, owned * kWidth, [&](Index row, Index i) {
            store(signal + (row * (Index)a.signal.stride + i), from[row * window.pitch + i]);
        });
    }
};

INLINE void run(const Arguments& a) {
    SHARED_MEMORY(memory);
    Index tile = 0;
    const Index row = kGrouped ? blockIdx.x * a.rows_in_block : a.tiles.divide(blockIdx.x, tile);
    const Block block{a, memory, row, kGrouped ? min(a.rows - row, a.rows_in_block) : 1,
                      min(tile * a.tile, a.last_origin)};
    if constexpr (kInverse) block.fetch(a.approximation, a.windows[0], a.windows[0].base, a.stages[0]);
    else block.fetch(a.signal, a.windows[0], a.windows[0].base, a.stages[0]);
    ROLLED for (int level = 0; level < a.levels; ++level) {
        const Stage& stage = a.stages[level];
        const bool last = level + 1 == a.levels;
        if constexpr (kInverse) block.fetch(a.details[level], a.windows[level], stage.detail_base, stage);
        if (level) block.continue_window(a.windows[level], stage);
        __syncthreads();
        if constexpr (!kInverse) {
            last ? block.analyze<true>(level) : block.analyze<false>(level);
        } else if constexpr (!kFolds) {
            last ? block.synthesize<true>(level) : block.synthesize<false>(level);
        } else {
            block.synthesize<false>(level);
            block.fold(a.windows[level + 1], stage);
            if (last) block.write_signal(a.windows[level + 1], stage);
        }
    }
}
