// Add the samples that sliding.cu left outside a signal to those on its border.
//
// The border is kAxes boxes. Box b has the border along axis b, the rest along those before it, and all along those
// after it. kPlaces has the place of each axis among the kDims of the walks.

struct Arguments {
    Signal* signal;
    const real* outside;
    Walk<kDims> boxes[kAxes];
    Index first_blocks[kAxes];
    Folds folds[kAxes];
    Index signal_strides[kDims], outside_strides[kDims];
    Term terms[kTerms];
};

template <int A = 0>
INLINE void place_in_box(const Arguments& a, int box, Index (&at)[kDims]) {
    constexpr int kPlace = kPlaces[A];
    at[kPlace] = A == box ? a.folds[A].on_border(at[kPlace]) : at[kPlace] + (A < box ? a.folds[A].low : 0);
    if constexpr (A + 1 < kAxes) place_in_box<A + 1>(a, box, at);
}

// Sum all that is added to the sample `at`, going from `from` along axis A and the later ones.
template <int A = 0>
INLINE real gathered(const Arguments& a, const Index (&at)[kDims], const real* from, bool is_outside) {
    if constexpr (A == kAxes) {
        return is_outside ? load(from) : 0;
    } else {
        constexpr int kPlace = kPlaces[A];
        real sum = gathered<A + 1>(a, at, from, is_outside);
        a.folds[A].for_each(a.terms, at[kPlace], [&](Index j, real weight) {
            sum += weight * gathered<A + 1>(a, at, from + (j - at[kPlace]) * a.outside_strides[kPlace], true);
        });
        return sum;
    }
}

INLINE void run(const Arguments& a) {
    int box = 0;
    UNROLLED for (int b = 1; b < kAxes; ++b) box += (Index)blockIdx.x >= a.first_blocks[b];
    const Index number = thread_number(blockIdx.x - a.first_blocks[box]);
    if (number >= a.boxes[box].count) return;
    Index at[kDims];
    a.boxes[box].locate(number, at);
    place_in_box(a, box, at);
    Signal* y = a.signal + offset_of(at, a.signal_strides);
    store(y, real(*y) + gathered(a, at, a.outside + offset_of(at, a.outside_strides), false));
}
