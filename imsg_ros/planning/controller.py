"""Feeds the compiled step from checked observations, and keeps what it learns between steps."""

import math
from functools import partial
from timeit import repeat
from typing import Any

import jax
import numpy as np

from imsg_ros.model.model import Model
from imsg_ros.planning.base.command_history import CommandHistory, Prediction, Rates
from imsg_ros.planning.control.arrival import Arrival
from imsg_ros.planning.control.companions import Companions
from imsg_ros.planning.control.compiled import run_step
from imsg_ros.planning.control.forecaster import Forecaster, forecast_with
from imsg_ros.planning.control.own_motion import OwnMotion
from imsg_ros.planning.control.packing import pack
from imsg_ros.planning.control.route_choice import RouteChooser
from imsg_ros.planning.control.stall import StallMonitor
from imsg_ros.planning.inputs import StopError
from imsg_ros.planning.jit.costs import term_names
from imsg_ros.planning.jit.step import SWEEPS, Outcome
from imsg_ros.planning.jit.step_inputs import LastPlan, StepInputs, StepParams
from imsg_ros.planning.motion_model import TIMES, Twist
from imsg_ros.planning.plan import Plan, Players, RobotState, Status
from imsg_ros.planning.scene.keep_out import Discs, keep_out
from imsg_ros.planning.scene.person_tracker import PersonTracker, TrackedPeople
from imsg_ros.planning.scene.players import (
    CROWD,
    FEW,
    GAME_SIZES,
    GameSize,
    by_urgency,
    example_people,
    fixed_latents,
    people_inputs,
)
from imsg_ros.planning.scene.surroundings import Surroundings
from imsg_ros.planning.scene.yield_belief import YieldBelief, in_the_way
from imsg_ros.planning.settings import Settings
from imsg_ros.planning.tuning import Tuning
from imsg_ros.support.runtime import choose_device, without_collection

WAITING_SHARE = 0.1  # of the top speed, below which a robot whose way is taken is waiting
TIMED_STEPS = 10


