// A level of `HaarWiener` on contiguous items, whose blocks span the kAxes axes at kPlaces.
//
// With kDown a thread has a block, and stores its means. Else it has a sample, and weighs all blocks that cover it.

constexpr int kCorners = 1 << kAxes;

struct Arguments {
    const real *x, *pilot, *low;
    real *result, *pilot_means;
    real knee, doubt, share, unused;
    Walk<kDims> threads;
    Index shape[kDims - 1], step;  // the first is that of x
};

constexpr int bit_of(int place) {
    for (int axis = 0; axis < kAxes; ++axis) {
        if (kPlaces[axis] == place) return 1 << axis;
    }
    return 0;
}

template <int Place>
constexpr int kBit = bit_of(Place);

INLINE int bit_at(int place) { return place == 0 ? kBit<0> : place == 1 ? kBit<1> : place == 2 ? kBit<2> : 0; }

// Return the offset of a `corner` of the block `at` a place, in x or else among the blocks.
INLINE Index offset_in(const Arguments& a, const Index (&at)[kDims], int corner, bool of_blocks) {
    Index offset = at[kDims - 1];
    UNROLLED for (int d = kDims - 2; d >= 0; --d) offset =
        offset * (a.shape[d] - (of_blocks && bit_at(d) ? a.step : 0)) + at[d] + (corner & bit_at(d) ? a.step : 0);
    return offset;
}

INLINE void transform(const Arguments& a, const real* x, const Index (&at)[kDims], real (&y)[kCorners]) {
    UNROLLED for (int c = 0; c < kCorners; ++c) y[c] = load(x + offset_in(a, at, c, false));
    UNROLLED for (int bit = 1; bit < kCorners; bit *= 2) {
        UNROLLED for (int c = 0; c < kCorners; ++c) {
            if (c & bit) continue;
            const real first = y[c], second = y[c + bit];
            y[c] = first + second, y[c + bit] = first - second;
        }
    }
}

INLINE void average(const Arguments& a, Index i, const Index (&at)[kDims]) {
    real x[kCorners], pilot[kCorners];
    transform(a, a.x, at, x), transform(a, a.pilot, at, pilot);
    store(a.result + i, x[0] / kCorners), store(a.pilot_means + i, pilot[0] / kCorners);
}

INLINE void weigh(const Arguments& a, Index i, const Index (&at)[kDims]) {
    real x[kCorners], pilot[kCorners], sum = 0, weights = 0;
    ROLLED for (int corner = 0; corner < kCorners; ++corner) {
        Index block[kDims];
        bool inside = true;
        UNROLLED for (int d = 0; d < kDims; ++d) {
            const int bit = d + 1 < kDims ? bit_at(d) : 0;
            block[d] = at[d] - (corner & bit ? a.step : 0);
            if (bit) inside &= is_below(block[d], a.shape[d % (kDims - 1)] - a.step);
        }
        if (!inside) continue;
        transform(a, a.x, block, x), transform(a, a.pilot, block, pilot);
        real details = 0, gains = 0;
        UNROLLED for (int c = 1; c < kCorners; ++c) {
            const real gain = 1 - a.knee / (pilot[c] * pilot[c] + a.knee);
            details += __popc(c & corner) & 1 ? -gain * x[c] : gain * x[c], gains += gain;
        }
        const real root = 1 + a.doubt * gains, weight = 1 / (root * root);
        sum += weight * (load(a.low + offset_in(a, block, 0, true)) + details / kCorners), weights += weight;
    }
    const real base = load(a.pilot + i);
    store(a.result + i, base + a.share * (sum / weights - base));
}

INLINE void run(const Arguments& a) {
    const Index i = thread_number();
    if (i >= a.threads.count) return;
    Index at[kDims];
    a.threads.locate(i, at);
    if constexpr (kDown) average(a, i, at);
    else weigh(a, i, at);
}
