import numpy as np
import pytest

from imsg_ros.benchmark.recorder import Recorder
from imsg_ros.benchmark.runner import run_goals, run_trial
from imsg_ros.interface.plan import Plan, Players, RobotState, Status
from imsg_ros.interface.settings import Settings
from imsg_ros.simulation.crowds.scenarios import make_world
from imsg_ros.simulation.world import Observation, World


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
    assert trial.scores["time"] == pytest.approx(11.2)  # 10.7 m, speeding up, and the delay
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


class Slide(World):
    """A robot that slides 1 m a step to two goals, with a tracker that reports every other step."""

    settings, walls, people, time_limit = Settings(), None, {}, 9.0
    robot, turn_rate, lateral_speed = None, 0.25, 0.5

    def __init__(self):
        self.time, self.robot, self.goal = 0.0, RobotState(0, 0, 0, 0), (0, 3)

    def observe(self):
        return Observation(self.time, self.robot, None, self.goal)

    def messages(self):
        if self.time % 2:
            return []
        self.last_report = {"a": (self.time, 9)}
        return [(self.time, self.last_report)]

    def advance(self, linear, angular, lateral=0.0):
        self.time, self.robot = self.time + 1, self.robot._replace(y=self.robot.y + lateral)

    def next_goal(self):
        first, self.goal = self.goal == (0, 3), (0, 5)
        return first


class Plain(Steady):
    def __init__(self):
        super().__init__(0.0)
        self.heard = []

    def step(self, time, robot, people, goal, obstacles):
        self.heard.append(people)
        return Plan(0.0, 0.0, Status.DRIVING, lateral=1.0)


class Full(Plain):
    def observe(self, time, people):
        self.heard.append(time)

    def step(self, *observation, turn_rate=None, lateral_speed=None):
        self.rates = (turn_rate, lateral_speed)
        return super().step(*observation)


def test_a_method_gets_the_odometry_and_the_messages_that_it_takes():
    plain, full = Plain(), Full()
    for planner in plain, full:
        assert run_trial(Slide(), planner, "", "", 0).scores["arrived"]
    assert [people["a"][0] for people in plain.heard] == [0, 0, 2]
    assert (full.heard, full.rates) == ([0, None, None, 2, None], (0.25, 0.5))


@pytest.mark.parametrize(("forget", "resets"), [(False, 1), (True, 2)])
def test_each_goal_is_a_trial(forget, resets):
    planner = Plain()
    trials = list(run_goals(Slide(), planner, "", "", 0, forget))
    assert ([trial.scores["time"] for trial in trials], planner.resets) == ([3, 2], resets)


def test_a_world_with_rules_of_its_own_decides_the_end():
    class Long(Slide):
        finished = property(lambda self: self.time >= 4)

    assert run_trial(Long(), Plain(), "", "", 0).scores["time"] == 4
