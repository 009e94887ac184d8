"""Write results into the manual, between the markers <!-- name --> and <!-- /name -->."""

import os
import platform
import re
import textwrap
from importlib.metadata import distributions
from itertools import islice
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def publish(name, text):
    print(f"\n{text}\n", flush=True)
    for page in DOCS.glob("*.md"):
        old = page.read_text(encoding="utf-8")
        new = re.sub(rf"(?s)(<!-- {name} -->\n).*?(<!-- /{name} -->)", lambda m: f"{m[1]}{text}\n{m[2]}", old)
        if new != old:
            page.write_text(new, encoding="utf-8")


def machine():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = "numpy scipy jax torch dask zarr PyWavelets ndwt ptwt torchwavelets jaxwt jaxwavelets fcwt ssqueezepy"
    found = [each for name in packages.split() for each in islice(distributions(name=name), 1)]
    versions = ", ".join(f"{each.name} {each.version}" for each in found)
    cpu = model[1] if model else platform.processor()
    hardware = f"Measured on {os.cpu_count()} cores ({cpu})"
    return {"machine": textwrap.fill(f"{hardware}, with Python {platform.python_version()}, {versions}.", 120)}
