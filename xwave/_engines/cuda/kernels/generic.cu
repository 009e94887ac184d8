// One pass with filters of any length, undecimated too, and with the taps on the device. A thread has one output, and
// strides over the rest.

// Passed by value.
struct Axis {
    Edges edges;
    int64 size, taps, offset, step, dilation;
};

#define PASS(p) const Axis p, const real *__restrict__ p##_lo, const real *__restrict__ p##_hi

// Call tap(j, i) for each tap j and the sample i that it meets in output k of an undecimated pass.
template <typename Tap>
__device__ __forceinline__ void around_circle(const Axis& p, int64 k, Tap tap) {
    int64 i = k + p.offset < p.edges.n ? k + p.offset : k + p.offset - p.edges.n;  // offset and dilation are below n
    for (int64 j = 0; j < p.taps; ++j) {
        tap(j, i);
        i += i < p.dilation ? p.edges.n - p.dilation : -p.dilation;
    }
}

#define FOR_EACH_OUTPUT(at, total) \
    for (int64 at = (int64)blockIdx.x * blockDim.x + threadIdx.x; at < (total); at += (int64)gridDim.x * blockDim.x)

// Both bands along the middle axis of x(outer, n, inner).
extern "C" __global__ void analyze(const real* __restrict__ x, real* __restrict__ lo, real* __restrict__ hi,
                                   int64 outer, int64 inner, PASS(p)) {
    FOR_EACH_OUTPUT(at, outer * p.size * inner) {
        int64 column, k;
        const int64 item = divide(divide(at, inner, column), p.size, k);
        const real* line = x + item * p.edges.n * inner + column;
        const auto read = [=](int64 i) { return line[i * inner]; };
        real low = 0, high = 0;
        const auto add = [&](int64 j, real value) {
            low = add_term(low, p_lo[j], value, p.taps), high = add_term(high, p_hi[j], value, p.taps);
        };
        if (p.step == 1) {
            around_circle(p, k, [&](int64 j, int64 i) { add(j, read(i)); });
        } else {
            for (int64 j = 0; j < p.taps; ++j) add(j, p.edges.sample(2 * k + p.offset - j, read));
        }
        lo[at] = low;
        hi[at] = high;
    }
}

// The reverse of `analyze`.
extern "C" __global__ void synthesize(const real* __restrict__ lo, const real* __restrict__ hi, real* __restrict__ y,
                                      int64 outer, int64 inner, PASS(p)) {
    FOR_EACH_OUTPUT(at, outer * p.size * inner) {
        int64 column, k;
        const int64 first = divide(divide(at, inner, column), p.size, k) * p.edges.n * inner + column;
        const auto low = [=](int64 i) { return lo[first + i * inner]; };
        const auto high = [=](int64 i) { return hi[first + i * inner]; };
        real sum = 0;
        if (p.step == 1) {
            around_circle(p, k, [&](int64 j, int64 i) { sum += p_lo[j] * low(i) + p_hi[j] * high(i); });
        } else {
            for (int64 j = (k + p.offset) & 1, i = (k + p.offset) >> 1; j < p.taps; j += 2, --i) {
                sum += p_lo[j] * p.edges.sample(i, low) + p_hi[j] * p.edges.sample(i, high);
            }
        }
        y[at] = sum;
    }
}
