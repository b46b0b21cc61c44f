import os

from imsg_ros.support.environment import prepare_process


def test_numpy_gets_one_thread_unless_the_user_says_otherwise(monkeypatch):
    monkeypatch.setattr(os, "environ", {"JAX_ENABLE_X64": "1"})
    prepare_process()
    assert os.environ == {"OPENBLAS_NUM_THREADS": "1"}

    os.environ["OPENBLAS_NUM_THREADS"] = "4"
    prepare_process()
    assert os.environ == {"OPENBLAS_NUM_THREADS": "4"}
