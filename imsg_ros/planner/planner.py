"""The planner: checks each observation, stops on doubt, and otherwise runs the five stages."""

import copy
import math
import os
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from imsg_ros.interface.checked_inputs import CheckedInputs
from imsg_ros.interface.limits import MAX_DELAY, MAX_SENSORS
from imsg_ros.interface.plan import Plan, RobotState, Status, StopError
from imsg_ros.interface.settings import Settings
from imsg_ros.interface.tuning import Tuning
from imsg_ros.interface.tuning_file import OURS, read_weights
from imsg_ros.model.model import Model
from imsg_ros.planner import inputs
from imsg_ros.planner.gate import has_jumped
from imsg_ros.planner.state import State
from imsg_ros.planning.compiled_method import CompiledMethod
from imsg_ros.planning.forecaster import Forecaster
from imsg_ros.planning.method import Method, on_quickest_device
from imsg_ros.robot.motion_model import STEP
from imsg_ros.routing.stage import find_route
from imsg_ros.safety import last_word
from imsg_ros.support.errors import InputError
from imsg_ros.support.runtime import (
    choose_device,
    repairing_cache,
    single_precision,
    without_collection,
)

People = Mapping[Hashable, ArrayLike] | Mapping[Any, Sequence[float]] | ArrayLike


