// Instantiate every kernel. The build compiles this once for each instruction set, named by XWAVE_SET.

#include "butterflies.hpp"
#include "chessboard.hpp"
#include "coherence.hpp"
#include "combination.hpp"
#include "diamond.hpp"
#include "dots.hpp"
#include "fold.hpp"
#include "fourier.hpp"
#include "halves.hpp"
#include "ladder.hpp"
#include "lanes.hpp"
#include "lifting.hpp"
#include "lines.hpp"
#include "mixing.hpp"
#include "rows.hpp"
#include "shrinkage.hpp"
#include "stencil.hpp"
#include "wiener_gradients.hpp"

#define XWAVE_QUOTE(word) #word
#define XWAVE_NAME(macro) XWAVE_QUOTE(macro)

namespace xwave {
namespace {

template <class V, int G, int Taps>
constexpr void fill_lines(Kernels<Real<V>>& table, int slot) {
    if constexpr (lanes<V> >= 2 * G) {
        table.lines[G - 1][0][slot] = filter_lines<V, G, false, Taps>;
        table.lines[G - 1][1][slot] = filter_lines<V, G, true, Taps>;
    }
}

template <class V, int Taps>
constexpr void fill_slot(Kernels<Real<V>>& table, int slot) {
    constexpr int kOfColours = Taps <= 8 ? Taps : 0;  // more lengths would only slow the build
    table.rows[slot] = filter_rows<V, Taps>;
    fill_lines<V, 1, Taps>(table, slot), fill_lines<V, 2, Taps>(table, slot);
    fill_lines<V, 3, kOfColours>(table, slot), fill_lines<V, 4, kOfColours>(table, slot);
}

template <class V, int G>
constexpr void fill_diamonds(Kernels<Real<V>>& table) {
    table.move_image[G > 1][0] = move_image<V, false, G == 1>, table.move_image[G > 1][1] = move_image<V, true, G == 1>;
    auto& [upright, turned] = table.diamond[G > 1];
    upright[0] = diamond<V, G, false, false>, upright[1] = diamond<V, G, false, true>;
    turned[0] = diamond<V, G, true, false>, turned[1] = diamond<V, G, true, true>;
}

// `Common` lists the filter lengths that get kernels of their own.
template <class V, int... Common>
constexpr Kernels<Real<V>> table_with() {
    Kernels<Real<V>> table{};
    for (int slot = 0; slot < kLengthSlots; ++slot) fill_slot<V, 0>(table, slot);
    (fill_slot<V, Common>(table, Common / 2), ...);
    table.lanes = lanes<V>;
    table.sum_rows = sum_rows<V>;
    table.fold = fold<V>;
    table.dots = dots<V>;
    table.halves[0] = {widen<false>, narrow<false>, round_in_place<false>};
    table.halves[1] = {widen<true>, narrow<true>, round_in_place<true>};
    table.gather = transpose_items<V, true>;
    table.scatter = transpose_items<V, false>;
    table.shrink[0] = shrink<V>, table.shrink[1] = shrink_complex<V>;
    table.shrink_gradient = shrink_gradient<V>;
    table.soften = soften<V>;
    table.energy = energy<V>;
    table.sift = sift<V>, table.find_size = find_size<V>;
    table.butterflies[0] = butterflies<V, false>, table.butterflies[1] = butterflies<V, true>;
    table.shrink_trees = shrink_trees<V>;
    table.block_means[0] = block_means<V, 2>, table.weigh_blocks[0] = weigh_blocks<V, 2>;
    table.block_means[1] = block_means<V, 4>, table.weigh_blocks[1] = weigh_blocks<V, 4>;
    table.block_means[2] = block_means<V, 8>, table.weigh_blocks[2] = weigh_blocks<V, 8>;
    table.blend = blend<V>;
    table.shrink_trees_gradient = shrink_trees_gradient<V>;
    table.weigh_blocks_gradient[0] = weigh_blocks_gradient<V, 2>;
    table.weigh_blocks_gradient[1] = weigh_blocks_gradient<V, 4>;
    table.weigh_blocks_gradient[2] = weigh_blocks_gradient<V, 8>;
    table.quotient_gradient = quotient_gradient<V>;
    table.combine = combine<V>, table.mirror = mirror<V>;
    table.onto_grid = onto_grid<Real<V>>, table.from_grid = from_grid, table.ratios = ratios<Real<V>>;
    table.filter_block = filter_block<V>;
    table.transposed_block = transposed_block<V>;
    table.stencil = stencil<V>;
    table.move_bands[0] = move_bands<V, false>, table.move_bands[1] = move_bands<V, true>;
    fill_diamonds<V, 1>(table), fill_diamonds<V, lanes<V>>(table);
    table.mix = mix<V>;
    table.ladder_down[0] = ladder_down<V, 2>, table.ladder_down[1] = ladder_down<V, 4>;
    table.ladder_along[0][0] = ladder_along<V, 2, false>, table.ladder_along[0][1] = ladder_along<V, 2, true>;
    table.ladder_along[1][0] = ladder_along<V, 4, false>, table.ladder_along[1][1] = ladder_along<V, 4, true>;
    table.add_pairs = add_pairs<V>;
    table.scale = scale<V>;
    table.deal[0][0] = deal<V, 2, false>, table.deal[0][1] = deal<V, 2, true>;
    table.deal[1][0] = deal<V, 4, false>, table.deal[1][1] = deal<V, 4, true>;
    table.deal[2][0] = deal<V, 8, false>, table.deal[2][1] = deal<V, 8, true>;
    return table;
}

template <class V>
#ifdef XWAVE_FEW_LENGTHS  // all lengths come from one template, and under the sanitizers each is slow to compile
constexpr Kernels<Real<V>> kTable = table_with<V, 2, 12>();
#else
constexpr Kernels<Real<V>> kTable = table_with<V, 2, 4, 6, 8, 10, 12, 16>();
#endif

}  // namespace

// A constant, so that no code of this instruction set runs before the machine is known to have it.
constexpr InstructionSet XWAVE_SET{XWAVE_NAME(XWAVE_SET), kTable<Floats>, kTable<Doubles>};

}  // namespace xwave
