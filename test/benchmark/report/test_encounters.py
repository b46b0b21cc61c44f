from dataclasses import replace

import numpy as np
import pytest

from imsg_ros.benchmark.metrics import score
from imsg_ros.benchmark.recorder import Recorder
from imsg_ros.benchmark.report.encounters import WALL, closest, contacts
from imsg_ros.interface.settings import Settings


def driven(people, walls=None, scenario="scene"):
    """The robot drives a metre a step along x, and touches within 0.5 m of a centre."""
    settings = Settings(robot_radius=0.25, person_radius=0.25)
    recorder = Recorder("ours", scenario, 0, settings, walls)
    for step in range(6):
        recorder.add(step, (step, 0, 0, 1), people, (5, 0))
    trial = recorder.trial()
    return replace(trial, scores=score(trial, 0.3))


def test_a_contact_between_two_steps_and_one_with_a_wall_are_found():
    trial = driven({"far": (0, 9), "brushed": (3.5, 0.4)}, np.array([[(1.5, -1), (1.5, 1)]]))
    assert contacts(trial) == [(2, 2, WALL), (4, 4, 1)]


def test_the_closest_encounter_is_the_scored_one():
    trial = driven({"far": (0, 9), "near": (3.2, 0.6)})
    assert contacts(trial) == []
    assert closest(trial) == (3, 1, pytest.approx(trial.scores["min_distance"]))
    assert closest(driven({})) is None


def test_in_crowdnav_only_the_judges_contact_counts():
    trial = driven({"small": (1, 0.45), "hit": (5.3, 0)}, scenario="crowdnav")
    assert contacts(trial) == [(5, 5, 1)]
    assert contacts(replace(trial, scores={"contact": 0.0})) == []
