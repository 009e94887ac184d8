// One level along kAxes axes, in registers. Threads are numbered across the whole batch, so planes may be of any size.
//
// Along each axis, F inputs make a pair of outputs. In analysis the inputs are consecutive samples, and the outputs the
// two bands. In synthesis the inputs alternate between the bands, and the outputs are consecutive samples. A thread
// makes one pair along each axis but the first, and slides down that for a strip of pairs. Its neighbours read most of
// its inputs too, which the cache serves.
//
// For each axis, kTaps has F, kKinds the kind of its edges, and kPlaces its place among the kDims of the walk.
// The bands have kSets sets of strides: one for all, or one each. With kUnit, the stride along the last axis is 1; with
// kPaired, each pair of the signal's samples there is one aligned word too. With kFolds, synthesis keeps the samples
// outside the signal for fold.cu. kGroups signals of one shape share a launch.
//
// With kLong, the walk begins along the last axis, and a warp whose pairs there are all between `inner_start` and
// `inner_stop` takes a path that knows no edge. With kInnerPaired, that path may read pairs as words.

constexpr int kBands = 1 << kAxes, kLast = kAxes - 1;

// Pair 0 reads from input `start`, and in synthesis begins at output `begin`.
struct Axis {
    Edges edges;
    Index start, pairs, begin, size;
};

struct Arguments {
    Signal* signals[kGroups];
    Band* bands[kGroups][kBands];
    real* outside;
    real weights[kAxes][2][kLongest];
    Divisor blocks;  // in a group
    Walk<kDims> walk;
    Index strip, inner_start, inner_stop;
    Axis axes[kAxes];
    Index signal_strides[kDims], outside_strides[kDims], band_strides[kSets][kDims];
    Term terms[kTerms];
};

struct Point {
    Index along[kAxes];
};

template <int A = 0, class T>
INLINE T* moved(T* pointer, const Point& at, const Index (&strides)[kDims]) {
    constexpr int kPlace = kPlaces[A];
    if constexpr (A == kLast) return pointer + at.along[A] * (kUnit ? 1 : strides[kPlace]);
    else return moved<A + 1>(pointer + at.along[A] * strides[kPlace], at, strides);
}

template <bool Inner>
struct Thread {
    template <int A>
    static constexpr int kKindOf = Inner && A == kLast ? kUnread : kKinds[A];

    const Arguments& a;
    Signal* signal;
    Band* bands[kBands];
    real* outside;
    Point first;                    // of its pairs
    Place places[kAxes][kLongest];  // of its inputs, along all axes but the first

    // Take the digits along the transformed axes out of `at`, which leaves those of the batch.
    template <int A = 0>
    INLINE void find_inputs(Index (&at)[kDims]) {
        constexpr int kPlace = kPlaces[A], kCount = A ? kTaps[A] >> kInverse : 0, kKind = kKindOf<A>;
        first.along[A] = at[kPlace] * (A ? 1 : a.strip), at[kPlace] = 0;
        const Index start = a.axes[A].start + first.along[A] * (kInverse ? 1 : 2);
        UNROLLED for (int j = 0; j < kCount; ++j) places[A][j] =
            a.axes[A].edges.template place<kKind>(a.terms, start + j);
        if constexpr (A < kLast) find_inputs<A + 1>(at);
    }

    // Return the input at `place` along axis A, filtered along the later axes. `band` has a bit for each axis so far.
    template <int A>
    INLINE Pack<(kBands >> (A + 1))> input(Point at, Place place, int band) const {
        constexpr int kKind = kKindOf<A>;
        return a.axes[A].edges.template sample<kKind>(a.terms, place, [&](Index i) {
            at.along[A] = i;
            return inside<A>(at, band);
        });
    }

    template <int A>
    INLINE Pack<(kBands >> (A + 1))> inside(const Point& at, int band) const {
        if constexpr (A < kLast) return across<A + 1>(at, band);
        else if constexpr (kInverse) return {{load(moved(bands[band], at, a.band_strides[band % kSets]))}};
        else return {{load(moved(signal, at, a.signal_strides))}};
    }

