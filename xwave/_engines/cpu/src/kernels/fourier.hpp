// Multiply two spectra and transform back, touching only the bins where one of them lives.
//
// With W lanes and M = W·Q outputs, y[W·q + p] = Σ_k' e^(2πi·k'q/Q) · e^(2πi·k'p/M) · Σ_m Y[k' + Q·m] · e^(2πi·mp/W).
// Lane p holds phase p. So the transform of size Q never mixes lanes, and its outputs are already in order.

#pragma once

#include "../infra/shuffles.hpp"
#include "kernels.hpp"

namespace xwave {
namespace {

template <class V>
struct Complex {
    V re, im;

    XWAVE_INLINE static Complex all(const Real<V>* number) { return {splat<V>(number[0]), splat<V>(number[1])}; }
    XWAVE_INLINE Complex operator+(Complex b) const { return {re + b.re, im + b.im}; }
    XWAVE_INLINE Complex operator-(Complex b) const { return {re - b.re, im - b.im}; }
    XWAVE_INLINE Complex operator*(Complex b) const { return {fma(re, b.re, -(im * b.im)), fma(re, b.im, im * b.re)}; }
    XWAVE_INLINE Complex plus(Complex a, Complex b) const {
        return {fma(-a.im, b.im, fma(a.re, b.re, re)), fma(a.im, b.re, fma(a.re, b.im, im))};
    }
};

// Lane i of each complex number, which is two lanes, comes from its lane (i & Keep) ^ Flip.
template <int Keep, int Flip>
struct WithinPairs {
    static constexpr int from(int i) { return (i & ~1) + ((i & Keep) ^ Flip); }
};

template <int W>
struct OddFromSecond {
    static constexpr int from(int i) { return i % 2 * W + i; }
};

// sums = a · b, or sums += a · b, over `count` complex numbers.
template <class V>
inline void multiply(const Real<V>* a, const Real<V>* b, Real<V>* sums, Index count, bool add) {
    once_each<V>(2 * count, [=](auto place) XWAVE_INLINE {
        const V x = place.get(a), y = place.get(b), im = shuffle<WithinPairs<0, 1>>(x, x);
        const V rest = fma(shuffle<WithinPairs<0, 0>>(x, x), y, add ? place.get(sums) : V{});
        place.put(sums, fma(shuffle<OddFromSecond<lanes<V>>>(-im, im), shuffle<WithinPairs<1, 1>>(y, y), rest));
    });
}

// Join four transforms of length n, in bit-reversed order, at frequency k. roots[2j] is e^(2πi·j/4n) for j = k·step.
template <class V>
XWAVE_INLINE inline void butterfly(Complex<V>* x, Index n, Index k, const Real<V>* roots, Index step) {
    Complex<V> a = x[k], c = x[k + n], b = x[k + 2 * n], d = x[k + 3 * n];
    if (k) {
        b = b * Complex<V>::all(roots + 2 * k * step);
        c = c * Complex<V>::all(roots + 4 * k * step);
        d = d * Complex<V>::all(roots + 6 * k * step);
    }
    const Complex<V> even = a + c, odd = b + d, difference = a - c, turned{d.im - b.im, b.re - d.re};
    x[k] = even + odd, x[k + n] = difference + turned, x[k + 2 * n] = even - odd, x[k + 3 * n] = difference - turned;
}

template <class V, int N>
XWAVE_INLINE inline void small_transform(Complex<V>* x, const Real<V>* roots, Index step) {
    if constexpr (N == 2) {
        const Complex<V> a = x[0], b = x[1];
        x[0] = a + b, x[1] = a - b;
    } else if constexpr (N > 2) {
        XWAVE_UNROLL
        for (int i = 0; i < 4; ++i) small_transform<V, N / 4>(x + i * N / 4, roots, 4 * step);
        XWAVE_UNROLL
        for (int k = 0; k < N / 4; ++k) butterfly(x, N / 4, k, roots, step);
    }
}

// Transform n vectors, given in bit-reversed order. Going depth first keeps each part in the nearest cache.
template <class V>
void transform(Complex<V>* x, Index n, const Real<V>* roots, Index step) {
    if (n == 16) return small_transform<V, 16>(x, roots, step);
    if (n == 8) return small_transform<V, 8>(x, roots, step);
    if (n == 2) return small_transform<V, 2>(x, roots, step);
    if (n == 1) return;
    for (Index i = 0; i < 4; ++i) transform(x + i * n / 4, n / 4, roots, 4 * step);
    for (Index k = 0; k < n / 4; ++k) butterfly(x, n / 4, k, roots, step);
}

template <class V>
void filter_block(const Fourier<Real<V>>& tables, const Block<Real<V>>& given) {
    constexpr int W = lanes<V>;
    const Block<Real<V>> job = given;
    const Index size = tables.size, q = size / W, live = least(job.width, size);
    // Bins that are `size` apart alias, which decimates the output.
    for (Index k = 0, run; k < job.width; k += run) {
        const Index bin = (job.start + k) % job.bins;
        run = least(least(job.width - k, job.bins - bin), size - k % size);
        multiply<V>(job.signal + 2 * bin, job.row + 2 * k, job.folded + 2 * (k % size), run, k >= size);
    }
    auto* x = reinterpret_cast<Complex<V>*>(job.work);
    const auto *coarse = reinterpret_cast<const Complex<V>*>(tables.coarse),
               *fine = reinterpret_cast<const Complex<V>*>(tables.fine);
    const int shift = __builtin_ctzll(q);
    for (Index j = 0; j < q; ++j) {
        const Index k = (job.start + j) & (q - 1);
        Complex<V> sum{};
        for (Index i = j, m = (job.start + j) >> shift; i < live; i += q, ++m) {
            sum = sum.plus(Complex<V>::all(job.folded + 2 * i), coarse[m & (W - 1)]);
        }
        x[tables.reversed[k]] = j < live ? sum * fine[k] : sum;
    }
    transform(x, q, tables.roots, 1);
    if (job.real) {
        return once_each<V>(job.count, [&](auto place) XWAVE_INLINE { place.put(job.out, x[place.at / W].re); });
    }
    once_each<V>(2 * job.count, [&](auto place) XWAVE_INLINE {
        const Complex<V> y = x[place.at / (2 * W)];
        place.put(job.out, place.at & W ? shuffle<Weave<W, 1, W>>(y.re, y.im) : shuffle<Weave<W, 1, 0>>(y.re, y.im));
    });
}

// Lane i of the result is the sum of the lanes of parts[i].
template <int N, class V>
XWAVE_INLINE inline V totals(const V* parts) {
    if constexpr (N == 1) return parts[0];
    else return add_neighbours<1>(totals<N / 2>(parts), totals<N / 2>(parts + N / 2));
}

// The steps of `filter_block` in reverse order. The transform is its own transpose.
template <class V>
void transposed_block(const Fourier<Real<V>>& tables, const TransposedBlock<Real<V>>& given) {
    constexpr int W = lanes<V>;
    const TransposedBlock<Real<V>> job = given;
    const Index size = tables.size, q = size / W, live = least(job.width, size);
    const Index numbers = job.real ? job.count : 2 * job.count;
    const auto read = [&](Index at) XWAVE_INLINE {
        prefetch(job.in + least(at, numbers), 2 * kRowsAhead);
        return at + W <= numbers ? load<V>(job.in + at) : at < numbers ? load_some(job.in + at, numbers - at) : V{};
    };
    auto* x = reinterpret_cast<Complex<V>*>(job.work);
    for (Index j = 0; j < q; ++j) {
        if (job.real) {
            x[tables.reversed[j]] = {read(j * W), V{}};
            continue;
        }
        V re = read(2 * j * W), im = read(2 * j * W + W);
        part_numbers(re, im);
        x[tables.reversed[j]] = {re, job.conjugated ? -im : im};
    }
    transform(x, q, tables.roots, 1);
    const auto *coarse = reinterpret_cast<const Complex<V>*>(tables.coarse),
               *fine = reinterpret_cast<const Complex<V>*>(tables.fine);
    for (Index j = 0; j < least(live, q); ++j) {
        const Index k = (job.start + j) & (q - 1);
        x[k] = x[k] * fine[k];
    }
    const int shift = __builtin_ctzll(q);
    for (Index i = 0; i < live; i += W / 2) {
        V parts[W];
        XWAVE_UNROLL
        for (int j = 0; j < W / 2; ++j) {
            const Index bin = job.start + i + j;
            const Complex<V> product = x[bin & (q - 1)] * coarse[bin >> shift & (W - 1)];
            parts[2 * j] = product.re, parts[2 * j + 1] = product.im;
        }
        store(job.folded + 2 * i, totals<W>(parts));
    }
    for (Index k = 0, run; k < job.width; k += run) {
        const Index bin = (job.start + k) % job.bins;
        run = least(least(job.width - k, job.bins - bin), size - k % size);
        multiply<V>(job.folded + 2 * (k % size), job.row + 2 * k, job.sums + 2 * bin, run, true);
    }
}

}  // namespace
}  // namespace xwave
