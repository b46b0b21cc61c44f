import math
import os
import subprocess
import sys
from contextlib import ExitStack

import pytest

pytest.importorskip("psutil")

from imsg_ros.ros.simulator.processor_time import processor_seconds

SPENDER = """
import sys, threading, time
def spend():
    while time.process_time() < float(sys.argv[1]):
        pass
thread = threading.Thread(target=spend)
thread.start()
thread.join()
print(time.process_time(), flush=True)
sys.stdin.read()
"""


@pytest.fixture
def start(tmp_path):
    """Starts a script of that name, and gives the processor time that it says it has used."""
    with ExitStack() as stack:

        def start(name, seconds):
            (tmp_path / name).write_text(SPENDER)
            command = [sys.executable, tmp_path / name, str(seconds)]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            return float(stack.enter_context(subprocess.Popen(command, **pipes)).stdout.readline())

        yield start


def test_it_counts_every_thread_of_the_named_node_alone(start):
    start("another_node", 0.3)
    spent = start("some_node", 0.6)
    assert processor_seconds("some_node", os.getpid()) == pytest.approx(spent, abs=0.1)


def test_it_is_unknown_without_exactly_one_such_node(start):
    assert math.isnan(processor_seconds("some_node", os.getpid()))
    start("some_node", 0)
    start("some_node", 0)
    assert math.isnan(processor_seconds("some_node", os.getpid()))
