import re
import sys

from imsg_ros.cli.main import main


def row(text, package):
    return next(line for line in text.splitlines() if line.startswith(f"| {package} "))


def test_it_prints_versions_the_device_the_step_time_and_remedies(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyrvo", None)
    assert main(["doctor", "--device", "cpu"]) == 0
    text = capsys.readouterr().out
    assert sys.modules["jax"].__version__ in row(text, "jax")
    assert "missing" in row(text, "pyrvo")
    assert "[tools]" in row(text, "pyrvo")
    assert "Device: cpu" in text
    assert float(re.findall(r"median ([\d.]+) ms", text)[0]) > 0


def test_it_fails_without_a_package_that_the_planner_needs(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "flax", None)
    assert main(["doctor"]) == 1
    assert "pip install" in row(capsys.readouterr().out, "flax")
