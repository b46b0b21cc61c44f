import runpy
from pathlib import Path

import numpy as np
import pytest

from imsg_ros.data.recording import Track

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "measure_giving_way"))
TIMES = np.arange(90) / 10
ROBOT = Track("robot", TIMES, np.zeros((90, 2)), is_robot=True)


def walker(aside):
    return Track("a", TIMES, np.column_stack([6 - TIMES, aside + 0 * TIMES]))


def test_a_sidestep_begins_where_it_first_shows():
    found = SCRIPT["conflict"](walker(np.clip(0.5 * (TIMES - 3.5), 0, 0.8)), ROBOT)
    assert found == (True, pytest.approx(2.2, abs=0.11))


def test_walking_on_is_not_giving_way_and_walking_past_is_no_conflict():
    assert not SCRIPT["conflict"](walker(0.1), ROBOT).gave_way
    assert SCRIPT["conflict"](walker(0.7), ROBOT) is None
