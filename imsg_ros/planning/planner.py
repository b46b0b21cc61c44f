"""The planner: checks each observation, stops on doubt, and otherwise asks the controller."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from imsg_ros.model.model import Model
from imsg_ros.planning import inputs
from imsg_ros.planning.controller import Controller
from imsg_ros.planning.inputs import StopError
from imsg_ros.planning.plan import Plan, Status
from imsg_ros.planning.scene.obstacles import without_legs
from imsg_ros.planning.scene.person_tracker import PersonTracker
from imsg_ros.planning.scene.players import GAME_SIZES
from imsg_ros.planning.scene.surroundings import Surroundings
from imsg_ros.planning.settings import Settings
from imsg_ros.support.errors import InputError
from imsg_ros.support.runtime import choose_device, single_precision, without_collection

MAX_DELAY = 1.0  # s by which a tracker's stamp may differ from the step's time

People = Mapping[Hashable, ArrayLike] | Mapping[Any, Sequence[float]] | ArrayLike


class Planner:
    """Takes a robot through a crowd. Call `step` about ten times a second, from one thread."""

    _heard: float | None  # the time of the first step after the last message
    _fault: StopError | None  # what was wrong with that message

    @single_precision()
    def __init__(self, model: Model, settings: Settings | None = None) -> None:
        self.model = model
        self._settings = settings or Settings()
        self.device = choose_device(self._settings.device)
        self._controller = Controller(model, self._settings, self.device)
        self._warm_up()

    @classmethod
    @without_collection()
    def load(cls, model: str | os.PathLike[str] = "pedestrians", **settings: Any) -> "Planner":
        """A planner on a bundled model or a model file, compiled and ready to step."""
        checked = Settings().changed(settings)
        choose_device(checked.device)
        return cls(Model.load(model), checked)

    @property
    def settings(self) -> Settings:
        return self._settings

    @single_precision()
    def configure(self, **settings: Any) -> None:
        """Change settings while running. If one is refused, none changes."""
        changed = self._settings.changed(settings)
        for entry in fields(changed):
            differs = getattr(changed, entry.name) != getattr(self._settings, entry.name)
            if differs and not entry.metadata["spec"].live:
                raise InputError(f"{entry.name} can only be set when the planner is loaded")
        self._settings = changed
        self._controller.configure(changed)

    def reset(self) -> None:
        """Forget everybody and every plan."""
        self._controller.reset()
        self._forget_people()
        self._time = -np.inf
        self._position = np.zeros(2)

    def observe(self, time: float, people: People) -> None:
        """Take one message of a tracker that runs at its own rate, with its own stamp.

        Then pass `people=None` to `step`. Like `step`, this never raises on a bad observation.
        """
        self._heard = None
        try:
            stamp = inputs.read_time(time)
            detections = inputs.read_people(people)
        except StopError as fault:
            self._fault = fault.with_traceback(None)
            return
        last = self._tracks.stamp
        if last is not None and stamp < last:
            if last - stamp <= MAX_DELAY:
                return  # It was overtaken by a newer message.
            self._forget_people()
            self._controller.reset()
        self._fault, self._dropped = None, detections.dropped
        self._tracks.update(stamp, detections.ids, detections.positions, self._position)

    @single_precision()
    def step(
        self,
        time: float,
        robot: Sequence[float] | np.ndarray,
        people: People | None,
        goal: ArrayLike | None,
        obstacles: ArrayLike | None = None,
        path: ArrayLike | None = None,
        *,
        turn_rate: float | None = None,
        lateral_speed: float | None = None,
    ) -> Plan:
        """The next command. A bad observation never raises: it is dropped, or the robot stops.

        Args:
            time: seconds, on any clock.
            robot: x, y, yaw and forward speed.
            people: positions by id, or (n, 2) without ids; None if they come through `observe`.
            goal: x and y, or None to stand.
            obstacles: (n, 2) points on walls and furniture. They may include people's legs.
            path: (n, 2), a route to follow to the goal.
        """
        try:
            now, state = inputs.read_time(time), inputs.read_robot(robot)
            if now < self._time - 1e-6:
                self._rewind(now, people is None)
            self._time, self._position = now, np.array(state[:2])
            if people is not None:
                self.observe(now, people)
            if self._heard is None:
                self._heard = now
            target = inputs.read_goal(goal)
            self._check_people(now)
            points, route = inputs.read_obstacles(obstacles), inputs.read_path(path)
            crowd = self._tracks.crowd(now)
            surroundings = Surroundings(crowd, without_legs(points, crowd, self._settings))
            rates = inputs.read_rates(turn_rate, lateral_speed)
            plan = self._controller.compute_command(now, state, rates, surroundings, target, route)
        except StopError as stop:
            self._controller.halt()
            return Plan(0.0, 0.0, stop.status, str(stop))
        if self._dropped and not plan.reason:
            return replace(plan, reason=f"dropped {self._dropped} people with no finite position")
        return plan

    def _rewind(self, now: float, observed: bool) -> None:
        """The clock has jumped back: keep only people who were observed since."""
        self._controller.reset()
        stamp = self._tracks.stamp
        if not observed or stamp is None or stamp > now:
            self._forget_people()

    def _forget_people(self) -> None:
        self._tracks = PersonTracker(self.model.settings.dt, self.model.settings.history)
        self._heard = self._fault = None
        self._dropped = 0

    def _check_people(self, now: float) -> None:
        if self._fault is not None:
            raise StopError(self._fault.status, str(self._fault))
        if self._settings.silent_when_empty:
            return
        stamp = self._tracks.stamp
        if stamp is None or self._heard is None:
            raise StopError(Status.STALE_INPUT, "no people message has come from the tracker yet")
        if now - self._heard > self._settings.people_timeout:
            raise StopError(Status.STALE_INPUT, "the people tracker has fallen silent")
        if abs(self._heard - stamp) > MAX_DELAY:
            raise StopError(
                Status.STALE_INPUT, f"the people's stamps are {self._heard - stamp:.1f} s old"
            )

    @without_collection()
    def _warm_up(self) -> None:
        """Compile every size of game now, so that nothing compiles while the robot moves."""
        for size in GAME_SIZES:
            self.reset()
            people = [(2.0 + index, 5.0) for index in range(size.people)]
            self.step(0.0, (0.0, 0.0, 0.0, 0.0), people, (10.0, 0.0))
        self.reset()
