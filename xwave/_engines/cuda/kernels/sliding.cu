// Each thread slides a window of registers down one column, for PAIRS pairs of outputs.
// Compiled for filters of TAPS taps.

constexpr int kThreads = TILE_THREADS;
constexpr int kInputs = 2 * PAIRS + TAPS - 2;

// Call emit(k, first, second) for each pair k of outputs, which reads input(2k) to input(2k + TAPS - 1).
// Tiles on an edge are few, and keep their loop rolled.
template <bool Interior, typename Input, typename Emit>
__device__ __forceinline__ void slide(const Weights<TAPS>& weights, Input input, Emit emit) {
    real window[TAPS] = {};
#pragma unroll(Interior ? kInputs / 2 : 1)
    for (int k = 1 - TAPS / 2; k < PAIRS; ++k) {
#pragma unroll
        for (int j = 0; j < TAPS - 2; ++j) window[j] = window[j + 2];
        window[TAPS - 2] = input(2 * k + TAPS - 2), window[TAPS - 1] = input(2 * k + TAPS - 1);
        const auto held = [&](int j) { return window[j]; };
        if (k >= 0) emit(k, weighted(weights.of[0], held), weighted(weights.of[1], held));
    }
}

// One axis of a pass. Pair 0 of its outputs reads from sample `start`, and in synthesis begins at output -phase.
struct Axis {
    Edges edges;
    int64 size, start, tiles, phase;

    __device__ __forceinline__ bool holds(int64 first, int count) const {
#ifdef ONLY_INTERIOR  // for counting instructions
        return true;
#else
        return first >= 0 && first + count <= edges.n;
#endif
    }
};
