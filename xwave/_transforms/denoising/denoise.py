"""`denoise` and `estimate_sigma`."""

from typing import Any

from ..._backends import Array, as_float, as_real, entry, kind, namespace
from ..._backends.arrays import is_on_cpu
from ..._checks import axis_indices, integer, is_empty
from ..._operations import resized
from ..._wavelets.discrete import WaveletLike
from ..arguments import Axes, describe
from .channels import jointly
from .counts import intensities, stabilised
from .options import Options, checked_sigma, described, noise_level, worth_transforming


def _with_channels(options: Options, x: Array, sigma: Any, axes: Axes, channel_axis: int) -> Array:
    (channels,) = axis_indices([integer("channel_axis", channel_axis, -x.ndim, x.ndim - 1)], x.ndim)
    others = [axis for axis in range(x.ndim) if axis != channels]
    if not others or (axes is not None and channels in axis_indices(axes, x.ndim)):
        raise ValueError(
            f"channel_axis={channel_axis} must be another axis than those of an item, for shape {tuple(x.shape)}"
        )
    work = worth_transforming(
        x.shape, describe(x.ndim, options.wavelet, "symmetric", others if axes is None else axes), axes is not None
    )
    item = [axis.position for axis in work]
    if sigma is not None:
        each = [*(item if axes is None else axis_indices(axes, x.ndim))]
        batch = tuple(n for i, n in enumerate(x.shape) if i not in each)
        by_channel = tuple(as_real(sigma, "sigma").shape) in (batch, resized(x.shape, each, [1] * len(each)))
        sigma = checked_sigma(sigma, x, each if by_channel else [*each, channels])
    if is_empty(x.shape) or x.shape[channels] == 1:
        return options.run(x, sigma, work)

    def run(y: Array, largest: Array) -> Array:
        """Where σ is estimated, that is done again, since the channels' noise may be correlated."""
        moved = tuple(axis._replace(position=i) for i, axis in enumerate(work, y.ndim - len(work)))
        return options.run(y, None if sigma is None else largest, moved)

    y = jointly(run, x, noise_level(x, work) if sigma is None else sigma, channels, item)
    return namespace(x).where(namespace(x).isfinite(y), y, x) if is_on_cpu(x) and kind(x) != "dask" else y


@entry
def denoise(
    x: Any,
    wavelet: WaveletLike = "sym8",
    *,
    method: str = "bayes",
    sigma: Any = None,
    level: int | None = None,
    axes: Axes = None,
    per_level: bool = False,
    shift_invariant: bool | None = None,
    channel_axis: int | None = None,
    noise: str = "gaussian",
) -> Array:
    """Remove noise by shrinking the wavelet details of `x`. The result has the shape of `x`.

    Parameters
    ----------
    method : {"bayes", "sure", "visu", "wiener"}
        BayesShrink and SureShrink pick a threshold for each band: the first suits photographs and other dense
        data, the second sparse signals. VisuShrink uses σ√(2 ln n) for all, and leaves no noise but blurs.
        "wiener" gives the best estimate of most data. It has its own filters, so it takes no `wavelet`, `per_level` or
        `shift_invariant`; its default `level` is at most 7 along one axis and 4 along several.
    sigma : float or array, optional
        The standard deviation of white noise: one value, or one for each item of the batch. By default it is
        estimated for each item from its finest details, leaving out flat regions. For complex noise n it is
        √E|n|², which is √2 times the deviation of each part.
    level : int, optional
        The default is ⌊log₂ n⌋ − 3 for the longest axis, as far as the shortest can be halved. With "visu" or
        `per_level`, which can remove coarse signal, it is three less than `dwtn_max_level`; but as far as the first
        rule allows, at least 3 along one axis and 2 along several. Either is at least 1.
    axes : sequence of int, optional
        The axes of one item; the others are a batch. The default is all but those shorter than the filters, such
        as colour channels.
    per_level : bool
        Estimate the noise in each band of each level, for noise that is coloured or was resampled. Whatever fills
        most of a band, such as a steady tone, then counts as noise.
    shift_invariant : bool, optional
        Threshold the undecimated transform, which averages the result over all shifts. It rings less, and needs
        2·(levels + 2^axes) times the memory of `x`. The default is False, unless the wavelet is so far from orthogonal,
        as "rbio3.1" is, that its decimated approximation would bring back twice the noise that it should.
    channel_axis : int, optional
        Denoise the channels along this axis jointly. They are scaled to equal noise, and decorrelated from the
        data. `sigma` may then be one for each item, or for each channel too.
    noise : {"gaussian", "poisson"}
        "poisson" is for counts, as of photons. It takes no `sigma`, and returns their expected values.

    Notes
    -----
    Each band is judged by the gain that its filters have for noise, which is not 1 for a biorthogonal wavelet.
    On the CPU, samples that are NaN or infinite stay so, and the rest are denoised. On a GPU they spoil their item.
    A Dask array may be chunked along any axis. It is then computed twice, once for the thresholds.

    Examples
    --------
    >>> clean = np.sin(np.linspace(0, 9, 2048))
    >>> noisy = clean + np.random.default_rng(0).normal(0, 0.2, (4, 2048))
    >>> bool(np.std(xwave.denoise(noisy, axes=-1) - clean) < 0.06)
    True
    """
    x, options = as_float(x, "x"), Options(wavelet, method, level, per_level, shift_invariant)
    options.check(sigma, noise)
    if noise == "poisson":
        x, sigma = stabilised(x), 1.0
    if channel_axis is None:
        work, item = described(x, wavelet, axes)
        y = options.run(x, None if sigma is None else checked_sigma(sigma, x, item), work)
    else:
        y = _with_channels(options, x, sigma, axes, channel_axis)
    return intensities(y) if noise == "poisson" else y


@entry
def estimate_sigma(x: Any, wavelet: WaveletLike = "sym8", *, axes: Axes = None) -> Array:
    """Return the deviation of white noise that `denoise` would use, with the shape of the batch.

    It is the median magnitude of the finest details outside flat regions, scaled for Gaussian noise. Fine texture adds
    to it. Short axes lower it, which the method "wiener" makes up for where that passes 5%. With `channel_axis`,
    `denoise` estimates again after rotating the channels. `axes` is as in `denoise`.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(0, [[1], [3]], (2, 8192))
    >>> xwave.estimate_sigma(noise + np.arange(8192)).round(1)
    array([1., 3.])
    """
    x = as_float(x, "x")
    work, item = described(x, wavelet, axes)
    return namespace(x).reshape(noise_level(x, work), tuple(n for i, n in enumerate(x.shape) if i not in item))
