// The ends of a signal, from the tables that edges.py makes. The formulas are those of `Pass`.

// Numbers that go through the same steps.
template <int N>
struct Pack {
    real of[N];
};

struct __align__(4) Term {
    short source, weight;
};

// The most that the samples outside a signal ask of a kernel.
enum Kind { kUnread, kZeros, kCopies, kMultiples, kSums };

// A sample, as a multiple of one inside the signal. In a mode of sums, that waits until it is read.
struct Place {
    Index at;
    real weight;
};

// A signal of length n. The terms of sample n + i are row i from `table` on, and those of sample -i are row -i.
struct Edges {
    Index n, table;

    INLINE Index source(Term term) const { return term.source + (term.source < 0 ? n : 0); }

    template <int K>
    INLINE Place place(const Term* terms, Index i) const {
        if (K == kUnread || K == kSums || is_below(i, n)) return {i, 1};
        if (K == kZeros) return {0, 0};
        const Term term = terms[table + (i < 0 ? i : i - n)];
        return {source(term), real(term.weight)};
    }

    // Return the sample at `place`, where read(i) is the pack at sample i of the signal.
    template <int K, class Read>
    INLINE auto sample(const Term* terms, Place place, Read read) const {
        using Values = decltype(read(0));
        constexpr int kCount = sizeof(Values) / sizeof(real);
        if constexpr (K == kUnread || K == kCopies) {
            return read(place.at);
        } else if constexpr (K != kSums) {
            Values values{};
            if (place.weight != 0) values = read(place.at);  // 0 * NaN is NaN
            UNROLLED for (int i = 0; i < kCount * (K == kMultiples); ++i) values.of[i] *= place.weight;
            return values;
        } else {  // the weights add up to 1, and differences from the first term keep a constant exact
            const bool inside = is_below(place.at, n);
            const Index row = table + kTermsInRow * (place.at < 0 ? place.at : place.at - n);
            const Values first = read(inside ? place.at : source(terms[row]));
            Values sum = first;
            ROLLED for (int t = 1; t < kTermsInRow && !inside; ++t) {
                const Term term = terms[row + t];
                if (term.weight == 0) continue;
                const Values other = read(source(term));
                UNROLLED for (int i = 0; i < kCount; ++i) sum.of[i] += term.weight * (other.of[i] - first.of[i]);
            }
            return sum;
        }
    }

    template <int K, class Read>
    INLINE real number(const Term* terms, Index i, Read read) const {
        return sample<K>(terms, place<K>(terms, i), [&](Index j) { return Pack<1>{{read(j)}}; }).of[0];
    }
};

// `Pass.fold`. The border of a signal of `size` samples is those before `low`, and those from `high` on. For each, an
// entry from `table` on says where its terms begin, and the next where they end.
struct Folds {
    Index size, low, high, table;

    INLINE Index border() const { return low + size - high; }
    INLINE Index on_border(Index number) const { return number < low ? number : number - low + high; }

    // Call add(j, weight) for each sample j outside the signal that is added to sample i.
    template <class Add>
    INLINE void for_each(const Term* terms, Index i, Add add) const {
        if (low <= i && i < high) return;
        const Index entry = table + (i < low ? i : i - high + low);
        ROLLED for (Index t = terms[entry].source; t < terms[entry + 1].source; ++t) {
            const Term term = terms[table + t];
            add(term.source + (term.source < 0 ? 0 : size), real(term.weight));
        }
    }
};
