// Return the sum of a value from each thread of the block, the same at every run. All threads must call this,
// with a barrier before the next call.
INLINE real sum_in_block(real value) {
    __shared__ real values[kThreads];
    values[threadIdx.x] = value;
    UNROLLED for (int half = kThreads / 2; half; half /= 2) {
        __syncthreads();
        if ((int)threadIdx.x < half) values[threadIdx.x] += values[threadIdx.x + half];
    }
    __syncthreads();
    return values[0];
}

// Return the magnitude of element i of a contiguous array whose elements have kParts numbers.
INLINE real size_of(const real* x, Index i) { return kParts == 2 ? hypot(x[2 * i], x[2 * i + 1]) : fabs(x[i]); }
