import os

from imsg_ros.support.runtime import prepare_jax


def test_the_gpu_is_shared_and_the_users_flags_are_kept(monkeypatch):
    monkeypatch.delenv("XLA_PYTHON_CLIENT_PREALLOCATE", raising=False)
    flags = os.environ.get("XLA_FLAGS")
    prepare_jax()
    assert os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] == "false"
    assert os.environ.get("XLA_FLAGS") == flags

    monkeypatch.setenv("XLA_PYTHON_CLIENT_PREALLOCATE", "true")
    prepare_jax()
    assert os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] == "true"
