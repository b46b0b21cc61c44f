"""What a method of planning is given, and what it must offer."""

import logging
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from imsg_ros.interface.plan import Players, StopError
from imsg_ros.interface.settings import Settings
from imsg_ros.interface.tuning import Tuning
from imsg_ros.perception.person_tracker import TrackedPeople
from imsg_ros.perception.yield_belief import Expectation
from imsg_ros.planning.jit.step_inputs import LastPlan
from imsg_ros.robot.ego import Ego
from imsg_ros.routing.stage import Route
from imsg_ros.support.runtime import choose_device

TIMED_STEPS = 10


class Situation(NamedTuple):
    ego: Ego  # its limits are lower where the robot cannot see
    people: TrackedPeople
    route: Route
    last: LastPlan
    lost: float = 0.0  # s that people have lately cost it


class Proposal(NamedTuple):
    """Positions are relative to the robot, and times begin when a new command takes effect."""

    rows: np.ndarray  # (STEPS, 5): x, y, speed, turn rate and lateral speed; the first is sent
    players: Players
    residual: float
    candidates: np.ndarray  # (2, STEPS, candidates)
    candidate_weights: np.ndarray
    costs: Mapping[str, float] = {}
    expectation: Expectation | None = None  # from a method that believes some give way


class Method(Protocol):
    """A compiled step. No step may depend on an earlier one, but through its `Situation`."""

    device: Any

    def configure(self, settings: Settings, tuning: Tuning) -> None:
        """Take these from the next step on, without compiling."""

    def propose(self, situation: Situation) -> Proposal:
        """Raises `StopError` if there is no plan to be had."""

    def warm_up(self, timed_steps: int) -> float:
        """After a first step, compile all other forms. Gives the seconds that the slowest takes."""


def on_quickest_device(device: str, prepare: Callable[[Any], Method]) -> Method:
    """Where the setting `device` leaves a choice, each is timed: a GPU may be slower, or fail."""
    first, timed = choose_device(device), []
    if device != "auto" or first.platform == "cpu":
        method = prepare(first)
        method.warm_up(0)
        return method
    try:
        on_gpu = prepare(first)
        timed.append((on_gpu.warm_up(TIMED_STEPS), on_gpu))
    except (RuntimeError, StopError) as error:
        logging.getLogger(__name__).warning(f"the GPU failed, so the CPU is used: {error}")
    on_cpu = prepare(choose_device("cpu"))
    return min([*timed, (on_cpu.warm_up(TIMED_STEPS), on_cpu)], key=lambda each: each[0])[1]
