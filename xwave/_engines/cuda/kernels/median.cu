// `MedianSize` of each item of kBands bands, whose items are contiguous and have kAxes axes.
//
// Positive numbers are ordered like their bits, so the two middle ones are found kStep bits at a time, without sorting.
// One block does all passes of an item. If the items are kDivided among blocks, a launch does one pass: each block adds
// its counts to those of its item, and the last to arrive takes the step.

typedef unsigned long long Bits;
constexpr int kBins = 1 << kStep, kBits = 8 * sizeof(real) - 1, kInGroup = kBins / 32;
constexpr int kUneven = 2 * kBins, kWithin = kUneven + 1, kCounts = kUneven + 2;

// For each middle value, the bits that are known, and its rank among the numbers that share them.
struct Search {
    Bits prefixes[2];
    unsigned ranks[2], is_noise, arrived;
};

struct Progress {
    Search search;
    unsigned counts[kCounts];
};

struct Arguments {
    const real *details[kBands], *approximations[kBands];
    real* medians;
    Progress* progress;  // of each band and item; it starts as zeros
    real tolerances[kBands + kBands % 2];
    Divisor parts, items;
    Index first_pass, last_pass, reaches[kAxes], centred[kAxes];
    Walk<kAxes> shapes[kBands];
};

INLINE Bits bits_of(float x) { return (unsigned)__float_as_int(x); }
INLINE Bits bits_of(double x) { return __double_as_longlong(x); }
INLINE real from_bits(Bits bits) { return sizeof(real) == 4 ? __int_as_float(bits) : __longlong_as_double(bits); }

struct Item {
    const Arguments& a;
    const Walk<kAxes>& shape;
    const real *detail, *approximation;
    real tolerance;

    INLINE real flat(Index i) const { return tolerance * size_of(approximation, i); }

    // Tell whether a detail has others that are not flat on all sides.
    INLINE bool is_surrounded(Index i) const {
        Index at[kAxes], stride = 1;
        shape.locate(i, at);
        bool surrounded = true;
        UNROLLED for (int axis = 0; axis < kAxes; stride *= shape.extents[axis++].n) {
            const Index n = shape.extents[axis].n;
            Index reach;
            shape.extents[axis].divide(a.reaches[axis], reach);
            UNROLLED for (int side = 0; side < 2; ++side) {
                const Index moved = at[axis] + (side ? reach : n - reach), to = moved < n ? moved : moved - n;
                const Index j = i + (to - at[axis]) * stride;
                surrounded &= to == a.centred[axis] || to == n - 1 - a.centred[axis] || size_of(detail, j) > flat(j);
            }
        }
        return surrounded;
    }

    // Count the values of the bits from `shift` to `known`. While both searches agree, the first counts for both.
    INLINE void count(Index part, const Search& search, int shift, int known, unsigned* counts) const {
        unsigned uneven = 0, within = 0;
        for (Index i = thread_number(part); i < shape.count; i += a.parts.n * kThreads) {
            const real size = size_of(detail, i), limit = flat(i);
            if (size <= limit || size == 0) continue;
            const Bits bits = bits_of(size), prefix = bits >> known, bin = (bits - (prefix << known)) >> shift;
            if (prefix == search.prefixes[0]) atomicAdd(counts + bin, 1u);
            else if (prefix == search.prefixes[1]) atomicAdd(counts + kBins + bin, 1u);
            if (known == kBits && size > limit) ++uneven, within += is_surrounded(i);
        }
        if (uneven) atomicAdd(counts + kUneven, uneven), atomicAdd(counts + kWithin, within);
    }
};

// Give each search its next `width` bits.
INLINE void choose(Search& search, const unsigned* counts, int width, bool is_first) {
    __shared__ unsigned groups[2][32];
    const int s = threadIdx.x / 32, lane = threadIdx.x % 32;
    const unsigned* bins = counts + (s == 1 && search.prefixes[0] != search.prefixes[1] ? kBins : 0);
    if (s < 2) {
        unsigned sum = 0;
        for (int i = 0; i < kInGroup; ++i) sum += bins[lane * kInGroup + (i + lane) % kInGroup];  // in different banks
        groups[s][lane] = sum;
    }
    __syncthreads();
    if (s < 2 && lane == 0) {
        unsigned total = 0;
        for (int g = 0; g < 32; ++g) total += groups[s][g];
        unsigned rank = is_first ? (total - 1 + s) / 2 : search.ranks[s], bin = 0;
        for (; total && rank >= groups[s][bin / kInGroup]; bin += kInGroup) rank -= groups[s][bin / kInGroup];
        for (; total && rank >= bins[bin]; ++bin) rank -= bins[bin];
        search.ranks[s] = rank, search.prefixes[s] = (search.prefixes[s] << width) + bin;
        if (is_first && s == 0) search.is_noise = 4ull * counts[kWithin] >= counts[kUneven];
    }
    __syncthreads();
}

// Add a block's counts to the item's. The last block takes them all, and leaves zeros.
INLINE bool is_last_to_arrive(Progress& progress, unsigned* counts, unsigned parts) {
    __shared__ bool is_last;
    for (int i = threadIdx.x; i < kCounts; i += kThreads) {
        if (counts[i]) atomicAdd(progress.counts + i, counts[i]);
    }
    __threadfence();
    __syncthreads();
    if (threadIdx.x == 0) is_last = atomicAdd(&progress.search.arrived, 1u) == parts - 1;
    __syncthreads();
    if (!is_last) return false;
    __threadfence();
    for (int i = threadIdx.x; i < kCounts; i += kThreads) counts[i] = atomicExch(progress.counts + i, 0u);
    __syncthreads();
    return true;
}

INLINE void run(const Arguments& a) {
    __shared__ unsigned counts[kCounts];
    __shared__ Search search;
    Index part, number;
    const Index row = a.parts.divide(blockIdx.x, part), band = a.items.divide(row, number);
    const Index start = number * a.shapes[band].count * kParts;
    const Item item{a, a.shapes[band], a.details[band] + start, a.approximations[band] + start, a.tolerances[band]};
    if (threadIdx.x == 0) search = kDivided ? a.progress[row].search : Search{}, search.arrived = 0;
    for (int pass = a.first_pass; pass < a.last_pass; ++pass) {
        const int known = kBits - pass * kStep, shift = max(known - kStep, 0);
        for (int i = threadIdx.x; i < kCounts; i += kThreads) counts[i] = 0;
        __syncthreads();
        item.count(part, search, shift, known, counts);
        __syncthreads();
        if (kDivided && !is_last_to_arrive(a.progress[row], counts, a.parts.n)) return;
        choose(search, counts, known - shift, pass == 0);
    }
    if (threadIdx.x) return;
    if (kDivided) a.progress[row].search = search;
    a.medians[row] = search.is_noise ? from_bits(search.prefixes[0]) / 2 + from_bits(search.prefixes[1]) / 2 : 0;
}
