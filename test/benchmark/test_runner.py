import numpy as np
import pytest

from imsg_ros.benchmark.runner import Recorder, run_trial
from imsg_ros.planning.plan import Plan, Players, Status
from imsg_ros.planning.settings import Settings
from imsg_ros.simulation.crowds.scenarios import make_world


class Steady:
    def __init__(self, speed):
        self.speed, self.resets = speed, 0

    def reset(self):
        self.resets += 1

    def step(self, *observation):
        return Plan(self.speed, 0.0, Status.DRIVING)


def test_a_trial_ends_on_arrival_and_a_contact_does_not_end_it():
    world, planner = make_world("doorway", 0), Steady(1.0)
    trial = run_trial(world, planner, "steady", "doorway", 0)
    assert planner.resets == 1
    assert trial.scores["time"] == pytest.approx(11.0)  # 10.7 m, and speeding up
    assert [trial.scores[name] for name in ("arrived", "wall_contact", "success")] == [1, 1, 0]
    assert trial.scores["pushed"] == world.scores()["pushed"]
    assert trial.robot[-1].tolist() == list(world.robot)


def test_a_trial_ends_at_its_time_limit():
    world = make_world("doorway", 0)
    world.time_limit = 2.0
    scores = run_trial(world, Steady(0.0), "still", "doorway", 0).scores
    assert (scores["time"], scores["arrived"]) == (2.0, 0)


def test_the_recorder_follows_people_who_come_and_go():
    players = Players(("b", "unknown"), *[np.empty(0)] * 4, gives_way=np.array([0.25, 1.0]))
    plan = Plan(0.5, 0.1, Status.WAITING, "blocked", np.arange(60.0).reshape(30, 2), players)
    recorder = Recorder("method", "scenario", 0, Settings())
    recorder.add(0.0, (0, 0, 0, 0), {7: (1, 2)}, None, command=(0.2, 0.0))
    recorder.add(0.1, (0, 0, 0, 0), {"b": (3, 4)}, (5, 6), plan)
    trial, nan = recorder.trial(), np.nan
    assert (trial.names, trial.statuses) == (("7", "b"), ("", "waiting: blocked"))
    np.testing.assert_equal(trial.people, [[(1, 2), (nan, nan)], [(nan, nan), (3, 4)]])
    np.testing.assert_equal(trial.gives_way, [[nan, nan], [nan, 0.25]])
    np.testing.assert_equal(trial.goals, [(nan, nan), (5, 6)])
    np.testing.assert_equal(trial.commands, [(0.2, 0.0), (0.5, 0.1)])
    np.testing.assert_equal(trial.plans[:, [0, -1]], [[(nan, nan)] * 2, [(0, 1), (58, 59)]])
