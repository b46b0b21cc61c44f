"""The paper's table: every method on the same trials among iLQGames agents."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from imsg_ros.benchmark.baselines import paper as paper_baselines
from imsg_ros.benchmark.batch import Request, Run, choose, code_digest, digest, run_suite
from imsg_ros.benchmark.report import paper as paper_report
from imsg_ros.benchmark.runner import Method, run_trial
from imsg_ros.benchmark.trial import Trial
from imsg_ros.model.files import find
from imsg_ros.model.model import Model
from imsg_ros.planning.planner import Planner
from imsg_ros.simulation.circle.world import TUNING_SEEDS, CircleWorld

TRIALS = 100
SCENARIO = "circle"


class Learned(NamedTuple):
    model: str
    noise: float = 0.0  # m, on the people's positions as the planner sees them
    game: bool = True


PRIVILEGED: dict[str, Callable[[CircleWorld], Method]] = {
    "GT": paper_baselines.GroundTruth,
    "Oracle": paper_baselines.oracle,
    "Blind": paper_baselines.blind,
}
LEARNED = {
    "Ours": Learned("benchmark"),
    "Ours(0.05)": Learned("benchmark-noise-0.05", noise=0.05),
    "Ours(0.1)": Learned("benchmark-noise-0.1", noise=0.1),
    "Game-off": Learned("benchmark", game=False),
    "CVAE": Learned("benchmark"),
    "Paper-model": Learned("paper"),
}
REFERENCE = "Paper-model"  # so slow that a budget of time decides its number of trials
METHODS = (
    "GT",
    "Oracle",
    "Ours",
    "Ours(0.05)",
    "Ours(0.1)",
    "Game-off",
    "CVAE",
    "Blind",
    REFERENCE,
)


def run(request: Request) -> str:
    # The collision threshold comes from GT's trials, so GT always runs.
    methods = choose(request.methods and ("GT", *request.methods), METHODS, "method")
    if not request.reference_minutes:
        methods = [method for method in methods if method != REFERENCE]
    first = TUNING_SEEDS if request.tuning else 0
    seeds = range(first, first + (request.trials or TRIALS))
    models = {method: _model_of(method, request.model) for method in methods if method in LEARNED}
    conditions = {f"model of {m}": digest(find(name).read_bytes()) for m, name in models.items()}
    conditions["code"] = code_digest()  # once: editing a file does not change what is running

    def make(names: Sequence[str], count: int, jobs: int = 1) -> list[Trial]:
        runs = [Run(method, SCENARIO, seed) for seed in seeds[:count] for method in names]
        return run_suite(request.out, runs, partial(perform, model=request.model), conditions, jobs)

    def publish(trials: list[Trial]) -> str:
        threshold = collision_threshold(trials)
        judged = [with_collision(trial, threshold) for trial in trials]
        return paper_report.publish(request.out, judged, threshold, models)

    trials = make([method for method in methods if method != REFERENCE], len(seeds), request.jobs)
    summary = publish(trials)  # there to be read while the reference runs
    if REFERENCE in methods:
        budget = 60 * request.reference_minutes
        summary = publish(trials + within_budget(partial(make, [REFERENCE]), len(seeds), budget))
    return summary


def perform(run: Run, model: str | None = None) -> Trial:
    """One trial of one method. `model` stands in for the bundled ones, but for the reference."""
    if run.method in PRIVILEGED:
        world = CircleWorld(run.seed)
        return run_trial(world, PRIVILEGED[run.method](world), *run)
    world = CircleWorld(run.seed, LEARNED[run.method].noise)
    return run_trial(world, _learned(run.method, _model_of(run.method, model)), *run)


def _model_of(method: str, chosen: str | None) -> str:
    return chosen if chosen and method != REFERENCE else LEARNED[method].model


@cache
def _learned(method: str, model: str) -> Method:
    settings = CircleWorld.settings.changed({"game": LEARNED[method].game})
    kind = paper_baselines.NominalFollower if method == "CVAE" else Planner
    return kind(Model.load(model), settings)


def within_budget(make: Callable[[int], list[Trial]], most: int, seconds: float) -> list[Trial]:
    """As many trials as fit, and at least one. Stored ones count, so a resumed run ends alike."""
    trials = make(1)
    while True:
        spent = float(sum(np.nansum(trial.step_seconds) for trial in trials))
        # A few trials say little about the rest, so their number at most doubles.
        count = min(most, int(len(trials) * min(seconds / spent, 2)))
        if count <= len(trials):
            return trials
        trials = make(count)


def collision_threshold(trials: Sequence[Trial]) -> float:
    """The nearest that any two agents came in the trials where all five played iLQGames."""
    return min(
        trial.scores[name]
        for trial in trials
        if trial.method == "GT"
        for name in ("min_distance", "agents_distance")
    )


def with_collision(trial: Trial, threshold: float) -> Trial:
    collision = float(trial.scores["min_distance"] < threshold)
    return replace(trial, scores={**trial.scores, "collision": collision})
