"""A hook for MkDocs. It adds the README, the changelog, and a page of docstrings for each public module."""

import importlib
import inspect
import sys
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
MODULES = ["xwave", *(f"xwave.{name}" for name in ("design", "properties", "timefreq", "nn", "multirate", "plot"))]


def _reference(name):
    module = importlib.import_module(name)
    entries = [f"::: {name}.{public}" for public in sorted(module.__all__, key=str.lower)]
    return "\n\n".join([f"# {name}", inspect.getdoc(module), *entries])


def on_files(files, config):
    sys.path.insert(0, str(ROOT))
    pages = {f"reference/{name.rpartition('.')[2]}.md": _reference(name) for name in MODULES}
    for page, source in {"index.md": "README.md", "changelog.md": "CHANGELOG.md"}.items():
        text = (ROOT / source).read_text(encoding="utf-8")
        pages[page] = text.replace("](docs/", "](").replace("](CHANGELOG.md", "](changelog.md")
    for page, text in pages.items():
        files.append(File.generated(config, page, content=text))
    return files
