// Wavelet passes for CuPy arrays. The engine compiles this once for each precision, with REAL defined.
//
// Arrays are C-contiguous and real; a complex array is one whose innermost extent is doubled. Each kernel
// strides over its work, so any grid is valid, and neighbouring threads touch neighbouring addresses.
// The formulas are those of `Pass` in plan/__init__.py.

typedef REAL real;
typedef long long int64;

// The geometry of one pass, passed by value.
struct Axis {
    int64 n;     // input samples
    int64 size;  // output samples
    int64 taps;
    int64 offset;
    int64 step;  // 2, or 1 for an undecimated pass
    int64 dilation;
    int64 before;  // rows of the edge table for samples below 0
};

// Its filters, and its edge table: a sample outside the signal is a weighted sum of EDGE_TERMS inside it.
#define PASS(p)                                                                     \
    const Axis p, const real *__restrict__ p##_lo, const real *__restrict__ p##_hi, \
        const int64 *__restrict__ p##_index, const real *__restrict__ p##_weight
#define EDGES(p) \
    Edges { p.n, p.before, p##_index, p##_weight }

struct Edges {
    int64 n, before;
    const int64* sources;
    const real* weights;

    // Sample i of the continued signal, where read(j) is sample j of the signal.
    template <typename Read>
    __device__ __forceinline__ real sample(int64 i, Read read) const {
        if (0 <= i && i < n) return read(i);
        const int64 row = EDGE_TERMS * (before + (i < 0 ? i : i - n));
        if (weights[row] == 0) return 0;  // 0 * NaN is NaN
        const real first = read(sources[row]);
        if (weights[row + 1] == 0) return weights[row] * first;
        real sum = first;  // the weights add up to 1
        for (int t = 1; t < EDGE_TERMS; ++t) {
            if (weights[row + t] != 0) sum += weights[row + t] * (read(sources[row + t]) - first);
        }
        return sum;
    }
};

// Return value / radix and leave the remainder in `digit`. A GPU divides 32-bit numbers much faster.
__device__ __forceinline__ int64 divide(int64 value, int64 radix, int64& digit) {
    const int64 quotient = (value | radix) >> 32 ? value / radix : (unsigned)value / (unsigned)radix;
    digit = value - quotient * radix;
    return quotient;
}

// Return sum + a * b. With two taps the product is rounded first: fused, it would leave a residue where Haar gives 0.
__device__ __forceinline__ float rounded_product(float a, float b) { return __fmul_rn(a, b); }
__device__ __forceinline__ double rounded_product(double a, double b) { return __dmul_rn(a, b); }
__device__ __forceinline__ real add_term(real sum, real a, real b, int64 taps) {
    return taps == 2 ? sum + rounded_product(a, b) : sum + a * b;
}

// Call tap(j, i) for each tap j and the sample i that it meets in output k of an undecimated pass.
template <typename Tap>
__device__ __forceinline__ void around_circle(const Axis& p, int64 k, Tap tap) {
    int64 i = k + p.offset < p.n ? k + p.offset : k + p.offset - p.n;  // offset and dilation are below n
    for (int64 j = 0; j < p.taps; ++j) {
        tap(j, i);
        i += i < p.dilation ? p.n - p.dilation : -p.dilation;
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
        const real* line = x + item * p.n * inner + column;
        const auto read = [=](int64 i) { return line[i * inner]; };
        real low = 0, high = 0;
        const auto add = [&](int64 j, real value) {
            low = add_term(low, p_lo[j], value, p.taps), high = add_term(high, p_hi[j], value, p.taps);
        };
        if (p.step == 1) {
            around_circle(p, k, [&](int64 j, int64 i) { add(j, read(i)); });
        } else {
            for (int64 j = 0; j < p.taps; ++j) add(j, EDGES(p).sample(2 * k + p.offset - j, read));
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
        const int64 first = divide(divide(at, inner, column), p.size, k) * p.n * inner + column;
        const auto low = [=](int64 i) { return lo[first + i * inner]; };
        const auto high = [=](int64 i) { return hi[first + i * inner]; };
        real sum = 0;
        if (p.step == 1) {
            around_circle(p, k, [&](int64 j, int64 i) { sum += p_lo[j] * low(i) + p_hi[j] * high(i); });
        } else {
            for (int64 j = (k + p.offset) & 1, i = (k + p.offset) >> 1; j < p.taps; j += 2, --i) {
                sum += p_lo[j] * EDGES(p).sample(i, low) + p_hi[j] * EDGES(p).sample(i, high);
            }
        }
        y[at] = sum;
    }
}

// The fused kernels work on arrays (outer, p.n, q.n, width). A block takes tiles of outputs, at most
// tile_rows by tile_columns samples, through both passes in shared memory.
struct Tile {
    int64 item, row, column;  // of its first output
    int rows, columns;

    __device__ Tile(int64 number, const Axis& p, const Axis& q, int64 tile_rows, int64 tile_columns) {
        const int64 across = (q.size + tile_columns - 1) / tile_columns, down = (p.size + tile_rows - 1) / tile_rows;
        item = divide(divide(number, across, column), down, row);
        row *= tile_rows;
        column *= tile_columns;
        rows = (int)(p.size - row < tile_rows ? p.size - row : tile_rows);
        columns = (int)(q.size - column < tile_columns ? q.size - column : tile_columns);
    }
};

// Each thread of the block takes some of the cells (r, c) of a rectangle; i counts them row by row.
#define FOR_EACH_CELL(height, breadth) \
    for (int i = threadIdx.x, r, c; r = i / (breadth), c = i % (breadth), r < (height); i += blockDim.x)

// Copy a rectangle of the continued `plane`, from sample (row, column) on, into `window`.
__device__ __forceinline__ void load_window(const real* plane, const Edges down, const Edges across, int width,
                                            int64 row, int64 column, int height, int breadth, real* window) {
    FOR_EACH_CELL(height, breadth) {
        window[i] = down.sample(row + r, [=](int64 y) {
            return across.sample(column + c / width,
                                 [=](int64 x) { return plane[(y * across.n + x) * width + c % width]; });
        });
    }
}

#ifndef SHARED_MEMORY
#define SHARED_MEMORY(name) extern __shared__ real name[]
#endif

extern "C" __global__ void analyze_2d(const real* __restrict__ x, real* __restrict__ aa, real* __restrict__ ad,
                                      real* __restrict__ da, real* __restrict__ dd, int64 tiles, int64 tile_rows,
                                      int64 tile_columns, int64 numbers, PASS(p), PASS(q)) {
    SHARED_MEMORY(window);
    const int width = (int)numbers, p_taps = (int)p.taps, q_taps = (int)q.taps;
    for (int64 number = blockIdx.x; number < tiles; number += gridDim.x) {
        const Tile tile(number, p, q, tile_rows, tile_columns);
        const int height = 2 * tile.rows + p_taps - 2, breadth = (2 * tile.columns + q_taps - 2) * width;
        real* low = window + height * breadth;
        real* high = low + tile.rows * breadth;
        load_window(x + tile.item * p.n * q.n * width, EDGES(p), EDGES(q), width, 2 * tile.row + p.offset - p_taps + 1,
                    2 * tile.column + q.offset - q_taps + 1, height, breadth, window);
        __syncthreads();
        FOR_EACH_CELL(tile.rows, breadth) {
            real a = 0, d = 0;
            for (int j = 0; j < p_taps; ++j) {
                const real value = window[(2 * r + p_taps - 1 - j) * breadth + c];
                a = add_term(a, p_lo[j], value, p_taps), d = add_term(d, p_hi[j], value, p_taps);
            }
            low[i] = a, high[i] = d;
        }
        __syncthreads();
        FOR_EACH_CELL(tile.rows, tile.columns * width) {
            real sums[4] = {0, 0, 0, 0};
            for (int j = 0; j < q_taps; ++j) {
                const int from = r * breadth + (2 * (c / width) + q_taps - 1 - j) * width + c % width;
#pragma unroll
                for (int band = 0; band < 4; ++band) {
                    sums[band] =
                        add_term(sums[band], (band % 2 ? q_hi : q_lo)[j], (band / 2 ? high : low)[from], q_taps);
                }
            }
            const int64 to = ((tile.item * p.size + tile.row + r) * q.size + tile.column) * width + c;
            aa[to] = sums[0], ad[to] = sums[1], da[to] = sums[2], dd[to] = sums[3];
        }
        __syncthreads();  // the next tile reuses the memory
    }
}

extern "C" __global__ void synthesize_2d(const real* __restrict__ aa, const real* __restrict__ ad,
                                         const real* __restrict__ da, const real* __restrict__ dd, real* __restrict__ y,
                                         int64 tiles, int64 tile_rows, int64 tile_columns, int64 numbers, PASS(p),
                                         PASS(q)) {
    SHARED_MEMORY(windows);
    const int width = (int)numbers, p_half = (int)p.taps / 2, q_half = (int)q.taps / 2;
    for (int64 number = blockIdx.x; number < tiles; number += gridDim.x) {
        const Tile tile(number, p, q, tile_rows, tile_columns);
        const int64 top = tile.row + p.offset, left = tile.column + q.offset;
        const int p_odd = (int)(top & 1), q_odd = (int)(left & 1);
        const int height = (p_odd + tile.rows - 1) / 2 + p_half;
        const int breadth = ((q_odd + tile.columns - 1) / 2 + q_half) * width, area = height * breadth;
        real* low = windows + 4 * area;
        real* high = low + tile.rows * breadth;
#pragma unroll 1
        for (int band = 0; band < 4; ++band) {
            const real* source = band == 0 ? aa : band == 1 ? ad : band == 2 ? da : dd;
            load_window(source + tile.item * p.n * q.n * width, EDGES(p), EDGES(q), width, (top >> 1) - p_half + 1,
                        (left >> 1) - q_half + 1, height, breadth, windows + band * area);
        }
        __syncthreads();
        FOR_EACH_CELL(tile.rows, breadth) {
            real a = 0, d = 0;
            const real* from = windows + ((r + p_odd) / 2 + p_half - 1) * breadth + c;
            for (int j = (r + p_odd) % 2; j < 2 * p_half; j += 2, from -= breadth) {
                a += p_lo[j] * from[0] + p_hi[j] * from[2 * area];
                d += p_lo[j] * from[area] + p_hi[j] * from[3 * area];
            }
            low[i] = a, high[i] = d;
        }
        __syncthreads();
        FOR_EACH_CELL(tile.rows, tile.columns * width) {
            real sum = 0;
            int from = r * breadth + ((c / width + q_odd) / 2 + q_half - 1) * width + c % width;
            for (int j = (c / width + q_odd) % 2; j < 2 * q_half; j += 2, from -= width) {
                sum += q_lo[j] * low[from] + q_hi[j] * high[from];
            }
            y[((tile.item * p.size + tile.row + r) * q.size + tile.column) * width + c] = sum;
        }
        __syncthreads();
    }
}
