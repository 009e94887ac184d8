"""Train a small wavelet U-Net to denoise pictures of discs, and learn its filters with it."""

import torch
from torch.nn import Conv2d, ReLU, Sequential

import xwave
from xwave.nn import StackedDWT, StackedIDWT

SIZE, SIGMA = 48, 0.2


def pictures(count):
    """Return clean ones and noisy ones."""
    grid, clean = torch.linspace(0, 1, SIZE), torch.zeros(count, 1, SIZE, SIZE)
    for x, y, radius, shade in torch.rand(5, 4, count, 1, 1, 1):
        clean = torch.where(torch.hypot(grid - x, grid[:, None] - y) < 0.1 + radius / 4, shade, clean)
    return clean, clean + SIGMA * torch.randn_like(clean)


class Denoiser(torch.nn.Module):
    """The transform takes the place of pooling, and loses nothing."""

    def __init__(self):
        super().__init__()
        self.down, self.further = StackedDWT("db2", learn="orthogonal"), StackedDWT()
        self.up = StackedIDWT(self.down)
        self.first, self.last = Sequential(Conv2d(4, 16, 3, padding=1), ReLU()), Conv2d(16, 4, 3, padding=1)
        self.coarse = Sequential(self.further, Conv2d(64, 64, 3, padding=1), ReLU(), StackedIDWT(self.further))

    def forward(self, x):
        features = self.first(self.down(x))
        return self.up(self.last(features + self.coarse(features)))


torch.manual_seed(0)
model, steps = Denoiser(), 400
optimizer = torch.optim.Adam(model.parameters())
schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.01, total_steps=steps)
for _ in range(steps):
    clean, noisy = pictures(8)
    optimizer.zero_grad()
    torch.nn.functional.mse_loss(model(noisy), clean).backward()
    optimizer.step()
    schedule.step()

clean, noisy = pictures(64)
results = {"noisy": noisy, "denoise": xwave.denoise(noisy, "haar", axes=(2, 3)), "network": model(noisy).detach()}
psnr = {name: -10 * (y - clean).square().mean().log10().item() for name, y in results.items()}
print(", ".join(f"{name} {value:.1f} dB" for name, value in psnr.items()))
assert psnr["network"] > psnr["denoise"] + 2
