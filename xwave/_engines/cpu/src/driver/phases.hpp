// Deal the samples of a continued line out to two dense runs, the even ones and the odd ones, or weave those.
//
// A filter then reads whole vectors of numbers, however few make a sample. A narrow sample moves as one block that may
// be wider than it, and the next sample overwrites the excess. So scratch needs `kWidestBytes` to spare.

#pragma once

#include <algorithm>
#include <cstring>

#include "program.hpp"

namespace xwave {

// Copy sample i of a line, which may lie outside it.
template <class T>
[[gnu::always_inline]] inline void copy_sample(const T* x, const Edges<T>& edges, Index width, Index i, T* to) {
    const bool inside = 0 <= i && i < edges.n;
    const Edge<T>* edge = inside ? nullptr : edge_at(edges, i);
    const T* from = inside ? x + i * width : edge && edges.form == Form::copies ? x + edge->index[0] * width : nullptr;
    if (from && width == 1) *to = *from;
    else if (from) std::copy_n(from, width, to);
    for (Index c = 0; !from && c < width; ++c) to[c] = edge ? edge_value(*edge, edges.form, x + c, width) : 0;
}

template <class T>
void copy_samples(const T* x, const Edges<T>& edges, Index width, Range window, T* to) {
    const Range inside{std::clamp(Index{0}, window.begin, window.end), std::clamp(edges.n, window.begin, window.end)};
    if (length(inside))
        std::copy_n(x + inside.begin * width, length(inside) * width, to + (inside.begin - window.begin) * width);
    for (const Range side : {Range{window.begin, inside.begin}, Range{inside.end, window.end}}) {
        for (Index i = side.begin; i < side.end; ++i) copy_sample(x, edges, width, i, to + (i - window.begin) * width);
    }
}

// Call step(copy, reach), where copy(to, from) moves a sample, and touches at most `reach` samples from there on.
template <class T, class Step>
void with_sample_copier(Index width, Step step) {
    const Index bytes = width * sizeof(T);
    const auto blocks = [&](auto size) {
        step([](T* to, const T* from) { std::memcpy(to, from, decltype(size)::value); }, ceil_div(size, bytes));
    };
    if (width == 1) blocks(std::integral_constant<Index, sizeof(T)>{});
    else if (bytes <= 16) blocks(std::integral_constant<Index, 16>{});
    else if (bytes <= 32) blocks(std::integral_constant<Index, 32>{});
    else if (bytes <= kWidestBytes) blocks(std::integral_constant<Index, kWidestBytes>{});
    else step([=](T* to, const T* from) { std::memcpy(to, from, bytes); }, 1);
}

// The window has an even length. Its odd samples go `pitch` numbers after the even ones.
template <class T>
void deal_samples(const Kernels<T>& kernels, const T* x, const Edges<T>& edges, Index width, Range window, T* to,
                  Index pitch) {
    with_sample_copier<T>(width, [&](auto copy, Index reach) {
        Index i = window.begin;
        const auto carefully = [&](Index stop) {
            for (; i < stop; i += 2, to += width)
                copy_sample(x, edges, width, i, to), copy_sample(x, edges, width, i + 1, to + pitch);
        };
        carefully(least(window.end, 0));
        const Index pairs = most(least(window.end, edges.n + 1 - reach) - i, 0) / 2;
        if (width == 1 && pairs >= kernels.lanes) {
            kernels.deal[0][0](x + i, to, pitch, pairs);
        } else {
            for (Index k = 0; k < pairs; ++k)
                copy(to + k * width, x + (i + 2 * k) * width),
                    copy(to + pitch + k * width, x + (i + 2 * k + 1) * width);
        }
        i += 2 * pairs, to += pairs * width;
        carefully(window.end);
    });
}

// Write the samples in `kept`, counted from the first even one, side by side at `y`.
template <class T>
void weave_samples(const T* from, Index pitch, Index width, Range kept, T* y) {
    with_sample_copier<T>(width, [&](auto copy, Index reach) {
        Index i = kept.begin;
        if (i % 2 && i < kept.end) std::copy_n(from + pitch + i++ / 2 * width, width, y), y += width;
        for (const T* even = from + i / 2 * width; i + reach < kept.end; i += 2, even += width, y += 2 * width)
            copy(y, even), copy(y + width, even + pitch);
        for (; i < kept.end; ++i, y += width) std::copy_n(from + i % 2 * pitch + i / 2 * width, width, y);
    });
}

}  // namespace xwave
