// The derivative of ⟨bands, analysis of signal⟩ for the taps of one decimated pass.
//
// A block sums over one of the `parts` of the bands, for kAtOnce taps of both filters. The axis is number kPlace among
// the kDims of the walk.

struct Arguments {
    const real *signal, *bands[2];
    real* sums;  // (parts, 2, taps)
    Walk<kDims> walk;
    Divisor parts;
    Edges edges;
    Index taps, offset, signal_strides[kDims], band_strides[2][kDims];
    Term terms[kTerms];
};

INLINE void run(const Arguments& a) {
    Index part, at[kDims];
    const Index first = a.parts.divide(blockIdx.x, part) * kAtOnce;
    real sums[2][kAtOnce] = {};
    ROLLED for (Index point = thread_number(part); point < a.walk.count; point += a.parts.n * kThreads) {
        a.walk.locate(point, at);
        real y[2];
        UNROLLED for (int b = 0; b < 2; ++b) y[b] = load(a.bands[b] + offset_of(at, a.band_strides[b]));
        const Index newest = 2 * at[kPlace] + a.offset;
        at[kPlace] = 0;
        const real* line = a.signal + offset_of(at, a.signal_strides);
        UNROLLED for (int j = 0; j < kAtOnce; ++j) {
            const auto read = [&](Index i) { return load(line + i * a.signal_strides[kPlace]); };
            const real x = a.edges.number<kKind>(a.terms, newest - min(first + j, a.taps - 1), read);
            UNROLLED for (int b = 0; b < 2; ++b) sums[b][j] += x * y[b];
        }
    }
    UNROLLED for (int i = 0; i < 2 * kAtOnce; ++i) {
        const real total = sum_in_block(sums[i % 2][i / 2]);
        if (threadIdx.x == 0 && first + i / 2 < a.taps) a.sums[(2 * part + i % 2) * a.taps + first + i / 2] = total;
        __syncthreads();
    }
}
