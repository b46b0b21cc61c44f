"""The planner: checks each observation, stops on doubt, and otherwise asks the controller."""

import math
import os
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from imsg_ros.model.model import Model
from imsg_ros.planning import inputs
from imsg_ros.planning.control.forecaster import Forecaster
from imsg_ros.planning.controller import quickest_controller
from imsg_ros.planning.inputs import StopError
from imsg_ros.planning.limits import MAX_SENSORS
from imsg_ros.planning.perception.points import NO_POINTS
from imsg_ros.planning.perception.world_model import SENSOR_TIMEOUT, WorldModel
from imsg_ros.planning.plan import Plan, RobotState, Status
from imsg_ros.planning.scene.person_tracker import PersonTracker
from imsg_ros.planning.scene.surroundings import Surroundings
from imsg_ros.planning.settings import Settings
from imsg_ros.planning.tuning import Tuning
from imsg_ros.support.errors import InputError
from imsg_ros.support.runtime import choose_device, single_precision, without_collection

MAX_DELAY = 1.0  # s by which a tracker's stamp may differ from the step's time

People = Mapping[Hashable, ArrayLike] | Mapping[Any, Sequence[float]] | ArrayLike


class Planner:
    """Takes a robot through a crowd. Call `step` about ten times a second, from one thread.

    Make one with `Planner.load`. Units are metres, seconds and radians. All positions are in one
    frame that does not move or jump, such as the odometry's, and all times are on one clock.

    Attributes:
        model: the `Model` that forecasts people and prices encounters.
        device: the JAX device on which the step runs.
    """

    _heard: float | None  # the time of the first step after the last message
    _fault: StopError | None  # what was wrong with that message
    _scan_faults: dict[str, tuple[StopError, float | None]]  # by sensor, with its first step

    @single_precision()
    def __init__(
        self,
        model: Model,
        settings: Settings | None = None,
        *,
        forecaster: Forecaster | None = None,
    ) -> None:
        """Compile a planner for a model that is already loaded. See `load`."""
        if forecaster is not None and not callable(forecaster):
            raise InputError(f"forecaster must be a function, not {type(forecaster).__name__}")
        self.model = model
        self._settings = settings or Settings()
        self._controller = quickest_controller(model, self._settings, forecaster)
        self.device = self._controller.device
        self.reset()

    @classmethod
    @without_collection()
    def load(
        cls,
        model: str | os.PathLike[str] = "pedestrians",
        *,
        forecaster: Forecaster | None = None,
        **settings: Any,
    ) -> "Planner":
        """Load a model and compile the step, so that nothing compiles while the robot moves.

        Args:
            model: the name of a bundled model, or the path of a model file.
            forecaster: `f(histories, samples)`, to forecast people in place of the model. It takes
                (people, history, 2) and a count, and gives (people, samples, horizon, 2).
            **settings: any of the fields of `Settings`, such as `max_speed=0.8`.

        Returns:
            A planner that is ready to step.

        Raises:
            ValueError: a setting is unknown or out of range, the device is not there, or the
                model cannot be read. The message names which.
        """
        checked = Settings().changed(settings)
        choose_device(checked.device)
        return cls(Model.load(model), checked, forecaster=forecaster)

    @property
    def settings(self) -> Settings:
        """The settings in force. They are read-only: change them with `configure`."""
        return self._settings

    @property
    def tuning(self) -> Tuning:
        """The weights of the costs, for tuning them. This is not part of the stable interface."""
        return self._controller.tuning

    @tuning.setter
    def tuning(self, value: Tuning) -> None:
        with single_precision():
            self._controller.configure(self._settings, value)

    @single_precision()
    def configure(self, **settings: Any) -> None:
        """Change settings while running, from the next step on. Nothing is compiled again.

        Args:
            **settings: any of the fields of `Settings` but `samples`, `seed` and `device`.

        Raises:
            ValueError: a setting is unknown, out of range, or fixed at loading. The message
                names it, and none of the settings changes.
        """
        changed = self._settings.changed(settings)
        for entry in fields(changed):
            differs = getattr(changed, entry.name) != getattr(self._settings, entry.name)
            if differs and not entry.metadata["spec"].live:
                raise InputError(f"{entry.name} can only be set when the planner is loaded")
        self._settings = changed
        self._controller.configure(changed)

    def reset(self) -> None:
        """Forget every person, obstacle and plan, and the progress along a path.

        Call it between episodes, or when the frame of the inputs changes. The settings stay.
        """
        self._controller.reset()
        self._forget_people()
        self._forget_obstacles()
        self._has_arrived = False
        self._time = -np.inf
        self._position = np.zeros(2)

    def observe(self, time: float, people: People, radii: ArrayLike | None = None) -> None:
        """Take one message of a tracker that runs at its own rate, or that reports sizes.

        Then pass `people=None` to `step`. A bad message never raises: `step` stops the robot,
        and says why, until a good one comes.

        Args:
            time: when the people were seen, in seconds; within 1 s of the step's time.
            people: x and y in metres by id, or (n, 2) without ids. Empty means nobody is in view.
            radii: each person's radius in metres, in the same order; NaN where it is not known.
                Nobody counts as smaller than `person_radius`.
        """
        self._heard = None
        try:
            stamp = inputs.read_time(time)
            detections = inputs.read_people(people, radii)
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
        self._tracks.update(
            stamp, detections.ids, detections.positions, self._position, detections.radii
        )

    def observe_scan(
        self,
        time: float,
        points: ArrayLike,
        pose: Sequence[float] | np.ndarray,
        *,
        fov: float = math.tau,
        min_range: float = 0.0,
        max_range: float = math.inf,
        sensor: Hashable = "",
    ) -> None:
        """Take one scan of a laser or depth camera that has its own mounting, rate or stamps.

        Each sensor's last scan counts until its next. After 2 s of silence its hits are only
        remembered, and the space that it covered is blind. A bad scan never raises: `step` stops
        the robot, and says why, until that sensor gives a good one or 2 s have passed.

        Args:
            time: when the scan was taken, in seconds.
            points: (n, 2), the hits in metres, in the same frame as the robot.
            pose: x, y and yaw of the sensor at that time; the yaw is the middle of its fan.
            fov: the fan's width in radians. A direction in it with no hit is taken as clear.
            min_range: metres within which the sensor sees nothing.
            max_range: metres beyond which it sees nothing.
            sensor: a name that tells it from the others, of which there may be 16 in all.
        """
        name = sensor if isinstance(sensor, str) else repr(sensor)
        try:
            scan = inputs.read_scan(time, points, pose, fov, min_range, max_range)
            if not self._world.add_scan(name, scan):
                raise StopError(Status.OVERLOADED, f"more than {MAX_SENSORS} sensors give scans")
            self._scan_faults.pop(name, None)
        except StopError as fault:
            self._scan_faults[name] = (fault.with_traceback(None), None)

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
        costmap: ArrayLike | None = None,
        keepout: ArrayLike | None = None,
    ) -> Plan:
        """Plan the next command. A bad observation never raises: it is dropped, or the robot stops.

        Args:
            time: seconds, on any clock. If it jumps back, the planner starts afresh.
            robot: x and y in metres, yaw in radians, and forward speed in m/s.
            people: x and y by id, or (n, 2) without ids; None if they come through `observe`.
            goal: x and y; x, y and the yaw to end with; or None to stand.
            obstacles: (n, 2) points on walls and furniture, from a scan or a whole map. They may
                include people's legs. `obstacle_fov` and `obstacle_min_range` say where they
                can be seen; elsewhere, and behind other points, earlier ones are remembered.
            path: (n, 2), a route to the goal, which is driven in order.
            turn_rate: the measured one in rad/s, anticlockwise.
            lateral_speed: the measured one in m/s, to the left.
            costmap: (n, 2), the occupied cells of a map that keeps its own memory. Unlike
                `obstacles`, they are not remembered and say nothing of what a sensor covers.
            keepout: (n, 2), places that the robot must avoid but can see across. None of them
                is ever taken for a person's legs or for the robot's own body.

        Returns:
            A `Plan`. Send its `linear` (m/s), `angular` (rad/s) and `lateral` (m/s) to the base.
            Its `status` and `reason` say why the robot slows, waits or stops.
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
            if goal is None or self._has_arrived:
                self._world.idle(now)
            if goal is None:
                if self._has_arrived:
                    self._controller.end_trip()
                # A robot that stands still watches, so that it knows its surroundings at the start.
                with suppress(StopError):
                    self._perceive(now, state, obstacles, costmap)
            target = inputs.read_goal(goal)
            surroundings = self._perceive(now, state, obstacles, costmap)
            if keepout is not None:
                walls = np.concatenate([surroundings.walls, inputs.read_obstacles(keepout)])
                surroundings = surroundings._replace(walls=walls)
            route = inputs.read_path(path)
            rates = inputs.read_rates(turn_rate, lateral_speed)
            plan = self._controller.compute_command(now, state, rates, surroundings, target, route)
        except StopError as stop:
            self._controller.halt()
            self._trajectory = NO_POINTS
            return Plan(0.0, 0.0, stop.status, str(stop))
        self._trajectory = plan.trajectory.copy()
        self._has_arrived = plan.status is Status.ARRIVED
        if self._dropped and not plan.reason:
            return replace(plan, reason=f"dropped {self._dropped} people with no finite position")
        return plan

    def _perceive(
        self, now: float, robot: RobotState, obstacles: ArrayLike | None, costmap: ArrayLike | None
    ) -> Surroundings:
        self._check_people(now)
        self._check_scans(now)
        points = None if obstacles is None else inputs.read_obstacles(obstacles)
        cells = inputs.read_obstacles(costmap)
        is_silent = self._heard is not None and now - self._heard > self._settings.people_timeout
        return self._world.surroundings(
            now, robot, self._trajectory, self._tracks, is_silent, points, cells, self._settings
        )

    def _rewind(self, now: float, observed: bool) -> None:
        """The clock has jumped back: keep only what was observed since."""
        self._controller.reset()
        self._world.rewind(now)
        self._trajectory = NO_POINTS
        stamp = self._tracks.stamp
        if not observed or stamp is None or stamp > now:
            self._forget_people()

    def _forget_people(self) -> None:
        self._tracks = PersonTracker(self.model.settings.dt, self.model.settings.history)
        self._heard = self._fault = None
        self._dropped = 0

    def _forget_obstacles(self) -> None:
        self._world = WorldModel(self.model.settings.dt, self.model.settings.history)
        self._scan_faults = {}
        self._trajectory = NO_POINTS

    def _check_scans(self, now: float) -> None:
        self._scan_faults = {
            name: (fault, now if since is None else since)
            for name, (fault, since) in self._scan_faults.items()
            if since is None or 0 <= now - since < SENSOR_TIMEOUT
        }
        for fault, _ in self._scan_faults.values():
            raise StopError(fault.status, str(fault))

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
