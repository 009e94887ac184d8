// Lifting along one axis, in registers. A thread makes kPairs pairs of samples, and reads kHalo more on either side.
//
// The axis is number kPlace among the kDims of the walk. kTargets, kFirsts and kCounts describe the kSteps steps, in
// the order in which they run. `real` may be an integer type. kGroups signals of one shape share a launch.

constexpr int kHeld = kPairs + 2 * kHalo;

// The samples at `ends` are multiplied by one of `end_factors` before the steps, and by the other after them.
struct Arguments {
    real *signals[kGroups], *halves[kGroups][2];
    real weights[kSteps][kLongest], biases[kSteps], gains[2], end_factors[2];
    Divisor blocks;  // in a group
    Walk<kDims> walk;
    Edges edges;
    Index ends[2], signal_strides[kDims], half_strides[2][kDims];
    Term terms[kTerms];
};

// Return what a step adds. The fractions of integers are summed apart, so that no product outgrows the result.
template <int Count, class T>
INLINE T change(const T* weights, T bias, const T* others) {
    constexpr bool kIntegers = T(0.5) == 0;
    T sum = 0;
    UNROLLED for (int j = 0; j < Count; ++j) {
        if constexpr (kIntegers) {
            sum += weights[j] * (others[j] >> kFractionBits);
            bias += weights[j] * (others[j] & ((1 << kFractionBits) - 1));
        } else {
            sum += weights[j] * others[j];
        }
    }
    if constexpr (kIntegers) sum += bias >> kFractionBits;
    return sum;
}

// Each step uses up some of the halo. The compiler drops what no output depends on.
template <int S = 0, int Used = 0>
INLINE void lift(const Arguments& a, real (&held)[2][kHeld]) {
    constexpr int kTarget = kTargets[S], kFirst = kFirsts[S], kCount = kCounts[S];
    constexpr int kMargin = Used + (-kFirst > kFirst + kCount - 1 ? -kFirst : kFirst + kCount - 1);
    UNROLLED for (int i = kMargin; i < kHeld - kMargin; ++i) {
        const real by = change<kCount>(a.weights[S], a.biases[S], held[1 - kTarget] + i + kFirst);
        held[kTarget][i] += kInverse ? -by : by;
    }
    if constexpr (S + 1 < kSteps) lift<S + 1, kMargin>(a, held);
}

INLINE real at_ends(const Arguments& a, real x, Index i, int when) {
    return kScalesEnds && (i == a.ends[0] || i == a.ends[1]) ? x * a.end_factors[when] : x;
}

INLINE void run(const Arguments& a) {
    Index block = blockIdx.x, at[kDims];
    const Index group = kGroups > 1 ? a.blocks.divide(blockIdx.x, block) : 0;
    if (thread_number(block) >= a.walk.count) return;
    a.walk.locate(thread_number(block), at);
    const Index first = 2 * kPairs * at[kPlace], start = first - 2 * kHalo;
    at[kPlace] = 0;
    real* signal = a.signals[group] + offset_of(at, a.signal_strides);
    real* halves[2];
    UNROLLED for (int h = 0; h < 2; ++h) halves[h] = a.halves[group][h] + offset_of(at, a.half_strides[h]);
    const auto in_half = [&](int h, Index i) { return halves[h] + (i >> 1) * a.half_strides[h][kPlace]; };
    const auto read = [&](int h, Index i) {  // no mode of lifting moves a sample to the other half, when merging
        return at_ends(a, kInverse ? load(in_half(h, i)) * a.gains[h] : load(signal + i * a.signal_strides[kPlace]), i,
                       0);
    };

    real held[2][kHeld];
    if (start >= 0 && start + 2 * kHeld <= a.edges.n) {
        UNROLLED for (int j = 0; j < 2 * kHeld; ++j) held[j % 2][j / 2] = read(j % 2, start + j);
    } else {
        UNROLLED for (int j = 0; j < 2 * kHeld; ++j) held[j % 2][j / 2] =
            a.edges.number<kKind>(a.terms, start + j, [&](Index i) { return read(j % 2, i); });
    }
    lift(a, held);
    UNROLLED for (int j = 0; j < 2 * kPairs; ++j) {
        const Index i = first + j;
        const real y = at_ends(a, held[j % 2][kHalo + j / 2] * (kInverse ? 1 : a.gains[j % 2]), i, 1);
        if (i < a.edges.n) store(kInverse ? signal + i * a.signal_strides[kPlace] : in_half(j % 2, i), y);
    }
}
