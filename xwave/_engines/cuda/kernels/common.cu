// What all kernels share. The engine puts this before the file that it compiles, with REAL defined.
//
// Arrays are C-contiguous and real; a complex array is one whose innermost extent is doubled. Neighbouring threads
// touch neighbouring addresses. The formulas are those of `Pass` in plan/__init__.py.

typedef REAL real;
typedef long long int64;

// The tests define these two otherwise: to run on the host, and to record each access.
#ifndef SHARED_MEMORY
#define SHARED_MEMORY(name) extern __shared__ real name[]
#endif
#ifndef AT
#define AT(pointer) (*(pointer))
#endif

// A signal of length n, and the samples outside it, as plan/boundary.py describes them. Passed by value.
struct Edges {
    int64 n, before, after;
    const int64* sources;
    const real* weights;

    // Sample i of the continued signal, where read(j) is sample j of the signal. Past the table it is 0.
    template <typename Read>
    __device__ __forceinline__ real sample(int64 i, Read read) const {
        if (0 <= i && i < n) return read(i);
        if (i < -before || i >= n + after) return 0;
        const int64 row = EDGE_TERMS * (before + (i < 0 ? i : i - n));
        if (weights[row] == 0) return 0;  // 0 * NaN is NaN
        const real first = read(sources[row]);
        if (weights[row + 1] == 0) return weights[row] * first;
        real sum = first;  // the weights add up to 1
#pragma unroll 1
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

// Two outputs' weights for F inputs, passed by value. In analysis the outputs are the bands, and the inputs are
// consecutive samples. In synthesis the outputs are consecutive samples, and the inputs alternate between the bands.
template <int F>
struct Weights {
    real of[2][F];
};

template <int F, typename Input>
__device__ __forceinline__ real weighted(const real (&weights)[F], Input input) {
    real sum = 0;
#pragma unroll
    for (int j = 0; j < F; ++j) sum = add_term(sum, weights[j], input(j), F);
    return sum;
}

// The weights of one output, where that differs among threads.
template <int F>
__device__ __forceinline__ void pick_weights(const Weights<F>& both, int output, real (&weights)[F]) {
#pragma unroll
    for (int j = 0; j < F; ++j) weights[j] = output ? both.of[1][j] : both.of[0][j];
}
