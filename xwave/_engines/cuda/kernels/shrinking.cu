// Soft thresholds on up to kBands bands, in place. Their items are contiguous, and each is shared among some blocks.
//
// The noise in a band has the deviation σ = gain · sigma. If kMeasures, a block sums |x / σ|² over its part. Else it
// shrinks that: by BayesShrink's threshold from those sums if kBayes, and otherwise by σ itself.

struct Segment {
    Divisor parts;
    Index first_block, count;
};

struct Arguments {
    real* bands[kBands];
    const real* sigma;
    real* sums;  // one for each block
    real gains[kBands];
    Index band_stride, item_stride;  // of sigma
    Segment segments[kBands];
};

INLINE void run(const Arguments& a) {
    Index band = 0, part;
    ROLLED while (band + 1 < kBands && a.segments[band + 1].first_block <= (Index)blockIdx.x)++ band;
    const Segment& segment = a.segments[band];
    const Index item = segment.parts.divide(blockIdx.x - segment.first_block, part), step = segment.parts.n * kThreads;
    real* x = a.bands[band] + item * segment.count * kParts;
    real t = a.gains[band] * load(a.sigma + band * a.band_stride + item * a.item_stride), sum = 0;
    if constexpr (kMeasures) {
        const real unit = t > 0 ? t : 1;
        for (Index i = thread_number(part); i < segment.count; i += step) {
            const real z = size_of(x, i) / unit;
            sum += z * z;
        }
        sum = sum_in_block(sum);
        if (threadIdx.x == 0) a.sums[blockIdx.x] = sum;
    } else {
        if constexpr (kBayes) {
            for (Index i = threadIdx.x; i < segment.parts.n; i += kThreads) sum += load(a.sums + blockIdx.x - part + i);
            const real excess = sum_in_block(sum) / segment.count - 1;
            t /= sqrt(excess < real(1e-12) ? real(1e-12) : excess);
        }
        for (Index i = thread_number(part); i < segment.count; i += step) {
            const real size = size_of(x, i);
            UNROLLED for (int p = 0; p < kParts; ++p) x[i * kParts + p] =
                size <= t || size == 0 ? 0 : x[i * kParts + p] * (1 - t / size);
        }
    }
}
