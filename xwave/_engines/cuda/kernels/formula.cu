// FORMULA at each point of up to four arrays that broadcast: x, t, other and g. With kSummed, its sum over some axes.
//
// x is complex if it has kParts = 2 parts, and the formula then serves each. A bit of kByValue marks an operand whose
// address is the bits of a double.

constexpr int kOperands = 4;

// A sum is cut into `parts`, of which each has a team of kTeam threads and goes to its own row of the result.
struct Arguments {
    const real* operands[kOperands];
    real* result;
    Walk<kDims> kept;
    Walk<kSummedDims> summed;
    Divisor row;
    Index parts, result_strides[kDims], strides[kOperands][kDims], summed_strides[kOperands][kSummedDims];
};

INLINE void evaluate(const Arguments& a, const Index (&at)[kDims], const Index (&term)[kSummedDims], real* y) {
    real values[kOperands], parts[2] = {};
    UNROLLED for (int i = 0; i < kOperands; ++i) {
        const real* place = a.operands[i] + offset_of(at, a.strides[i]) + offset_of(term, a.summed_strides[i]);
        values[i] = kByValue >> i & 1 ? real(__longlong_as_double((long long)a.operands[i])) : load(place);
        UNROLLED for (int p = 0; p < kParts * (i == 0); ++p) parts[p] = p ? load(place + p) : values[0];
    }
    [[maybe_unused]] const real t = values[1], other = values[2], g = values[3];
    [[maybe_unused]] const real size = kParts == 2 ? hypot(parts[0], parts[1]) : fabs(parts[0]);
    UNROLLED for (int p = 0; p < kParts; ++p) {
        [[maybe_unused]] const real x = parts[p], substitute = p ? 0 : other;
        y[p] = FORMULA;
    }
}

INLINE void map(const Arguments& a) {
    real y[kAtOnce][kParts] = {};
    Index offsets[kAtOnce], at[kDims];
    const Index first = thread_number(blockIdx.x * kAtOnce);
    UNROLLED for (int i = 0; i < kAtOnce; ++i) {
        a.kept.locate(min(first + i * kThreads, a.kept.count - 1), at);
        evaluate(a, at, {}, y[i]);
        offsets[i] = offset_of(at, a.result_strides);
    }
    UNROLLED for (int i = 0; i < kAtOnce * kParts; ++i) {
        if (first + i / kParts * kThreads < a.kept.count)
            store(a.result + offsets[i / kParts] + i % kParts, y[i / kParts][i % kParts]);
    }
}

INLINE void sum(const Arguments& a) {
    Index point, at[kDims], term[kSummedDims];
    const Index part = a.row.divide(thread_number() / kTeam, point);
    if (part >= a.parts) return;
    a.kept.locate(point, at);
    real total = 0, y[kParts];
    for (Index i = part * kTeam + threadIdx.x % kTeam; i < a.summed.count; i += a.parts * kTeam) {
        a.summed.locate(i, term);
        evaluate(a, at, term, y);
        total += y[0];
    }
    if constexpr (kTeam > 1) total = sum_in_block(total);
    if (threadIdx.x % kTeam == 0) store(a.result + part * a.kept.count + offset_of(at, a.result_strides), total);
}

INLINE void run(const Arguments& a) {
    if constexpr (kSummed) sum(a);
    else map(a);
}
