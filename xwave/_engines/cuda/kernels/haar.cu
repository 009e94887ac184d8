// kLevels levels of filters with two taps along kAxes axes, whose lengths they divide. A thread has a cube of 2^kLevels
// samples along each, in registers.
//
// The details of a level have kSets sets of strides: one for all, or one each. With kAligned, each run of a thread's
// numbers along the last axis is an aligned whole in memory.

constexpr int kCube = 1 << (kLevels * kAxes), kBands = 1 << kAxes;

// The strides lead from one thread's cube to the next.
struct Arguments {
    Signal *signal, *approximation, *details[kLevels][kBands - 1];  // from the finest
    real weights[kAxes][2][2];
    Walk<kDims> walk;
    Index signal_strides[kDims], approximation_strides[kDims], detail_strides[kLevels][kBands - 1][kDims];
    Index signal_steps[kAxes], detail_steps[kLevels][kBands - 1][kAxes];  // from one sample to the next
};

// Return coordinate `axis` of point i in a cube of 2^bits along each axis.
INLINE constexpr int digit(int i, int bits, int axis) { return i >> bits * (kAxes - 1 - axis) & ((1 << bits) - 1); }

// Move a band of a level between memory and the cube. There its samples are 2^Level apart, from `corner` on.
template <int Level, bool Writes>
INLINE void move(Signal* array, const Index* steps, real (&cube)[kCube], int corner) {
    constexpr int kBits = kLevels - Level, kRun = kAligned ? 1 << kBits : 1;
    UNROLLED for (int i = 0; i < 1 << (kBits * kAxes); i += kRun) {
        Signal* place = array;
        int held = corner;
        UNROLLED for (int axis = 0; axis < kAxes; ++axis) {
            if (kBits) place += digit(i, kBits, axis) * steps[axis];
            held += digit(i, kBits, axis) << (Level + kLevels * (kAxes - 1 - axis));
        }
        real values[kRun];
        if constexpr (Writes) {
            UNROLLED for (int j = 0; j < kRun; ++j) values[j] = cube[held + (j << Level)];
            store_run<kRun>(place, values);
        } else {
            load_run<kRun>(place, values);
            UNROLLED for (int j = 0; j < kRun; ++j) cube[held + (j << Level)] = values[j];
        }
    }
}

// Turn the samples that are 2^Level apart into the bands of the next level, or back.
template <int Level>
INLINE void butterflies(const Arguments& a, real (&cube)[kCube]) {
    UNROLLED for (int turn = 0; turn < kAxes; ++turn) {
        const int axis = kInverse ? kAxes - 1 - turn : turn, gap = 1 << (Level + kLevels * (kAxes - 1 - axis));
        UNROLLED for (int i = 0; i < kCube; ++i) {
            bool is_first = !(i & gap);
            UNROLLED for (int each = 0; each < kAxes; ++each) is_first &= digit(i, kLevels, each) % (1 << Level) == 0;
            if (!is_first) continue;
            const real x = cube[i], y = cube[i + gap];
            UNROLLED for (int o = 0; o < 2; ++o) cube[i + o * gap] =
                add_term(rounded_product(a.weights[axis][o][0], x), a.weights[axis][o][1], y, 2);
        }
    }
}

template <int Level>
INLINE void from_level(const Arguments& a, const Index (&at)[kDims], real (&cube)[kCube]) {
    if constexpr (!kInverse) butterflies<Level>(a, cube);
    UNROLLED for (int b = 1; b < kBands; ++b) {
        int corner = 0;
        UNROLLED for (int axis = 0; axis < kAxes; ++axis) corner += digit(b, 1, axis)
                                                                    << (Level + kLevels * (kAxes - 1 - axis));
        Signal* band = a.details[Level][b - 1] + offset_of(at, a.detail_strides[Level][(b - 1) % kSets]);
        move<Level + 1, !kInverse>(band, a.detail_steps[Level][(b - 1) % kSets], cube, corner);
    }
    const auto round_all = [&] { UNROLLED for (real& value : cube) value = real(Signal(value)); };
    if constexpr (Level + 1 < kLevels) {
        if (!kInverse) round_all();
        from_level<Level + 1>(a, at, cube);
        if (kInverse) round_all();
    } else {
        move<kLevels, !kInverse>(a.approximation + offset_of(at, a.approximation_strides), nullptr, cube, 0);
    }
    if constexpr (kInverse) butterflies<Level>(a, cube);
}

INLINE void run(const Arguments& a) {
    if (thread_number() >= a.walk.count) return;
    Index at[kDims];
    a.walk.locate(thread_number(), at);
    real cube[kCube] = {};
    Signal* signal = a.signal + offset_of(at, a.signal_strides);
    if constexpr (!kInverse) move<0, false>(signal, a.signal_steps, cube, 0);
    from_level<0>(a, at, cube);
    if constexpr (kInverse) move<0, true>(signal, a.signal_steps, cube, 0);
}
