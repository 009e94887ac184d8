// One axis whose samples are long rows, by sliding.cu.

// A thread's place in arrays (outer, n, inner).
struct Column {
    int64 item, tile, at;

    __device__ __forceinline__ Column(const Axis& down, int64 inner) {
        item = divide(divide(blockIdx.x, (inner + kThreads - 1) / kThreads, at), down.tiles, tile);
        at = at * kThreads + threadIdx.x;
    }
};

extern "C" __global__ void analyze_columns(const real* __restrict__ x, real* __restrict__ lo, real* __restrict__ hi,
                                           int64 inner, const Axis down, const Weights<TAPS> weights) {
    const Column column(down, inner);
    if (column.at >= inner) return;
    const int64 first = down.start + 2 * PAIRS * column.tile, left = down.size - PAIRS * column.tile;
    const int64 to = (column.item * down.size + PAIRS * column.tile) * inner + column.at;
    x += column.item * down.edges.n * inner + column.at;
    const auto read = [=](int64 i) { return AT(x + i * inner); };
    const auto emit = [=](int k, real low, real high) {
        if (k < left) AT(lo + to + k * inner) = low, AT(hi + to + k * inner) = high;
    };
    if (down.holds(first, kInputs)) slide<true>(weights, [=](int j) { return read(first + j); }, emit);
    else slide<false>(weights, [&](int j) { return down.edges.sample(first + j, read); }, emit);
}

extern "C" __global__ void synthesize_columns(const real* __restrict__ lo, const real* __restrict__ hi,
                                              real* __restrict__ y, int64 inner, const Axis down,
                                              const Weights<TAPS> weights) {
    const Column column(down, inner);
    if (column.at >= inner) return;
    const int64 first = down.start + PAIRS * column.tile, top = 2 * PAIRS * column.tile - down.phase;
    const int64 from = column.item * down.edges.n * inner + column.at, size = down.size;
    y += column.item * size * inner + column.at;
    const auto read = [=](int band, int64 i) { return AT((band ? hi : lo) + from + i * inner); };
    const auto emit = [=](int k, real even, real odd) {
        if (top + 2 * k >= 0 && top + 2 * k < size) AT(y + (top + 2 * k) * inner) = even;
        if (top + 2 * k + 1 < size) AT(y + (top + 2 * k + 1) * inner) = odd;
    };
    const auto continued = [&](int j) {
        return down.edges.sample(first + j / 2, [=](int64 i) { return read(j % 2, i); });
    };
    if (down.holds(first, kInputs / 2)) slide<true>(weights, [=](int j) { return read(j % 2, first + j / 2); }, emit);
    else slide<false>(weights, continued, emit);
}
