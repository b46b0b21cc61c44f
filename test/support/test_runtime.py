import gc
import os
import subprocess
import sys

import pytest

from imsg_ros.support.runtime import prepare_jax, without_collection


def test_the_gpu_is_shared_and_the_users_flags_are_kept(monkeypatch):
    monkeypatch.delenv("XLA_PYTHON_CLIENT_PREALLOCATE", raising=False)
    flags = os.environ.get("XLA_FLAGS")
    prepare_jax()
    assert os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] == "false"
    assert os.environ.get("XLA_FLAGS") == flags

    monkeypatch.setenv("XLA_PYTHON_CLIENT_PREALLOCATE", "true")
    prepare_jax()
    assert os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] == "true"


REPAIR = """
import warnings, zlib, jax
from imsg_ros.support.runtime import cache_folder, prepare_jax, repairing_cache

prepare_jax()
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
warnings.simplefilter("error")  # JAX warns of an entry that it cannot read.
hits = []
jax.monitoring.register_event_listener(lambda name, **_: hits.append(name.endswith("cache_hits")))

def found():
    jax.clear_caches()
    hits.clear()
    with repairing_cache():
        assert float(jax.jit(lambda x: 2 * x)(2.0)) == 4
    return any(hits)

assert not found() and found()
(entry,) = cache_folder().glob("*lambda*-cache")
for damaged in (entry.read_bytes()[:100], b"", zlib.compress(b"not a program")):
    entry.write_bytes(damaged)
    assert not found() and found()
"""


def test_a_damaged_cache_entry_is_compiled_once_and_stored_again(tmp_path):
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)
    command = [sys.executable, "-c", REPAIR]
    ran = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert ran.returncode == 0, ran.stderr
    assert ran.stderr.count("damaged entry") == 3


BROKEN_PLUGIN = """
import sys, jax.extend.backend
from imsg_ros.support.runtime import choose_device

def fail():
    raise RuntimeError("a bad driver")

jax.extend.backend.register_backend_factory("broken", fail, priority=300, fail_quietly=False)
assert choose_device(sys.argv[1]).platform == "cpu" and jax.numpy.ones(2).sum() == 2
"""


@pytest.mark.parametrize("device", ["cpu", "auto"])
def test_a_plugin_that_cannot_start_leaves_the_cpu(device):
    environment = {name: value for name, value in os.environ.items() if name != "JAX_PLATFORMS"}
    command = [sys.executable, "-c", BROKEN_PLUGIN, device]
    ran = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert ran.returncode == 0, ran.stderr


@pytest.mark.parametrize(("count", "expected"), [(10, 0), (50_000, 1)])
def test_a_pause_that_makes_many_objects_ends_with_their_collection(count, expected):
    gc.collect()
    before = gc.get_stats()[2]["collections"]
    with without_collection():
        kept = [[] for _ in range(count)]
    assert gc.get_stats()[2]["collections"] - before == expected
    assert gc.isenabled() and len(kept) == count
