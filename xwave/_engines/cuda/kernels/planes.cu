// Two axes of arrays (outer, n, m, WIDTH) at once. A block has one tile: down the columns it works in registers, by
// sliding.cu, and across the rows, with filters of ACROSS taps, in shared memory.

constexpr int kHalf = kThreads / 2;                     // numbers in a row of a band's tile
constexpr int kPairs = kHalf / WIDTH - ACROSS / 2 + 1;  // pairs of outputs in a row of the tile
constexpr int kSamples = 2 * kPairs + ACROSS - 2;       // of the signal, in a row of its window

// A 3-D level has two planes' worth of arrays, which go in one launch.
struct Planes {
    real *signal[2], *bands[2][4];
    int64 items;
};

struct Tile {
    int64 item, row, column;
    bool second;

    __device__ __forceinline__ Tile(const Planes& planes, const Axis& down, const Axis& across) {
        item = divide(divide(blockIdx.x, across.tiles, column), down.tiles, row);
        second = item >= planes.items;
        item -= second ? planes.items : 0;
    }
};

extern "C" __global__ void analyze_planes(const __grid_constant__ Planes planes, const Axis down, const Axis across,
                                          const Weights<TAPS> down_weights, const Weights<ACROSS> across_weights) {
    // [band][row][even or odd sample][number]. The gap keeps the even and the odd samples of a warp in different banks.
    constexpr int kOdd = kHalf + 16, kRow = kOdd + kHalf;
    SHARED_MEMORY(halves);
    const Tile tile(planes, down, across);
    const int64 top = down.start + 2 * PAIRS * tile.row, left = across.start + 2 * kPairs * tile.column;
    const int sample = threadIdx.x / WIDTH, c = threadIdx.x % WIDTH, pitch = (int)across.edges.n * WIDTH;
    const real* x = planes.signal[tile.second] + tile.item * down.edges.n * pitch + c;
    real* mine = halves + sample % 2 * kOdd + sample / 2 * WIDTH + c;
    const auto emit = [=](int k, real low, real high) {
        AT(mine + k * kRow) = low, AT(mine + (PAIRS + k) * kRow) = high;
    };
    if (sample < kSamples && down.holds(top, kInputs) && across.holds(left, kSamples)) {
        const real* column = x + top * pitch + (left + sample) * WIDTH;
        slide<true>(down_weights, [=](int j) { return AT(column + j * pitch); }, emit);
    } else if (sample < kSamples) {
        const auto row = [&](int64 i) {
            return across.edges.sample(left + sample, [=](int64 j) { return AT(x + i * pitch + j * WIDTH); });
        };
        slide<false>(down_weights, [&](int j) { return down.edges.sample(top + j, row); }, emit);
    }
    __syncthreads();

    const int band = threadIdx.x / kHalf, i = threadIdx.x % kHalf, out_pitch = (int)across.size * WIDTH;
    const int at = (int)tile.column * kPairs * WIDTH + i, rows = (int)min(down.size - PAIRS * tile.row, (int64)PAIRS);
    if (i >= kPairs * WIDTH || at >= out_pitch) return;
    const int64 to = (tile.item * down.size + PAIRS * tile.row) * out_pitch + at;
    real *lo = planes.bands[tile.second][2 * band] + to, *hi = planes.bands[tile.second][2 * band + 1] + to;
    const real* from = halves + band * PAIRS * kRow + i;
#pragma unroll
    for (int k = 0; k < PAIRS; ++k) {
        real window[ACROSS];
#pragma unroll
        for (int j = 0; j < ACROSS; ++j) window[j] = AT(from + k * kRow + j % 2 * kOdd + j / 2 * WIDTH);
        const auto held = [&](int j) { return window[j]; };
        const real low = weighted(across_weights.of[0], held), high = weighted(across_weights.of[1], held);
        if (k < rows) AT(lo + k * out_pitch) = low, AT(hi + k * out_pitch) = high;
    }
}

extern "C" __global__ void synthesize_planes(const __grid_constant__ Planes planes, const Axis down, const Axis across,
                                             const Weights<TAPS> down_weights, const Weights<ACROSS> across_weights) {
    SHARED_MEMORY(windows);  // [row][band][number]
    const Tile tile(planes, down, across);
    const int64 top = down.start + PAIRS * tile.row, left = across.start + kPairs * tile.column;
    const int side = threadIdx.x / kHalf, i = threadIdx.x % kHalf, pitch = (int)across.edges.n * WIDTH;
    const int64 plane = tile.item * down.edges.n * pitch;
    // Each thread loads one column of two bands, which alternate as the inputs of `slide` do.
    const real *low = planes.bands[tile.second][side] + plane, *high = planes.bands[tile.second][2 + side] + plane;
    if (i < kSamples / 2 * WIDTH && down.holds(top, kInputs / 2) && across.holds(left, kSamples / 2)) {
        const int64 corner = top * pitch + left * WIDTH + i;
#pragma unroll
        for (int j = 0; j < kInputs; ++j)
            AT(windows + j * kThreads + threadIdx.x) = AT((j % 2 ? high : low) + corner + j / 2 * pitch);
    } else if (i < kSamples / 2 * WIDTH) {
#pragma unroll 1
        for (int j = 0; j < kInputs; ++j) {
            const real* band = (j % 2 ? high : low) + i % WIDTH;
            const auto row = [&](int64 r) {
                return across.edges.sample(left + i / WIDTH, [=](int64 k) { return AT(band + r * pitch + k * WIDTH); });
            };
            AT(windows + j * kThreads + threadIdx.x) = down.edges.sample(top + j / 2, row);
        }
    }
    __syncthreads();

    const int sample = threadIdx.x / WIDTH, out_pitch = (int)across.size * WIDTH;
    const int at = (int)(2 * kPairs * tile.column - across.phase) * WIDTH + (int)threadIdx.x;
    if (sample >= 2 * kPairs || at < 0 || at >= out_pitch) return;
    const int64 first = 2 * PAIRS * tile.row - down.phase;
    const int rows = (int)min(down.size - first, (int64)2 * PAIRS);
    real *y = planes.signal[tile.second] + tile.item * down.size * out_pitch + at, weights[ACROSS];
    y += (first + 1) * out_pitch;  // the second row, which exists even where the first is cut off
    pick_weights(across_weights, sample % 2, weights);
    const real* from = windows + sample / 2 * WIDTH + threadIdx.x % WIDTH;
    const auto input = [&](int j) {
        return weighted(weights, [=](int t) { return AT(from + j * kThreads + t % 2 * kHalf + t / 2 * WIDTH); });
    };
    slide<true>(down_weights, input, [=](int k, real even, real odd) {
        if (k == 0 ? first >= 0 : 2 * k < rows) AT(y + (2 * k - 1) * out_pitch) = even;
        if (2 * k + 1 < rows) AT(y + 2 * k * out_pitch) = odd;
    });
}
