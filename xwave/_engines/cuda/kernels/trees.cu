// `TreeShrink` on contiguous planes. One launch stores the energies, and one with kShrinks applies the gains.

struct Arguments {
    const real *trees[4], *parents[4];
    real *results[4], *energies;
    real floor, kinship, knee, unused;
    Walk<3> planes;
    Index parent_columns, parent_rows, shift;
};

// The real and imaginary parts of both complex details.
struct Details {
    real parts[4];

    INLINE Details(const real* const (&trees)[4], Index i) {
        real t[4];
        UNROLLED for (int k = 0; k < 4; ++k) t[k] = load(trees[k] + i) / 2;
        parts[0] = t[0] - t[3], parts[1] = t[2] + t[1], parts[2] = t[0] + t[3], parts[3] = t[2] - t[1];
    }

    INLINE real energy(int z) const { return parts[2 * z] * parts[2 * z] + parts[2 * z + 1] * parts[2 * z + 1]; }
};

INLINE Index clamped(Index i, Index n) { return i < 0 ? 0 : i < n ? i : n - 1; }

INLINE void shrink(const Arguments& a, Index i, Details own) {
    const Index columns = a.planes.extents[0].n, rows = a.planes.extents[1].n;
    Index at[3];
    a.planes.locate(i, at);
    real sums[2] = {};
    UNROLLED for (int r = 0; r < kWindow; ++r) {
        const real* row = a.energies + 2 * (at[2] * rows + clamped(at[1] + r - kWindow / 2, rows)) * columns;
        UNROLLED for (int c = 0; c < kWindow; ++c) {
            real energies[2];
            load_run<2>(row + 2 * clamped(at[0] + c - kWindow / 2, columns), energies);
            sums[0] += energies[0], sums[1] += energies[1];
        }
    }
    const Index row = at[2] * a.parent_rows + clamped((at[1] + a.shift) / 2, a.parent_rows);
    const Details parent =
        kParents ? Details(a.parents, row * a.parent_columns + clamped((at[0] + a.shift) / 2, a.parent_columns)) : own;
    real* y = own.parts;
    UNROLLED for (int z = 0; z < 2; ++z) {
        const real excess = sums[z] / (kWindow * kWindow) - a.floor,
                   joint = own.energy(z) + a.kinship * parent.energy(z);
        const real gain = 1 - 1 / ((excess < 0 ? 0 : excess) * joint / a.knee + 1);
        y[2 * z] *= gain, y[2 * z + 1] *= gain;
    }
    const real trees[] = {y[0] + y[2], y[1] - y[3], y[1] + y[3], y[2] - y[0]};
    UNROLLED for (int k = 0; k < 4; ++k) store(a.results[k] + i, trees[k]);
}

INLINE void run(const Arguments& a) {
    const Index i = thread_number();
    if (i >= a.planes.count) return;
    const Details own(a.trees, i);
    [[maybe_unused]] const real energies[] = {own.energy(0), own.energy(1)};
    if constexpr (kShrinks) shrink(a, i, own);
    else store_run<2>(a.energies + 2 * i, energies);
}