class Controller:
    def __init__(
        self, model: Model, settings: Settings, device: Any, forecaster: Forecaster | None = None
    ) -> None:
        self._model, self.device, self._forecaster = model.settings, device, forecaster
        self._network = jax.device_put(model.params, device)
        self._latents = {}
        for size in GAME_SIZES:
            latents = fixed_latents(model.settings, size.samples(settings.samples), settings.seed)
            self._latents[size] = jax.device_put(latents, device)
        self.tuning = Tuning()
        self.configure(settings)
        self.reset()

    def configure(self, settings: Settings, tuning: Tuning | None = None) -> None:
        self._settings, self.tuning = settings, Tuning(*map(float, tuning or self.tuning))
        params = StepParams(
            settings.body,
            settings.max_speed,
            settings.person_radius,
            settings.goal_tolerance,
            settings.caution,
            SWEEPS if settings.game else 0,
            self.tuning,
        )
        self._params = jax.device_put(pack(params), self.device)

    def reset(self) -> None:
        self._commands = CommandHistory()
        self._motion = OwnMotion(self._model.dt, self._model.history)
        self.end_trip()
        self._belief = YieldBelief()
        self._companions = Companions(self._model.dt)
        self._arrival = Arrival()
        self._stall = StallMonitor()

    def end_trip(self) -> None:
        """Forget the progress along the path, so that the same one can be driven again."""
        self._routes = RouteChooser()

    def halt(self) -> None:
        self._commands.halt()
        self._motion.forget_plan()
        self._stall = StallMonitor()

    def compute_command(
        self,
        time: float,
        robot: RobotState,
        rates: Rates,
        surroundings: Surroundings,
        goal: np.ndarray,
        path: np.ndarray,
    ) -> Plan:
        settings, position, crowd = self._settings, np.array(robot[:2]), surroundings.people
        radii = np.where(np.isnan(crowd.radii), settings.person_radius, crowd.radii)
        crowd = crowd._replace(radii=radii)
        surroundings = surroundings._replace(people=crowd)
        ahead = self._commands.predict(time, robot, rates, settings)
        remaining = self._routes.follow(position, goal[:2], path)
        if self._arrival.has_reached(position, goal, remaining.length, settings.goal_tolerance):
            everybody = np.ones(len(radii), bool)
            discs = self._keep_out(surroundings.walls, crowd, everybody, position, ahead)
            return self._finish(time, goal, ahead, discs)

        beliefs = self._belief.update(time, crowd, settings, self.tuning.evidence)
        history = self._motion.history(time, position)
        radius = settings.body.inscribed
        factors, companions = self._companions.update(time, position, history, radius, crowd)
        beliefs[companions] = 1
        route, obstruction, fixed, asked, edging = self._routes.choose(
            time, position, remaining, surroundings, beliefs, settings
        )
        # Somebody who stands walks into nobody, so braking mends this hope.
        beliefs[asked] = 1
        last = LastPlan(*self._motion.last_plan(time, position, ahead.start))
        order = by_urgency(crowd, position + last.rows[:, :2])
        size = FEW if len(order) <= FEW.people else CROWD
        people = people_inputs(crowd, order[: size.people], beliefs, factors, position, size.people)
        if self._forecaster is not None:
            count = len(self._latents[size])
            people = forecast_with(self._forecaster, people, position, count, self._model.horizon)
        limits = ahead.limits._replace(
            speed=float(min(ahead.limits.speed, surroundings.speed_limit, edging)),
            lateral_speed=float(
                min(ahead.limits.lateral_speed, surroundings.lateral_limit, edging)
            ),
        )
        inputs = StepInputs(
            jax.tree.map(float, ahead.start),
            float(ahead.delay),
            limits,
            history,
            last,
            route,
            people,
            self._keep_out(surroundings.walls, crowd, fixed, position, ahead),
        )
        outcome = self._run(size, inputs)
        if not all(np.isfinite(part).all() for part in outcome):
            raise StopError(Status.BAD_INPUT, "the model gave no finite plan for this scene")

        playing = order[: size.players]
        conduct = outcome.conduct[:, : len(playing)] + np.append(position, np.zeros(4))
        tested = in_the_way(position, self._motion.velocity(), radius, crowd)[playing]
        self._belief.expect(time, crowd.track_ids[playing[tested]], conduct[:, tested])
        self._motion.store_plan(time, position, outcome.plan)
        command = self._commands.send(time, Twist(*outcome.plan[0, 2:].tolist()), ahead)
        costs = dict(zip(term_names(), outcome.costs.tolist(), strict=True))
        stalled = self._stall.update(time, position, costs, limits)
        slow = max(command.speed, ahead.start.twist.speed) < WAITING_SHARE * settings.max_speed
        notes = (obstruction or stalled, ahead.note, surroundings.note)
        trajectory, candidates = _from_now(outcome, ahead, position)
        return Plan(
            command.speed,
            command.turn_rate,
            Status.WAITING if obstruction and slow else Status.DRIVING,
            "; ".join(filter(None, notes)),
            trajectory,
            _players(outcome, crowd, playing, inputs, position),
            float(outcome.residual),
            command.lateral,
            costs,
            candidates,
            outcome.candidate_weights,
        )

    def warm_up(self, timed_steps: int = 0) -> float:
        """Compile every size of game. Gives the seconds that a step of the slower takes."""
        nobody = PersonTracker(self._model.dt, self._model.history).crowd(0.0)
        empty, goal = np.empty((0, 2)), np.array([10.0, 0.0])
        robot = RobotState(0.0, 0.0, 0.0, 0.0)
        self.compute_command(0.0, robot, (None, None), Surroundings(nobody, empty), goal, empty)
        inputs, slowest = self.step_inputs[-1].unpack(), 0.0
        for size in GAME_SIZES:
            samples = 0 if self._forecaster is None else len(self._latents[size])
            full = inputs._replace(people=example_people(self._model, size, samples))
            self._run(size, full)
            seconds = repeat(partial(self._run, size, full), number=1, repeat=timed_steps)
            slowest = max(slowest, min(seconds, default=0.0))
        self.reset()
        return slowest

    def _run(self, size: GameSize, inputs: StepInputs) -> Outcome:
        constant = (self._model, size, self._network, self._latents[size], self._params)
        self.step_inputs = (*constant, pack(inputs))
        return run_step(self.device.platform, *self.step_inputs)

    def _keep_out(
        self,
        walls: np.ndarray,
        crowd: TrackedPeople,
        chosen: np.ndarray,
        position: np.ndarray,
        ahead: Prediction,
    ) -> Discs:
        people = np.column_stack([crowd.positions[chosen] - position, crowd.radii[chosen]])
        body, speed = self._settings.body, max(ahead.limits.speed, ahead.limits.lateral_speed)
        return keep_out(walls - position, people, ahead.start, body, speed)

    def _finish(self, time: float, goal: np.ndarray, ahead: Prediction, discs: Discs) -> Plan:
        self._motion.forget_plan()
        self._stall = StallMonitor()
        wanted, status, reason = self._arrival.finish(
            goal, ahead.start, ahead.limits, discs, self._settings
        )
        command = self._commands.send(time, wanted, ahead)
        if status is Status.ARRIVED and math.hypot(*command) > 0:
            status, reason = Status.DRIVING, "braking at the goal"
        return Plan(command.speed, command.turn_rate, status, reason, lateral=command.lateral)


@without_collection()
def quickest_controller(
    model: Model, settings: Settings, forecaster: Forecaster | None
) -> Controller:
    """A compiled controller. Where `device` leaves a choice, each is timed: a GPU may be slower."""
    devices = [choose_device(settings.device)]
    if settings.device == "auto" and devices[0].platform != "cpu":
        devices.append(choose_device("cpu"))
    controllers = (Controller(model, settings, device, forecaster) for device in devices)
    return min(controllers, key=lambda each: each.warm_up(TIMED_STEPS * (len(devices) - 1)))


def _from_now(
    outcome: Outcome, ahead: Prediction, position: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The plan and the candidates in the inputs' frame. The step's begin after the delay."""
    times = np.concatenate([(0.0, ahead.delay), ahead.delay + TIMES])
    rows = np.concatenate([[(0.0, 0.0), ahead.start[:2]], outcome.plan[:, :2]])
    trajectory = np.array([np.interp(TIMES, times, column) for column in rows.T]).T
    return position + trajectory, (outcome.candidates + position[:, None, None]).T


def _players(
    outcome: Outcome,
    crowd: TrackedPeople,
    playing: np.ndarray,
    inputs: StepInputs,
    origin: np.ndarray,
) -> Players:
    count = len(playing)
    beliefs = inputs.people.gives_way[:count]
    even = 1 / outcome.weights.shape[1]
    return Players(
        ids=tuple(crowd.ids[index] for index in playing.tolist()),
        origin=origin,
        histories=(crowd.histories[playing] - origin).astype(np.float32),
        samples=outcome.samples[:count],
        weights=even + beliefs[:, None] * (outcome.weights[:count] - even),
        gives_way=beliefs,
    )
