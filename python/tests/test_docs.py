"""Runs the examples of the docstrings and of the manual."""

import doctest
import importlib
import pkgutil
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import tailgauge as tg

MODULES = ["tailgauge", *(module.name for module in pkgutil.iter_modules(tg.__path__, "tailgauge."))]
TESTS = [
    test for name in MODULES for test in doctest.DocTestFinder().find(importlib.import_module(name)) if test.examples
]


@pytest.mark.parametrize("test", TESTS, ids=lambda test: test.name)
def test_a_docstring_shows_what_happens(test):
    test.globs = {"tg": tg, "np": np}
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test).failed == 0


def test_every_public_name_has_a_docstring_and_every_function_an_example():
    for name in tg.__all__:
        text = getattr(tg, name).__doc__
        assert text and (name[0].isupper() or ">>>" in text), name


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_of_a_page_runs(page):
    blocks = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[2] / page).read_text(), re.DOTALL)
    assert blocks
    Path("page.py").write_text("\n".join(blocks))
    runpy.run_path("page.py")
