import json
import subprocess
import sysconfig
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import tailgauge as tg

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.fixture
def one_source():
    """P(X > x) = exp(-2x/3) / 2, on a link of capacity 1."""
    source = dict(name="a", mean_off=3, mean_on=1, peak=2)
    return tg.Case(time="fluid", capacity=1, levels=[0, 1.5, 30], source=[source])


@pytest.fixture
def slow_case():
    """`ams` takes many minutes over this to 1,000 digits."""
    source = dict(count=20_000, mean_off=0.65, mean_on=0.352, peak=0.064)
    return tg.Case(time="fluid", load=0.9, levels=[0, 1], source=[source])


@pytest.fixture
def program():
    return Path(sysconfig.get_path("scripts")) / "tailgauge"


@pytest.fixture
def command(program):
    return lambda *words: subprocess.run([program, *words], capture_output=True, text=True, timeout=300, check=False)


@pytest.fixture
def same_as_command(command):
    def without_times(text):
        return json.loads(text, object_hook=lambda fields: fields | {"seconds": None})

    def check(results, job, *flags):
        results.case.save(f"{results.case.name}.toml")
        printed = command(job, f"{results.case.name}.toml", "--format=json", *flags)
        assert printed.returncode == 0, printed.stderr
        assert without_times(results.to_json()) == without_times(printed.stdout)

    return check