class Planner:
    """Takes a robot through a crowd. Call `step` about ten times a second, from one thread.

    Make one with `Planner.load`. Units are metres, seconds and radians. All positions are in one
    frame that does not move or jump, such as the odometry's, and all times are on one clock.
    `copy.deepcopy` keeps a moment: the copy goes on as the original would, and compiles nothing.

    Attributes:
        model: the `Model` that forecasts people and prices encounters.
        device: the JAX device on which the step runs.
    """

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
        self._tuning = _tuning_of(self._settings)
        with without_collection(), repairing_cache():
            prepare = partial(self._rehearse, forecaster)
            self._method: Method = on_quickest_device(self._settings.device, prepare)
        self.device = self._method.device
        self.reset()

    def _rehearse(self, forecaster: Forecaster | None, device: Any) -> Method:
        """The method on this device, after a first step on an empty floor."""
        self._method = CompiledMethod(self.model, self._settings, device, forecaster)
        self._method.configure(self._settings, self._tuning)
        self._state = State(self.model.settings)
        no_hits = () if self._settings.finds_people else None
        Planner.step(self, 0.0, (0.0, 0.0, 0.0, 0.0), {}, (10.0, 0.0), no_hits)
        return self._method

    def __deepcopy__(self, memo: dict[int, Any]) -> "Planner":
        twin = memo[id(self)] = object.__new__(type(self))
        for shared in (self.model, self.device, self._settings):
            memo[id(shared)] = shared
        memo[id(self._method)] = copy.copy(self._method)
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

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
                model or the `tuning_file` cannot be read. The message names which.
        """
        checked = Settings().changed(settings)
        choose_device(checked.device)
        return cls(Model.load(model), checked, forecaster=forecaster)

    @property
    def settings(self) -> Settings:
        """The settings in force. They are read-only: change them with `configure`."""
        return self._settings

    @property
    def people(self) -> dict[Hashable, tuple[float, float]]:
        """Everybody whom the last step took for a person, as x and y by id, with or without a goal.

        Those whom a laser found have ids such as `scan 3`. It is empty while a sensor is at fault.
        """
        time, crowd = self._state.place.world.last_people
        rows = zip(crowd.ids, crowd.positions.tolist(), crowd.is_person.tolist(), strict=True)
        is_current = time == self._state.place.gate.time
        return {name: (x, y) for name, (x, y), is_person in rows if is_person and is_current}

    @property
    def tuning(self) -> Tuning:
        """The weights of the costs, for tuning them. This is not part of the stable interface."""
        return self._tuning

    @tuning.setter
    def tuning(self, value: Tuning) -> None:
        self._tuning = Tuning(*map(float, value))
        with single_precision():
            self._method.configure(self._settings, self._tuning)

    @single_precision()
    def configure(self, **settings: Any) -> None:
        """Change settings while running, from the next step on. Nothing is compiled again.

        Args:
            **settings: any of the fields of `Settings` but `method`, `samples`, `seed` and
                `device`. A `tuning_file` is read whenever it is given.

        Raises:
            ValueError: a setting is unknown, out of range, or fixed at loading. The message
                names it, and none of the settings changes.
        """
        changed = self._settings.changed(settings)
        for entry in fields(changed):
            differs = getattr(changed, entry.name) != getattr(self._settings, entry.name)
            if differs and not entry.metadata["spec"].live:
                raise InputError(f"{entry.name} can only be set when the planner is loaded")
        if settings.get("tuning_file") or changed.tuning_file != self._settings.tuning_file:
            self._tuning = _tuning_of(changed)
        if not changed.needs_tracker and self._settings.needs_tracker:
            self._state.place.forget_people()
        self._settings = changed
        self._method.configure(changed, self._tuning)

    def reset(self) -> None:
        """Forget every person, obstacle and plan, and the progress along a path.

        Call it between episodes, or when the frame of the inputs changes. The settings stay.
        """
        self._state = State(self.model.settings)

    def end_trip(self) -> None:
        """Forget the last plan and the progress along the path, so that it is driven again whole.

        The people and obstacles stay. A step with no goal does this by itself.
        """
        self._state.end_trip()

    def renew_goal(self) -> None:
        """The next goal is meant anew, even if it is the one from before the odometry jumped."""
        self._state.trip.guard.goal = None

    def require_people(self, time: float) -> None:
        """Ask the gate about the tracker ahead of a step. This is not part of the stable interface.

        Raises:
            StopError: the tracker is silent or late.
        """
        place = self._state.place
        place.gate.require_people(time, place.world.tracker.stamp, self._settings)

    def require_uncovered(self) -> None:
        """Ask about the lasers after a step. This is not part of the stable interface.

        Raises:
            StopError: one is covered.
        """
        self._state.place.world.require_uncovered(self._state.place.gate.time)

    def excuse_base(self) -> None:
        """Do not judge the base by the next step. This is not part of the stable interface."""
        self._state.place.base.halt()

    def stand(self, time: float, robot: Sequence[float] | np.ndarray | None = None) -> None:
        """Call this in place of `step` when you stop the robot for a reason of your own.

        The planner drops its plan and the commands in flight, and keeps up with what `observe`
        and `observe_scan` have given it. The trip goes on at the next `step`.

        Args:
            time: seconds, as for `step`.
            robot: as for `step`, or None if its pose is not known.
        """
        with suppress(StopError):
            self._rest(self._begin(time, robot, None), None, None)
        self._state.end_motion()

    def observe(
        self,
        time: float,
        people: People,
        radii: ArrayLike | None = None,
        *,
        received: float | None = None,
    ) -> None:
        """Take one message of a tracker that runs at its own rate, or that reports sizes.

        Then pass `people=None` to `step`. A bad message never raises: `step` stops the robot,
        and says why, until a good one comes.

        Args:
            time: when the people were seen, in seconds; within 1 s of the step's time.
            people: x and y in metres by id, or (n, 2) without ids. Empty means nobody is in view.
            radii: each person's radius in metres, in the same order; NaN where it is not known.
                Nobody counts as smaller than `person_radius`.
            received: when the message came, from which `people_timeout` counts; else the next step.
        """
        if not self._settings.needs_tracker:
            return
        gate, world = self._state.place.gate, self._state.place.world
        gate.hear_people(None)
        try:
            gate.hear_people(None if received is None else inputs.read_time(received))
            stamp = inputs.read_time(time)
            detections = inputs.read_people(people, radii)
        except StopError as fault:
            gate.refuse_people(fault)
            return
        last = world.tracker.stamp
        if last is not None and stamp < last:
            if last - stamp <= MAX_DELAY:
                return  # It was overtaken by a newer message.
            self._state.rewind(keep_people=False)
        gate.accept_people(detections.dropped)
        self._state.place.track(stamp, detections)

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
        sweep: float = 0.0,
        blind: ArrayLike = (),
    ) -> None:
        """Take one scan of a laser or depth camera that has its own mounting, rate or stamps.

        Each sensor's last scan counts until its next. After 2 s of silence its hits are only
        remembered, and the space that it covered is blind. A bad scan never raises: `step` stops
        the robot, and says why, until that sensor gives a good one or 2 s have passed.

        Args:
            time: when the scan was taken, in seconds.
            points: (n, 2), the hits in metres, in the same frame as the robot. A beam that has
                failed may give a row of NaN. If nine in ten do, the laser is covered.
            pose: x, y and yaw of the sensor at that time; the yaw is the middle of its fan.
            fov: the fan's width in radians. A direction in it with no hit may be driven into, but
                what was seen there before is not forgotten.
            min_range: metres within which the sensor sees nothing.
            max_range: metres beyond which it sees nothing.
            sensor: a name that tells it from the others, of which there may be 16 in all.
            sweep: seconds from its first beam to its last, if all were placed from the one pose.
            blind: (n, 2), sectors of the fan that see nothing, anticlockwise and in order: from
                and to, in radians from its middle.
        """
        name, place = sensor if isinstance(sensor, str) else repr(sensor), self._state.place
        try:
            scan = inputs.read_scan(time, points, pose, (fov, min_range, max_range), sweep, blind)
            if not place.world.add_scan(name, scan):
                raise StopError(Status.OVERLOADED, f"more than {MAX_SENSORS} sensors give scans")
            place.gate.accept_scan(name)
        except StopError as fault:
            place.gate.refuse_scan(name, fault)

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
            robot: x and y in metres, yaw in radians, and forward speed in m/s. If the pose jumps,
                the robot stops until it has another goal.
            people: x and y by id, or (n, 2) without ids; None if they come through `observe`.
                They are ignored while `people_source` is `scan`.
            goal: x and y; x, y and the yaw to end with; or None to stand and end the trip.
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
        settings, tuning, method = self._settings, self._tuning, self._method
        try:
            pose = self._begin(time, robot, people)
            given = self._admit(
                pose, goal, obstacles, costmap, keepout, path, turn_rate, lateral_speed
            )
            place, trip, motion = self._state.place, self._state.trip, self._state.motion
            base, arrival, yielding = place.base, place.arrival, place.yielding

            ego, around = place.sense(given, motion.commands, motion.planning.trajectory, settings)
            if settings.finds_people or not settings.is_published:
                place.world.require_sight(given.time, settings)
            if settings.is_published:
                around = around.people_alone()
            else:
                place.world.require_untouched(given.time)
            route = find_route(given, ego, around, trip.routes, arrival, yielding, settings, tuning)
            plan = motion.planning.plan(method, ego, around, route, yielding, settings)
            plan = last_word.release(plan, ego, around, base, motion.commands, settings)
        except StopError as cause:
            self._state.end_motion()
            return last_word.stop(cause)
        arrival.is_complete = plan.status is Status.ARRIVED
        return replace(plan, reason=given.note) if given.note and not plan.reason else plan

    def _begin(self, time: Any, robot: Any, people: People | None) -> RobotState:
        """Take in a step's time, pose and people."""
        now, pose, place = inputs.read_time(time), inputs.read_robot(robot), self._state.place
        place.trail.add(now, pose)
        before = place.gate.jumped_from(now, pose, self._settings)
        if now < place.gate.time - 1e-6:
            stamp = place.world.tracker.stamp
            place.world.rewind(now)
            self._state.rewind(keep_people=people is None and stamp is not None and stamp <= now)
        elif before is not None:
            self._start_afresh(now, before, pose)
        if people is not None:
            self.observe(now, people)
        place.gate.begin_step(now)
        return pose

    def _start_afresh(self, time: float, before: RobotState, after: RobotState) -> None:
        """The odometry has jumped, so nothing is where it was. The goal is kept, to be refused."""
        guard = self._state.trip.guard
        self._state.place.world.rewind(time)
        self._state.rewind(keep_people=False)
        self._state.trip.guard = guard
        left = guard.jump[0] if guard.jump else before
        is_back = guard.jump is not None and not has_jumped(left, after, STEP, self._settings)
        guard.jump = None if is_back else (left, after)

    def _admit(
        self,
        pose: RobotState,
        goal: Any,
        obstacles: Any,
        costmap: Any,
        keepout: Any,
        path: Any,
        turn_rate: Any,
        lateral_speed: Any,
    ) -> CheckedInputs:
        """The inputs to drive on. Raises `StopError` if there is no goal, or any doubt."""
        place = self._state.place
        if goal is None:
            self._rest(pose, obstacles, costmap)
            self._state.end_trip()
        elif place.arrival.is_complete:
            place.world.idle(place.gate.time)
        target = inputs.read_goal(goal)
        self._state.trip.guard.admit(target)
        sensed = self._sensed(pose, obstacles, costmap)
        try:
            return sensed._replace(
                goal=target,
                keepout=inputs.read_obstacles(keepout),
                path=inputs.read_path(path),
                turn_rate=inputs.read_rate(turn_rate, "the turn rate"),
                lateral_speed=inputs.read_rate(lateral_speed, "the lateral speed"),
            )
        except StopError:
            self._watch(sensed)
            raise

    def _rest(self, pose: RobotState, obstacles: Any, costmap: Any) -> None:
        """A step with nowhere to go."""
        place = self._state.place
        place.world.idle(place.gate.time)
        with suppress(StopError):
            self._watch(self._sensed(pose, obstacles, costmap))
        if place.arrival.is_complete:
            self._state.end_trip()

    def _sensed(self, pose: RobotState, obstacles: Any, costmap: Any) -> CheckedInputs:
        place = self._state.place
        return place.gate.admit(pose, place.world.tracker.stamp, obstacles, costmap, self._settings)

    def _watch(self, sensed: CheckedInputs) -> None:
        """A robot that stands still watches, so that it knows its surroundings when it starts."""
        place, trajectory = self._state.place, self._state.motion.planning.trajectory
        place.world.perceive(sensed, place.trail, trajectory, self._settings)


def _tuning_of(settings: Settings) -> Tuning:
    return Tuning(**read_weights(settings.tuning_file, OURS, Tuning._fields))
