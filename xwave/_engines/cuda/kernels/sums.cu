// Sums of products.

// Return sum + a * b. With two taps the product is rounded first: fused, it would leave a residue where Haar gives 0.
INLINE float rounded_product(float a, float b) { return __fmul_rn(a, b); }
INLINE double rounded_product(double a, double b) { return __dmul_rn(a, b); }
INLINE real add_term(real sum, real a, real b, Index taps) {
    return taps == 2 ? sum + rounded_product(a, b) : sum + a * b;
}

// The same for term j of a sum, of which the first has no `sum` before it.
INLINE real with_term(int j, real sum, real a, real b, int taps) {
    return j == 0 ? rounded_product(a, b) : add_term(sum, a, b, taps);
}
