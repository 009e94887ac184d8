"""The quality and speed of `denoise`, beside scikit-image."""

from functools import partial

import numpy as np
import pywt.data
from skimage import data, metrics, restoration

import xwave

from .measure import peak_memory, peer, progress, race, table
from .publish import DOCS

# The image, and σ; or for counts, minus their peak.
CASES = {
    "camera, σ = 25": (data.camera, 25),
    "ascent, σ = 25": (pywt.data.ascent, 25),
    "aero, σ = 25": (pywt.data.aero, 25),
    "camera, σ = 8": (data.camera, 8),
    "ascent, σ = 60": (pywt.data.ascent, 60),
    "astronaut in colour, σ = 25": (data.astronaut, 25),
    "Hubble field in colour, σ = 15": (lambda: data.hubble_deep_field()[:512, :512], 15),
    "grass, σ = 5": (data.grass, 5),
    "camera, counts to 20": (data.camera, -20),
}


def with_noise(clean, sigma):
    rng = np.random.default_rng(0)
    return clean + sigma * rng.standard_normal(clean.shape) if sigma > 0 else rng.poisson(clean / 255 * -sigma)


def estimates(clean, sigma):
    """Return each method's, by name, in the scale of the `clean` image."""
    x, scale, colour = (
        with_noise(clean, sigma),
        1 if sigma > 0 else 255 / -sigma,
        {"channel_axis": -1 if clean.ndim == 3 else None},
    )
    best = partial(xwave.denoise, x, method="wiener", **colour)
    ours = {
        '`"wiener"`': best(noise="gaussian" if sigma > 0 else "poisson"),
        "The same, given σ": best(sigma=sigma) if sigma > 0 else None,
    }
    ours["Default"] = xwave.denoise(x)
    x, sigma = scale * x / 255, (sigma if sigma > 0 else np.sqrt(scale * clean.mean())) / 255
    smooth = (restoration.denoise_tv_chambolle(x, share * sigma, **colour) for share in (0.2, 0.4, 0.6, 0.8, 1.1))
    theirs = {
        "Its wavelets": restoration.denoise_wavelet(x, sigma, convert2ycbcr=clean.ndim == 3, **colour),
        "Total variation": min(smooth, key=lambda y: np.std(255 * y - clean)),
        "Non-local means": restoration.denoise_nl_means(
            x, 5, 6, (0.6 if clean.ndim == 3 else 0.8) * sigma, sigma=sigma, **colour
        ),
    }
    return (
        {"Noisy": 255 * x}
        | {k: None if y is None else scale * y for k, y in ours.items()}
        | {k: 255 * y for k, y in theirs.items()}
    )


def draw(results):
    figure = peer("matplotlib.figure").Figure((9, 2.5), layout="constrained")
    for axes, name in zip(figure.subplots(1, 4), ("Noisy", "Default", "Non-local means", '`"wiener"`'), strict=True):
        axes.imshow(results[name][30:210, 130:310].clip(0, 255) / 255)
        axes.set(title=name.strip("`"), xticks=[], yticks=[])
    figure.savefig(DOCS / "images" / "denoising.png", dpi=88)


def quality():
    rows = []
    for name, (image, sigma) in CASES.items():
        progress(name)
        results, row = estimates(clean := image().astype(float), sigma), [name]
        for y in results.values():
            options = {"data_range": 255, "channel_axis": -1 if clean.ndim == 3 else None}
            psnr = y is not None and metrics.peak_signal_noise_ratio(clean, y, data_range=255)
            row.append(f"{psnr:.2f} ({metrics.structural_similarity(clean, y, **options):.2f})" if psnr else None)
        rows.append(row)
        if image is data.astronaut:
            draw(results)
    signals = [pywt.data.demo_signal(name, 2048) for name in ("Blocks", "Bumps", "HeaviSine", "Doppler")]
    signals = [7 * x / x.std() for x in signals]
    errors = [
        [
            f'`"{method}"`',
            *(f"{np.mean((xwave.denoise(with_noise(x, 1), method=method) - x) ** 2):.3f}" for x in signals),
        ]
        for method in ("wiener", "bayes", "sure")
    ]
    return {
        "denoising-quality": table(["Image", *results], rows),
        "denoising-signals": table(["Method", "Blocks", "Bumps", "HeaviSine", "Doppler"], errors),
    }


def speed():
    jax, torch, rows = peer("jax"), peer("torch"), []
    best = partial(xwave.denoise, method="wiener")
    for repeats in (1, 2, 8):
        progress(f"{512 * repeats} × {512 * repeats}")
        x = with_noise(np.tile(data.camera(), (repeats, repeats)), 25).astype("f") / 255
        calls = {"numpy": partial(best, x), "torch": partial(best, torch.tensor(x))}
        calls["jax"] = partial(lambda f, x: f(x).block_until_ready(), jax.jit(best), jax.numpy.asarray(x))
        if repeats < 8:
            calls["peer"] = partial(restoration.denoise_nl_means, x, 5, 6)
            calls["gradient"] = partial(lambda x: best(x).sum().backward(), torch.tensor(x, requires_grad=True))
        times = race(calls)
        ratios = [
            times[name] / times["numpy"] if name in times else None for name in ("peer", "jax", "torch", "gradient")
        ]
        rows.append([" × ".join(map(str, x.shape)), 1e3 * times["numpy"], *ratios, peak_memory(calls["numpy"])])
    header = [
        "Size",
        "ms",
        "`denoise_nl_means(x, 5, 6)` over that",
        "JAX",
        "PyTorch",
        "With the gradient",
        "Memory over the data",
    ]
    return {"denoising-speed": table(header, rows)}
