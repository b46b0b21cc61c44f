import pytest

from imsg_ros.benchmark.runner import run_trial
from imsg_ros.benchmark.tuner import objective
from imsg_ros.benchmark.tuner.objective import Outcome, measure
from imsg_ros.interface.plan import Plan, Status
from imsg_ros.simulation.crowds.scenarios import make_world

pytest.importorskip("pyrvo")


class Weaving:
    def reset(self):
        pass

    def step(self, time, robot, people, goal, obstacles):
        return Plan(1.0, 0.1 * (-1) ** round(10 * time) - robot.yaw - robot.y, Status.DRIVING)


@pytest.mark.parametrize("scenario", ["30-none", "doorway"])
def test_it_measures_what_the_benchmark_does(scenario):
    scores = run_trial(make_world(scenario, 0, tuning=True), Weaving(), "", "", 0).scores
    outcome = measure(make_world(scenario, 0, tuning=True), Weaving())
    names = "time", "clearance", "wall_contact", "steering"
    assert outcome[:4] == pytest.approx([scores[name] for name in names])
    assert outcome.contact == scores["contact"]
    assert outcome.manners >= objective.MANNERS["turning"] * scores["turning"] > 0


def test_weaving_has_a_price(monkeypatch):
    def manners():
        return measure(make_world("15-none", 0, tuning=True, robot="ideal"), Weaving(), 5).manners

    price, priced = objective.STEERING_PRICE, manners()
    monkeypatch.setattr(objective, "STEERING_PRICE", 0.0)
    assert priced - manners() == pytest.approx(price * 0.2 * 49, rel=0.1)


def test_an_episode_that_is_cut_off_pays_for_the_rest_of_the_way(monkeypatch):
    monkeypatch.setattr(objective, "CUT_OFF", 3.0)
    outcome = measure(make_world("15-none", 0, tuning=True, robot="ideal"), Weaving())
    assert outcome.time == pytest.approx(3 + 2 * (10.7 - 2.7), abs=0.1)


def test_a_contact_outweighs_a_long_wait_and_a_wide_berth_earns_nothing():
    def cost(time, gap):
        return Outcome(time, gap, False, 1.0).cost

    assert cost(11, -0.001) > cost(25, 0.3)
    assert cost(11, 0.05) > cost(11, 0.15) > cost(11, 0.3)
    assert cost(11, 0.3) < cost(11.1, 1.5)