    template <int A>
    INLINE Pack<(kBands >> A)> across(Point at, int band) const {
        constexpr int F = kTaps[A], kHalf = kBands >> (A + 1), kKind = kKindOf<A>;
        Pack<kHalf> x[F / 2][2];
        Pack<2 * kHalf> sums{};
        UNROLLED for (int j = 0; j < F; j += 2) {
            if constexpr (A == kLast && (Inner ? kInnerPaired : kPaired) && !kInverse) {
                const Pack<2> pair = a.axes[A].edges.template sample<kKind>(a.terms, places[A][j], [&](Index i) {
                    Pack<2> values;
                    at.along[A] = i;
                    load_run<2>(moved(signal, at, a.signal_strides), values.of);
                    return values;
                });
                UNROLLED for (int t = 0; t < 2; ++t) x[j / 2][t].of[0] = pair.of[t];
            } else {
                UNROLLED for (int t = 0; t < 2; ++t) x[j / 2][t] =
                    input<A>(at, places[A][(j + t) >> kInverse], 2 * band + t);
            }
        }
        UNROLLED for (int j = 0; j < F; j += 2) sums = with_pair<A>(j, sums, x[j / 2]);  // with all loads in flight
        return sums;
    }

    // Add inputs j and j + 1 to the sums of both outputs.
    template <int A, int N>
    INLINE Pack<2 * N> with_pair(int j, Pack<2 * N> sums, const Pack<N> (&x)[2]) const {
        constexpr int F = kTaps[A];
        UNROLLED for (int i = 0; i < 2 * N; ++i) {
            UNROLLED for (int t = 0; t < 2; ++t) sums.of[i] =
                with_term(j + t, sums.of[i], a.weights[A][i / N][j + t], x[t].of[i % N], F);
        }
        return sums;
    }

    INLINE void write_bands(const Point& pair, const Pack<kBands>& values) const {
        UNROLLED for (int b = 0; b < kBands; ++b) store(moved(bands[b], pair, a.band_strides[b % kSets]), values.of[b]);
    }

    INLINE void write_signal(const Point& pair, const Pack<kBands>& values) const {
        UNROLLED for (int corner = 0; corner < kBands; corner += 1 + kPaired) {
            Point at;
            bool inside = true;
            UNROLLED for (int i = 0; i < kAxes; ++i) {
                at.along[i] = a.axes[i].begin + 2 * pair.along[i] + (corner >> (kLast - i) & 1);
                inside &= is_below(at.along[i], a.axes[i].size);
            }
            if (inside) store_run<1 + kPaired>(moved(signal, at, a.signal_strides), values.of + corner);
            else if (kFolds) store_run<1 + kPaired>(moved(outside, at, a.outside_strides), values.of + corner);
        }
    }

    // Each two inputs go into the F / 2 pairs that read them, of which one is then done.
    INLINE void slide() const {
        constexpr int kPending = kTaps[0] / 2, kKind = kKinds[0];
        const Axis& down = a.axes[0];
        const Index stop = min(first.along[0] + a.strip, down.pairs);
        Pack<kBands> pending[kPending] = {};
        Point pair = first;
        ROLLED for (pair.along[0] -= kPending - 1; pair.along[0] < stop; ++pair.along[0]) {
            const Index newest = down.start + (pair.along[0] + kPending - 1) * (kInverse ? 1 : 2);
            Pack<kBands / 2> x[2];
            UNROLLED for (int t = 0; t < 2; ++t) x[t] =
                input<0>({}, down.edges.template place<kKind>(a.terms, newest + (kInverse ? 0 : t)), t);
            UNROLLED for (int m = kPending - 1; m >= 0; --m) pending[m] = with_pair<0>(2 * m, pending[m - (m > 0)], x);
            if (pair.along[0] < first.along[0]) continue;
            if constexpr (kInverse) write_signal(pair, pending[kPending - 1]);
            else write_bands(pair, pending[kPending - 1]);
        }
    }
};

template <bool Inner>
INLINE void run_thread(const Arguments& a, Index group, Index (&at)[kDims]) {
    Thread<Inner> thread{a, {}, {}, {}, {}, {}};
    thread.find_inputs(at);
    thread.signal = a.signals[group] + offset_of(at, a.signal_strides);
    thread.outside = a.outside + offset_of(at, a.outside_strides);
    UNROLLED for (int b = 0; b < kBands; ++b) thread.bands[b] =
        a.bands[group][b] + offset_of(at, a.band_strides[b % kSets]);
    thread.slide();
}

INLINE void run(const Arguments& a) {
    Index block = blockIdx.x, at[kDims];
    const Index group = kGroups > 1 ? a.blocks.divide(blockIdx.x, block) : 0;
    if (thread_number(block) >= a.walk.count) return;
    a.walk.locate(thread_number(block), at);
    const Index first_in_warp = at[0] - threadIdx.x % 32;
    if (kLong && a.inner_start <= first_in_warp && first_in_warp + 32 <= a.inner_stop) run_thread<kLong>(a, group, at);
    else run_thread<false>(a, group, at);
}
