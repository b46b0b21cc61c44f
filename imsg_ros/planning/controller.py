"""Feeds the compiled step from checked observations, and keeps what it learns between steps."""

import math
from typing import Any

import jax
import numpy as np

from imsg_ros.model.model import Model
from imsg_ros.planning.command_history import CommandHistory
from imsg_ros.planning.compiled import run_step
from imsg_ros.planning.inputs import StopError
from imsg_ros.planning.jit.motion_model import TIMES, InitialState, KinematicLimits
from imsg_ros.planning.jit.step import SWEEPS
from imsg_ros.planning.jit.step_inputs import StepInputs, StepParams
from imsg_ros.planning.packing import pack
from imsg_ros.planning.plan import Plan, Players, RobotState, Status
from imsg_ros.planning.scene import players
from imsg_ros.planning.scene.obstacles import keep_out
from imsg_ros.planning.scene.router import RemainingPath, Router
from imsg_ros.planning.scene.surroundings import Surroundings
from imsg_ros.planning.scene.yield_belief import Beliefs
from imsg_ros.planning.settings import Settings
from imsg_ros.planning.tuning import AMONG_FEW, Tuning

ARRIVAL_SLACK = 0.1  # m, so that noise in the odometry does not restart a robot that has arrived


class Controller:
    def __init__(self, model: Model, settings: Settings, device: Any) -> None:
        self._model = model.settings
        self._device = device
        self._params = jax.device_put(model.params, device)
        self._latents = {}
        for slots, share in players.GAME_SIZES.items():
            count = max(round(share * settings.samples), 16)
            latents = players.fixed_latents(model.settings, count, settings.seed)
            self._latents[slots] = jax.device_put(latents, device)
        self.configure(settings)
        self.reset()

    def configure(self, settings: Settings) -> None:
        self._settings = settings
        self._touching = settings.robot_radius + settings.person_radius
        sweeps = SWEEPS if settings.game else 0
        rules = StepParams(
            KinematicLimits.of(settings),
            self._touching,
            2 * settings.person_radius,
            settings.goal_tolerance,
            settings.caution,
            sweeps,
            Tuning(),
        )
        by_size = {players.FEW: pack(rules._replace(tuning=AMONG_FEW)), players.CROWD: pack(rules)}
        self._rules = jax.device_put(by_size, self._device)

    def reset(self) -> None:
        self._history = CommandHistory(self._model.dt, self._model.history)
        self._router = Router()
        self._beliefs = Beliefs()
        self._reached: np.ndarray | None = None

    def halt(self) -> None:
        self._history.halt()

    def compute_command(
        self,
        time: float,
        robot: RobotState,
        rates: tuple[float | None, float | None],
        surroundings: Surroundings,
        goal: np.ndarray,
        path: np.ndarray,
    ) -> Plan:
        settings, course = self._settings, self._history
        position, goal = np.array(robot[:2]), goal[:2]
        start = course.start(time, robot, settings)
        way = self._router.follow(position, goal, path)
        if self._has_reached(position, goal, way):
            return self._brake(time, start)

        crowd, walls = surroundings.people, surroundings.walls
        standing = crowd.positions[crowd.standing]
        route, obstruction = self._router.route(time, position, way, walls, standing, settings)
        last = course.last_plan(time, position, start)
        order = players.by_urgency(crowd, position + last.positions)
        slots = players.FEW if len(order) <= players.FEW else players.CROWD
        playing = order[:slots]
        beliefs = self._beliefs.update(
            time, crowd, position, last.positions[3] / TIMES[3], self._touching
        )
        gives_way = (beliefs * ~crowd.slow)[playing]
        now = StepInputs(
            start,
            course.history(time, robot),
            last,
            route,
            players.player_inputs(crowd, playing, gives_way, position, slots),
            players.bystanders(crowd, order[slots:], position),
            keep_out(walls - position, crowd.positions[crowd.slow] - position, settings),
        )
        latents = self._latents[slots]
        self.step_inputs = (self._model, self._params, latents, self._rules[slots], pack(now))
        outcome = run_step(self._device.platform, *self.step_inputs)
        if not all(np.isfinite(part).all() for part in outcome):
            raise StopError(Status.BAD_INPUT, "the model gave no finite plan for this scene")

        motion, samples, weights, residual = outcome
        count = len(playing)
        in_game = Players(
            ids=tuple(crowd.ids[index] for index in playing.tolist()),
            origin=position,
            histories=now.people.histories[:count],
            samples=samples[:count],
            weights=weights[:count],
            gives_way=gives_way,
        )
        speed, turn_rate = motion[0, 2:].tolist()
        command = course.command(time, start, speed, turn_rate, settings)
        waiting = obstruction and max(command[0], start.speed) < 0.1 * settings.max_speed
        status = Status.WAITING if waiting else Status.DRIVING
        trajectory = course.store_plan(position, motion)
        return Plan(*command, status, obstruction, trajectory, in_game, float(residual))

    def _has_reached(self, position: np.ndarray, goal: np.ndarray, way: RemainingPath) -> bool:
        was_there = self._reached is not None and math.dist(goal, self._reached) < 0.05
        near = self._settings.goal_tolerance + ARRIVAL_SLACK * was_there
        # A path may pass its goal, or start there, long before it ends.
        there = math.dist(goal, position) <= near and way.length <= 2 * near + 0.5
        self._reached = goal if there else None
        return there

    def _brake(self, time: float, start: InitialState) -> Plan:
        speed, _ = self._history.command(time, start, 0.0, 0.0, self._settings)
        if speed > 0:
            return Plan(speed, 0.0, Status.DRIVING, "braking at the goal")
        return Plan(0.0, 0.0, Status.ARRIVED, "at the goal")
