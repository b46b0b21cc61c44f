"""Running one method through one world, and recording what happened."""

import inspect
from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter
from typing import Any, Protocol

from imsg_ros.benchmark.metrics import score
from imsg_ros.benchmark.recorder import Recorder
from imsg_ros.benchmark.trial import Trial
from imsg_ros.interface.plan import Plan
from imsg_ros.simulation.world import World

ODOMETRY = ("turn_rate", "lateral_speed")  # a world's attributes, and keywords of `Planner.step`


class Method(Protocol):
    """`Planner`, a baseline or a user's own.

    It may also have `observe`, `observe_scan` and `tuning`, and take the `ODOMETRY` keywords.
    """

    def step(self, time: float, robot: Any, people: Any, goal: Any, obstacles: Any) -> Plan: ...

    def reset(self) -> None: ...


def conclude(recorder: Recorder, world: World) -> Trial:
    """Record the last state and score the trial. The world adds scores of its own."""
    recorder.add(world.time, world.robot, world.people, world.goal)
    trial = recorder.trial()
    return replace(trial, scores=score(trial, world.settings.goal_tolerance) | world.scores())


def drive_to_goal(world: World, planner: Method) -> Iterator[tuple[Plan, float]]:
    """Each step's plan and the seconds that it took, given before the world moves on."""
    odometry = odometry_keywords(planner)
    while not world.finished:
        time, robot, people, goal, obstacles = world.observe()
        messages, scans = world.messages(), world.scans()
        rates = {name: getattr(world, name) for name in odometry}
        started = perf_counter()
        if hasattr(planner, "observe"):
            for message in messages:
                planner.observe(*message)
        elif people is None:  # Such a method sees the tracker's last message until the next.
            people = world.last_report
        for scan in scans:
            if hasattr(planner, "observe_scan"):
                planner.observe_scan(**scan)
            else:
                obstacles = scan["points"]
        plan = planner.step(time, robot, people, goal, obstacles, **rates)
        yield plan, perf_counter() - started
        world.advance(plan.linear, plan.angular, plan.lateral)


def odometry_keywords(planner: Method) -> list[str]:
    """Those of `ODOMETRY` that the method's `step` takes."""
    parameters = inspect.signature(planner.step).parameters
    takes_all = any(entry.kind is entry.VAR_KEYWORD for entry in parameters.values())
    return [name for name in ODOMETRY if takes_all or name in parameters]


def run_trial(
    world: World,
    planner: Method,
    method: str,
    scenario: str,
    seed: int,
    reset: bool = True,
    strategies: bool = False,
) -> Trial:
    """Let `planner` drive until it arrives or its time is up. A contact does not end a trial."""
    recorder = Recorder(method, scenario, seed, world.settings, world.walls, strategies)
    if reset:
        planner.reset()
    for plan, seconds in drive_to_goal(world, planner):
        recorder.add(world.time, world.robot, world.people, world.goal, plan, seconds)
    tuning = getattr(planner, "tuning", None)
    return replace(conclude(recorder, world), weights=tuning._asdict() if tuning else {})


def run_goals(
    world: World,
    planner: Method,
    method: str,
    scenario: str,
    seed: int,
    forget: bool = False,
    strategies: bool = False,
) -> Iterator[Trial]:
    """A trial for each of the world's goals.

    With `forget`, the method is reset before each. `strategies` are kept of the first alone.
    """
    yield run_trial(world, planner, method, scenario, seed, strategies=strategies)
    while world.next_goal():
        yield run_trial(world, planner, method, scenario, seed, reset=forget)
