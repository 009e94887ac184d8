// One pass with filters of any length, undecimated too. A thread has one output of each band, or of the signal.
//
// The axis is number kPlace among the kDims of the walk. The taps are among the arguments, unless they are kLearned.

struct Arguments {
    Signal* signal;
    Band* bands[2];
    const real* learned[2];
    real given[2][kLongest];
    Walk<kDims> walk;
    Edges edges;
    Folds folds;
    Index taps, tap_stride, offset, dilation;
    Index signal_strides[kDims], band_strides[2][kDims];
    Term terms[kTerms];
};

INLINE real tap(const Arguments& a, int filter, Index j) {
    return kLearned ? load(a.learned[filter] + j * a.tap_stride) : a.given[filter][j];
}

// Call add(j, i) for each tap j and the input i that it meets in output k.
template <class Add>
INLINE void for_each_tap(const Arguments& a, Index k, Add add) {
    const Index n = a.edges.n, at = k + a.offset;
    if constexpr (!kDecimated) {  // the offset and the dilation are below n
        for (Index j = 0, i = at < n ? at : at - n; j < a.taps; ++j, i += i < a.dilation ? n - a.dilation : -a.dilation)
            add(j, i);
    } else if constexpr (kInverse) {
        for (Index j = at & 1, i = at >> 1; j < a.taps; j += 2, --i) add(j, i);
    } else {
        for (Index j = 0; j < a.taps; ++j) add(j, at + k - j);
    }
}

INLINE void run(const Arguments& a) {
    if (thread_number() >= a.walk.count) return;
    Index at[kDims];
    a.walk.locate(thread_number(), at);
    const Index k = at[kPlace];
    at[kPlace] = 0;
    Signal* signal = a.signal + offset_of(at, a.signal_strides);
    Band* bands[] = {a.bands[0] + offset_of(at, a.band_strides[0]), a.bands[1] + offset_of(at, a.band_strides[1])};
    const Index step = a.signal_strides[kPlace], steps[] = {a.band_strides[0][kPlace], a.band_strides[1][kPlace]};
    if constexpr (kInverse) {
        const auto read = [&](Index i) {
            return Pack<2>{{load(bands[0] + i * steps[0]), load(bands[1] + i * steps[1])}};
        };
        const auto output = [&](Index position) {
            real sum = 0;
            for_each_tap(a, position, [&](Index j, Index i) {
                const Pack<2> x = a.edges.sample<kKind>(a.terms, a.edges.place<kKind>(a.terms, i), read);
                sum += tap(a, 0, j) * x.of[0] + tap(a, 1, j) * x.of[1];
            });
            return sum;
        };
        real sum = output(k);
        a.folds.for_each(a.terms, k, [&](Index j, real weight) { sum += weight * output(j); });
        store(signal + k * step, sum);
    } else {
        real sums[2] = {};
        for_each_tap(a, k, [&](Index j, Index i) {
            const real x =
                a.edges.number<kKind>(a.terms, i, [&](Index source) { return load(signal + source * step); });
            UNROLLED for (int b = 0; b < 2; ++b) sums[b] = add_term(sums[b], tap(a, b, j), x, a.taps);
        });
        UNROLLED for (int b = 0; b < 2; ++b) store(bands[b] + k * steps[b], sums[b]);
    }
}
