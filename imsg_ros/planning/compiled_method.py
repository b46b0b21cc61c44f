"""Feeds the compiled step of `jit/step.py` or `jit/published.py`, and reads its outcome."""

from functools import partial
from timeit import repeat
from typing import Any

import jax
import numpy as np

from imsg_ros.interface.plan import Players, Status, StopError
from imsg_ros.interface.settings import Settings
from imsg_ros.interface.tuning import Tuning
from imsg_ros.model.model import Model
from imsg_ros.perception.person_tracker import TrackedPeople
from imsg_ros.perception.yield_belief import Expectation
from imsg_ros.planning.compiled import StepCall, run_step
from imsg_ros.planning.forecaster import Forecaster, forecast_with
from imsg_ros.planning.jit.costs import term_names
from imsg_ros.planning.jit.packing import pack
from imsg_ros.planning.jit.published import published_step
from imsg_ros.planning.jit.step import SWEEPS, Outcome, plan_step
from imsg_ros.planning.jit.step_inputs import GameSize, StepInputs, StepParams
from imsg_ros.planning.method import Proposal, Situation
from imsg_ros.planning.players import (
    CROWD,
    FEW,
    GAME_SIZES,
    by_urgency,
    example_people,
    fixed_latents,
    group_inputs,
    people_inputs,
)


class CompiledMethod:
    """A `Method`."""

    last_call: StepCall  # to compile the other sizes of game with, and for the speed benchmark

    def __init__(
        self, model: Model, settings: Settings, device: Any, forecaster: Forecaster | None = None
    ) -> None:
        self._model, self.device, self._forecaster = model.settings, device, forecaster
        self._step, self._cost_names = (
            (published_step, ["learned"]) if settings.is_published else (plan_step, term_names())
        )
        self._network = jax.device_put(model.params, device)
        self._latents = {}
        for size in GAME_SIZES:
            latents = fixed_latents(model.settings, size.samples(settings.samples), settings.seed)
            self._latents[size] = jax.device_put(latents, device)

    def configure(self, settings: Settings, tuning: Tuning) -> None:
        params = StepParams(
            body=settings.body,
            cruise_speed=settings.max_speed,
            person_radius=settings.person_radius,
            goal_tolerance=settings.goal_tolerance,
            caution=settings.caution,
            passing_side={"right": 1.0, "left": -1.0, "none": 0.0}[settings.passing_side],
            sweeps=SWEEPS if settings.game else 0,
            printed_update=settings.printed_update,
            tuning=tuning,
        )
        self._params = jax.device_put(pack(params), self.device)

    def propose(self, situation: Situation) -> Proposal:
        ego, crowd, route, last, lost = situation
        position = ego.position
        order = by_urgency(crowd, position + last.rows[:, :2])
        size = FEW if len(order) <= FEW.people else CROWD
        people = people_inputs(crowd, order[: size.people], route, position, size.people)
        if self._forecaster is not None:
            count = len(self._latents[size])
            people = forecast_with(self._forecaster, people, position, count, self._model.horizon)
        inputs = StepInputs(
            start=jax.tree.map(float, ego.start),
            delay=float(ego.delay),
            limits=ego.limits,
            history=ego.history,
            last=last,
            route=route.reference,
            people=people,
            groups=group_inputs(crowd, route.groups, order, position),
            discs=route.discs,
            lost=float(lost),
        )
        outcome = self._run(size, inputs)
        if not all(np.isfinite(part).all() for part in outcome):
            raise StopError(Status.BAD_INPUT, "the model gave no finite plan for this scene")
        playing = order[: size.players]
        beliefs, expectation = np.ones(len(playing), np.float32), None
        if outcome.conduct.size:
            conduct = outcome.conduct[:, : len(playing)] + np.append(position, np.zeros(4))
            beliefs, expectation = people.gives_way[: len(playing)], Expectation(playing, conduct)
        return Proposal(
            rows=outcome.plan,
            players=_players(outcome, crowd, playing, beliefs, position),
            residual=float(outcome.residual),
            candidates=outcome.candidates,
            candidate_weights=outcome.candidate_weights,
            costs=dict(zip(self._cost_names, outcome.costs.tolist(), strict=True)),
            expectation=expectation,
        )

    def warm_up(self, timed_steps: int) -> float:
        inputs, slowest = self.last_call.inputs.unpack(), 0.0
        for size in GAME_SIZES:
            samples = 0 if self._forecaster is None else len(self._latents[size])
            full = inputs._replace(people=example_people(self._model, size, samples))
            self._run(size, full)
            seconds = repeat(partial(self._run, size, full), number=1, repeat=timed_steps)
            slowest = max(slowest, min(seconds, default=0.0))
        return slowest

    def _run(self, size: GameSize, inputs: StepInputs) -> Outcome:
        self.last_call = StepCall(
            self._step,
            self._model,
            size,
            self._network,
            self._latents[size],
            self._params,
            pack(inputs),
        )
        return run_step(self.device.platform, self.last_call)


def _players(
    outcome: Outcome,
    crowd: TrackedPeople,
    playing: np.ndarray,
    beliefs: np.ndarray,
    origin: np.ndarray,
) -> Players:
    count = len(playing)
    even = 1 / outcome.weights.shape[1]
    return Players(
        ids=tuple(crowd.ids[index] for index in playing.tolist()),
        origin=origin,
        histories=(crowd.histories[playing] - origin).astype(np.float32),
        samples=outcome.samples[:count],
        weights=even + beliefs[:, None] * (outcome.weights[:count] - even),
        gives_way=beliefs,
    )
