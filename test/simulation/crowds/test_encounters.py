import pytest

from imsg_ros import Plan, Status
from imsg_ros.benchmark.runner import run_trial
from imsg_ros.simulation.crowds.encounters import ENCOUNTERS
from imsg_ros.simulation.crowds.scenarios import make_world

pytest.importorskip("pyrvo")


class StraightOn:
    def reset(self):
        pass

    def step(self, time, robot, people, goal, obstacles):
        return Plan(1.0, 0.0, Status.DRIVING)


@pytest.mark.parametrize("row", ENCOUNTERS)
@pytest.mark.parametrize("seed", range(4))
def test_each_is_a_conflict_for_a_robot_that_drives_straight_on(row, seed):
    trial = run_trial(make_world(row, seed), StraightOn(), "", row, seed)
    assert trial.scores["arrived"]
    assert not trial.scores["wall_contact"]
    assert len(trial.names) == 1 + (row == "conversation")
    if row == "conversation":
        assert trial.scores["cut_through"]
    else:
        assert trial.scores["time_to_collision"] < 3
