// Find the two middle values of the positive numbers in each row, a byte of their bits at a time and without sorting.

typedef unsigned long long Bits;
constexpr int kBins = 256;

// The search for one value: the bytes that are known, and its rank among the numbers that share them.
struct Search {
    Bits prefix, rank, total;
};

// Positive numbers are ordered like their bits.
__device__ __forceinline__ Bits bits_of(float x) { return (unsigned)__float_as_int(x); }
__device__ __forceinline__ Bits bits_of(double x) { return __double_as_longlong(x); }

// Count the values of the next byte, for two searches a row. `blocks` blocks share a row.
extern "C" __global__ void count_bytes(const real* __restrict__ sizes, int64 columns, int64 blocks, int64 shift,
                                       const Search* searches, Bits* counts) {
    __shared__ unsigned local[2 * kBins];
    int64 part;
    const int64 row = divide(blockIdx.x, blocks, part);
    for (int i = threadIdx.x; i < 2 * kBins; i += blockDim.x) local[i] = 0;
    __syncthreads();
    const Bits prefixes[] = {searches[2 * row].prefix, searches[2 * row + 1].prefix};
    for (int64 i = part * blockDim.x + threadIdx.x; i < columns; i += blocks * blockDim.x) {
        const Bits bits = bits_of(sizes[row * columns + i]), leading = bits >> shift;
        for (int s = 0; s < 2; ++s) {
            if (bits && leading / kBins == prefixes[s]) atomicAdd(local + s * kBins + leading % kBins, 1u);
        }
    }
    __syncthreads();
    for (int i = threadIdx.x; i < 2 * kBins; i += blockDim.x) {
        if (local[i]) atomicAdd(counts + 2 * row * kBins + i, (Bits)local[i]);
    }
}

// Give each search its next byte, and clear the counts.
extern "C" __global__ void choose_bytes(int64 count, int64 first, Search* searches, Bits* counts) {
    const int64 s = (int64)blockIdx.x * blockDim.x + threadIdx.x;
    if (s >= count) return;
    Search search = searches[s];
    Bits* bins = counts + s * kBins;
    for (int i = 0; first && i < kBins; ++i) search.total += bins[i];
    if (first && search.total) search.rank = (search.total - 1 + s % 2) / 2;
    int byte = 0;
    for (; search.total && search.rank >= bins[byte]; ++byte) search.rank -= bins[byte];
    search.prefix = search.prefix * kBins + byte;
    searches[s] = search;
    for (int i = 0; i < kBins; ++i) bins[i] = 0;
}
