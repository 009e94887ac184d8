// Take a row, or a tile of a long one, through several levels in shared memory. A block has one.
// Compiled for filters of TAPS taps and samples of WIDTH numbers.

constexpr int kLevels = MOST_LEVELS, kThreads = ROW_THREADS;
static_assert(kThreads % (2 * WIDTH) == 0, "a thread keeps its place in a pair of samples");

// Where the blocks' parts of an array begin, in numbers.
struct Parts {
    real* first;
    int64 row_stride, tile_stride;
};

// One level. Its window begins `lead` samples before the line, and has `span` samples.
struct Stage {
    Edges edges;
    Parts detail;
    int size, lead, span, phase;  // in synthesis, output 0 is this sample of a pair
};

struct Program {
    Stage stages[kLevels];
    Parts signal, approximation;
    int64 tiles;
    int levels, buffers[2];  // numbers in each half of the two buffers, which the levels use in turn
};

struct Block {
    int64 row, tile;

    __device__ __forceinline__ explicit Block(int64 tiles) { row = divide(blockIdx.x, tiles, tile); }
    __device__ __forceinline__ real* of(const Parts& parts) const {
        return parts.first + row * parts.row_stride + tile * parts.tile_stride;
    }
};

// Copy `count` numbers. This thread's first goes `to`, and each next one `step` further. Four loads are in flight at
// once.
__device__ __forceinline__ void load_line(const real* from, int count, real* to, int step) {
    from += threadIdx.x;
#pragma unroll 1
    for (int left = count - threadIdx.x; left > 0; left -= 4 * kThreads, from += 4 * kThreads, to += 4 * step) {
        real values[4];
#pragma unroll
        for (int i = 0; i < 4; ++i) values[i] = i * kThreads < left ? AT(from + i * kThreads) : 0;
#pragma unroll
        for (int i = 0; i < 4; ++i) {
            if (i * kThreads < left) AT(to + i * step) = values[i];
        }
    }
}

// Fill the part of a window that is outside the line. place(i) is where number i of the window lies.
template <typename Place>
__device__ __forceinline__ void continue_line(const Stage& stage, Place place) {
    const int n = (int)stage.edges.n;
#pragma unroll 1
    for (int i = threadIdx.x; i < (stage.span - n) * WIDTH; i += kThreads) {
        const int at = i / WIDTH + (i / WIDTH < stage.lead ? 0 : n), c = i % WIDTH;
        *place(at * WIDTH + c) =
            stage.edges.sample(at - stage.lead, [&](int64 j) { return *place(((int)j + stage.lead) * WIDTH + c); });
    }
}

// In analysis a window's even and odd samples lie in the two halves of a buffer, so that threads read neighbours.
__device__ __forceinline__ real* sorted(real* buffer, int half, unsigned i) {
    return buffer + i / WIDTH % 2 * half + i / (2 * WIDTH) * WIDTH + i % WIDTH;
}

template <bool Continued>
__device__ __forceinline__ void analyze_line(const Program& program, const Weights<TAPS>& weights) {
    SHARED_MEMORY(memory);
    const Block block(program.tiles);
    real *buffer = memory, *other = memory + 2 * program.buffers[0];
    int half = program.buffers[0], other_half = program.buffers[1];
    load_line(block.of(program.signal), (int)program.stages[0].edges.n * WIDTH,
              sorted(buffer, half, program.stages[0].lead * WIDTH + threadIdx.x), kThreads / 2);
#pragma unroll 1
    for (int level = 0; level < program.levels; ++level) {
        const Stage& stage = program.stages[level];
        __syncthreads();
        if (Continued) {
            continue_line(stage, [=](int i) { return sorted(buffer, half, i); });
            __syncthreads();
        }
        const bool last = level + 1 == program.levels;
        const real *even = buffer + threadIdx.x, *odd = even + half;
        real *detail = block.of(stage.detail) + threadIdx.x,
             *approximation = block.of(program.approximation) + threadIdx.x;
        real* next = sorted(other, other_half, program.stages[last ? level : level + 1].lead * WIDTH + threadIdx.x);
#pragma unroll 1
        for (int i = 0; i < stage.size * WIDTH - (int)threadIdx.x; i += kThreads, next += kThreads / 2) {
            real x[TAPS];
#pragma unroll
            for (int j = 0; j < TAPS; ++j) x[j] = AT((j % 2 ? odd : even) + i + j / 2 * WIDTH);
            const real low = weighted(weights.of[0], [&](int j) { return x[j]; });
            AT(detail + i) = weighted(weights.of[1], [&](int j) { return x[j]; });
            if (last) AT(approximation + i) = low;
            else AT(next) = low;
        }
        real* const used = buffer;
        const int used_half = half;
        buffer = other, half = other_half, other = used, other_half = used_half;
    }
}

// In synthesis the two halves of a buffer hold the windows of the two bands.
template <bool Continued>
__device__ __forceinline__ void synthesize_line(const Program& program, const Weights<TAPS>& both) {
    SHARED_MEMORY(memory);
    const Block block(program.tiles);
    real *buffer = memory, *other = memory + 2 * program.buffers[0];
    int half = program.buffers[0], other_half = program.buffers[1];
    load_line(block.of(program.approximation), (int)program.stages[0].edges.n * WIDTH,
              buffer + program.stages[0].lead * WIDTH + threadIdx.x, kThreads);
#pragma unroll 1
    for (int level = 0; level < program.levels; ++level) {
        const Stage& stage = program.stages[level];
        load_line(block.of(stage.detail), (int)stage.edges.n * WIDTH, buffer + half + stage.lead * WIDTH + threadIdx.x,
                  kThreads);
        __syncthreads();
        if (Continued) {
            continue_line(stage, [=](int i) { return buffer + i; });
            continue_line(stage, [=](int i) { return buffer + half + i; });
            __syncthreads();
        }
        const bool last = level + 1 == program.levels;
        const unsigned sample = threadIdx.x / WIDTH + stage.phase;
        real weights[TAPS];
        pick_weights(both, sample % 2, weights);
        const real* low = buffer + sample / 2 * WIDTH + threadIdx.x % WIDTH;
        real* y = last ? block.of(program.signal) : other + program.stages[level + 1].lead * WIDTH;
#pragma unroll 1
        for (unsigned i = threadIdx.x; i < (unsigned)stage.size * WIDTH; i += kThreads, low += kThreads / 2)
            AT(y + i) = weighted(weights, [&](int j) { return AT(low + j % 2 * half + j / 2 * WIDTH); });
        real* const used = buffer;
        const int used_half = half;
        buffer = other, half = other_half, other = used, other_half = used_half;
    }
}

#define LINE_KERNEL(name, function)                                                                         \
    extern "C" __global__ void name(const __grid_constant__ Program program, const Weights<TAPS> weights) { \
        function(program, weights);                                                                         \
    }

LINE_KERNEL(analyze_rows, analyze_line<true>)
LINE_KERNEL(analyze_tiles, analyze_line<false>)
LINE_KERNEL(synthesize_rows, synthesize_line<true>)
LINE_KERNEL(synthesize_tiles, synthesize_line<false>)
