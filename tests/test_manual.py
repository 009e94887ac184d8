"""The code in the manual and the examples runs, and the public interface is the one on record."""

import inspect
import re
import runpy
from importlib.util import find_spec
from pathlib import Path

import pytest

import xwave

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [xwave, xwave.design, xwave.properties, xwave.multirate, xwave.plot, xwave.timefreq]
MODULES += [xwave.nn] if find_spec("torch") else []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists()
    assert not re.search(r"-->\n<!-- /", text), "a table of figures is empty"
    for block in re.findall(r"(?s)```python\n(.*?)```", text):
        if "import cupy" in block:
            from .backends import BACKENDS

            with BACKENDS["cupy"]():  # skips without a GPU
                pass
        exec(compile(block, str(page), "exec"), names)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_example(path, capsys):
    runpy.run_path(str(path))  # each one asserts its own result
    assert capsys.readouterr().out


def _signature(name, function):
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return f"{name}{inspect.Signature([p for p in parameters if p.name != 'self' and p.name[0] != '_'])}"


def public_interface():
    for module in MODULES:
        for name in sorted(module.__all__):
            item, label = getattr(module, name), f"{module.__name__}.{name}"
            yield label if name in ("DesignError", "Modes") else _signature(label, item)
            for owner in item.__mro__ if inspect.isclass(item) else ():
                if owner.__module__.startswith("xwave") and (owner is item or owner.__name__ not in module.__all__):
                    for attribute in sorted(a for a in vars(owner) if a[0] != "_"):
                        member = getattr(item, attribute)
                        yield _signature(f"{label}.{attribute}", member) if callable(member) else f"{label}.{attribute}"


def test_public_names_and_signatures():
    """A line of the record may be added, or gain an optional argument. None may be removed."""
    assert (
        list(public_interface()) == (ROOT / "tests" / "data" / "interface.txt").read_text(encoding="utf-8").splitlines()
    )


def test_everything_else_is_private():
    modules = {path.stem for path in Path(xwave.__file__).parent.iterdir() if path.stem[0] != "_"}
    assert modules == {"design", "properties", "multirate", "nn", "plot", "timefreq", "py"}


def test_the_reference_lists_every_name():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for module in MODULES for name in module.__all__ if not re.search(rf"`{name}\b", reference)] == []
