import os
import subprocess
import sys

import numpy as np
import pytest

from imsg_ros.support import trace_cache

VALUES = np.arange(3, dtype=np.float32)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "imsg_ros"


def times(factor, name="scale", values=VALUES):
    """The result shows whether the function was traced or an earlier one was read."""
    return trace_cache.traced(lambda x: (factor * x,), name, [values])(values)[0].tolist()


def test_a_function_is_traced_once():
    assert times(2) == times(3) == [0, 2, 4]


def test_another_name_shape_or_source_is_traced_anew(monkeypatch):
    times(2)
    assert times(3, name="other") == [0, 3, 6]
    assert times(4, values=VALUES[:2]) == [0, 4]
    monkeypatch.setattr(trace_cache, "_CODE", "edited")
    assert times(5) == [0, 5, 10]


@pytest.mark.parametrize("kept", [0, 10, 40, -1])
def test_a_damaged_trace_is_replaced(folder, kept):
    times(2)
    (file,) = folder.glob("trace-*")
    file.write_bytes(file.read_bytes()[:kept])
    assert times(3) == times(4) == [0, 3, 6]


def test_it_works_without_a_cache_folder(folder):
    folder.write_text("in the way")
    assert (times(2), times(3)) == ([0, 2, 4], [0, 3, 6])


def test_only_a_cold_start_says_that_it_compiles(caplog, folder):
    with caplog.at_level("INFO", "imsg_ros"):
        times(2), times(2)
    (message,) = caplog.messages
    assert "compiling" in message
    assert str(folder) in message


def test_a_stored_trace_may_call_lapack_in_a_process_that_has_traced_nothing(tmp_path):
    program = """
import jax.numpy as jnp, numpy as np
from imsg_ros.support.trace_cache import traced
matrix = np.diag([2, 4]).astype("float32")
print(traced(lambda m: (jnp.linalg.inv(m),), "inverse", [matrix])(matrix)[0].trace())
"""
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    for _ in range(2):
        assert (
            subprocess.check_output([sys.executable, "-c", program], env=environment) == b"0.75\n"
        )
    assert len(list(tmp_path.glob("imsg_ros/trace-*"))) == 1
