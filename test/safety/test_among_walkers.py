"""The whole planner behind its shield, among people who walk."""

import math
from dataclasses import asdict

import numpy as np
import pytest

from imsg_ros import RobotState, Status
from imsg_ros.benchmark.methods import make_method, named_methods, parse_variant
from imsg_ros.benchmark.runner import run_trial
from imsg_ros.simulation.crowds.scenarios import make_world
from imsg_ros.simulation.mobile_base import SimulatedBase


def meet_a_walker_who_stops_dead(planner, speed, seed):
    """They cross, timed to conflict, and brake at 3 m/s² once the robot is within 1.2 m."""
    random, base = (
        np.random.default_rng(seed),
        SimulatedBase(planner.settings, RobotState(0, 0, 0, 0)),
    )
    way = np.exp(1j * random.choice([-1, 1]) * random.uniform(1.0, 2.2))
    walker = 4 - way * speed * random.uniform(4.0, 4.8)
    planner.reset()
    startled, gaps, plans = False, [], []
    for step in range(200):
        robot = base.state
        seen = {"walker": random.normal((walker.real, walker.imag), 0.03)}
        plans.append(planner.step(step / 10, robot, seen, (8, 0)))
        if plans[-1].status is Status.ARRIVED:
            break
        gaps.append(abs(walker - complex(*robot[:2])) - 0.55)
        startled |= gaps[-1] < 1.2 - 0.55
        speed = max(speed - 0.3 * startled, 0.0)
        walker += 0.1 * speed * way
        base.advance(plans[-1].linear, plans[-1].angular)
    return min(gaps), plans


@pytest.mark.parametrize("attentiveness", [0.5, 0.95])
@pytest.mark.parametrize("speed", [0.9, 1.3])
def test_a_walker_who_stops_dead_is_not_touched(planner, speed, attentiveness):
    planner.configure(attentiveness=attentiveness, command_delay=0.1)
    for seed in range(4):
        gap, plans = meet_a_walker_who_stops_dead(planner, speed, seed)
        assert gap > 0
        assert plans[-1].status is Status.ARRIVED


def test_with_every_cost_of_people_off_the_shield_still_stops_it_and_says_for_whom(planner, travel):
    tuning = planner.tuning
    planner.tuning = tuning._replace(risk=0, crowding=0, close_pass=0, yielder_risk=0, learned=0)
    try:
        trip = travel((12, 0), lambda t: {"slow": (2 + 0.45 * t, 0)}, seconds=8, noise=0.02)
    finally:
        planner.tuning = tuning
    assert trip.gap > 0.05
    step, plan = next((step, p) for step, p in enumerate(trip.plans) if p.braking_for)
    assert plan.reason == "the shield brakes for person slow"
    assert math.dist(plan.braking_for, (2 + 0.045 * step, 0)) < 0.15


def crowd_scores(method, row, seeds):
    pytest.importorskip("pyrvo")
    scores = []
    for seed in seeds:
        world = make_world(row, seed, tuning=True, robot="realistic")
        scores.append(run_trial(world, method(world), "method", row, seed).scores)
    return {name: np.array([each[name] for each in scores]) for name in scores[0]}


def test_it_crosses_walking_crowds_in_good_time_and_drives_into_nobody(planner):
    def ours(world):
        planner.configure(**asdict(world.settings))
        return planner

    late, stop = (crowd_scores(ours, row, range(4)) for row in ("30-late", "30-stop"))
    both = {name: np.concatenate([late[name], stop[name]]) for name in late}
    assert both["arrived"].all()
    assert both["contact"].sum() <= 1
    assert not both["fast_contact"].any()
    assert both["time"].mean() < 28


def test_the_shield_saves_a_reckless_baseline():
    def scores(options):
        variant = parse_variant(f"MPC:crowding=0,touching=0{options}", named_methods(None))
        return crowd_scores(lambda world: make_method(variant, world), "30-stop", range(4))

    bare, shielded = scores(""), scores(",shield=true")
    assert bare["fast_contact"].sum() >= 2
    assert not bare["shielded"].any()
    assert not shielded["fast_contact"].any()
    assert shielded["shielded"].mean() > 0.05
