// The tables of kernels/fourier.hpp, laid out for the lanes of an instruction set.

#pragma once

#include "../infra/scratch.hpp"
#include "../kernels/kernels.hpp"

namespace xwave {

template <class T>
class FourierTables {
  public:
    Fourier<T> tables;

    // `roots` holds e^(2πi·j/size). The size is a power of 2, and at least the lanes.
    FourierTables(const T* roots, Index size, Index lanes) {
        const Index q = size / lanes;
        const auto vectors = [&](Scratch<T>& scratch, Index count, Index step) {
            T* to = scratch.room(2 * lanes * count);
            for (Index k = 0; k < count; ++k) {
                for (Index p = 0; p < lanes; ++p) {
                    const T* root = roots + 2 * (k * step * p & (size - 1));
                    to[2 * k * lanes + p] = root[0], to[(2 * k + 1) * lanes + p] = root[1];
                }
            }
            return to;
        };
        T* few = roots_.room(2 * q);
        Index* reversed = reversed_.room(q);
        for (Index k = 0; k < q; ++k) {
            few[2 * k] = roots[2 * k * lanes], few[2 * k + 1] = roots[2 * k * lanes + 1];
            reversed[k] = k ? reversed[k / 2] / 2 + k % 2 * (q / 2) : 0;
        }
        tables = {size, vectors(coarse_, lanes, q), vectors(fine_, q, 1), few, reversed};
    }

  private:
    Scratch<T> coarse_, fine_, roots_;
    Scratch<Index> reversed_;
};

}  // namespace xwave
