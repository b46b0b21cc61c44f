"""The paper's table: every method on the same trials among iLQGames agents."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from imsg_ros.benchmark.baselines import paper as paper_baselines
from imsg_ros.benchmark.batch import FIRST_SEED, Request, Run, code_digest, run_suite
from imsg_ros.benchmark.methods import BASELINES, OURS, Variant, make_method, parse_variant
from imsg_ros.benchmark.report import paper as paper_report
from imsg_ros.benchmark.runner import Method, run_trial
from imsg_ros.benchmark.trial import Trial
from imsg_ros.simulation.circle.ilqgames import PAPER, RELEASED
from imsg_ros.simulation.circle.world import TUNING_SEEDS, CircleWorld

TRIALS = 100
SCENARIO = "circle"
WITH_STRATEGIES = 3  # the first trials, whose game is stored for the report
AGENT_WEIGHTS = {"paper": PAPER, "released": RELEASED}
ROBUST_SHARE = 0.05  # of GT's trials, in which some pair comes nearer than the robust threshold

KNOWN_BLIND = "Blind(known)"  # the agents know that its λ is 1
PRIVILEGED: dict[str, Callable[[CircleWorld], Method]] = {
    "GT": paper_baselines.GroundTruth,
    "Oracle": paper_baselines.oracle,
    "Blind": paper_baselines.blind,
    KNOWN_BLIND: paper_baselines.blind,
}
REFERENCE = "Paper-model"  # so slow that a budget of time decides its number of trials
PUBLISHED = {"method": "published"}
# The rows that `Planner` drives: the model, and the settings.
PLANNERS: dict[str, tuple[str, dict[str, Any]]] = {
    "Published": ("published", PUBLISHED),
    "Published(0.05)": ("published", PUBLISHED),
    "Published(0.1)": ("published", PUBLISHED),
    "CVAE": ("published", PUBLISHED | {"game": False}),
    "Ours": ("benchmark", {}),
    "Ours(0.05)": ("benchmark-noise-0.05", {}),
    "Ours(0.1)": ("benchmark-noise-0.1", {}),
    "Game-off": ("benchmark", {"game": False}),
    REFERENCE: ("paper", {}),
}
# m, on the people as the planner sees them
NOISE = {f"{name}({noise})": noise for name in ("Published", "Ours") for noise in (0.05, 0.1)}
METHODS = ("GT", "Oracle", *list(PLANNERS)[:-1], "Blind", KNOWN_BLIND, REFERENCE)


def run(request: Request) -> str:
    variants = _variants(request)
    first = (
        (0 if request.tuning else FIRST_SEED) if request.first_seed is None else request.first_seed
    )
    first += TUNING_SEEDS if request.tuning else 0
    seeds = range(first, first + (request.trials or TRIALS))
    models = {name: variant.model for name, variant in variants.items() if variant.model}
    # The code is hashed once: editing a file does not change what is running.
    conditions = {"code": code_digest(), "agents": request.agents}
    for variant in variants.values():
        conditions |= variant.digests()

    def make(names: Sequence[str], count: int, jobs: int = 1) -> list[Trial]:
        runs = [Run(method, SCENARIO, seed) for seed in seeds[:count] for method in names]
        work = partial(perform, variants, request.agents, seeds[:WITH_STRATEGIES])
        return run_suite(request.out, runs, work, conditions, jobs)

    def publish(trials: list[Trial]) -> str:
        thresholds = collision_thresholds(trials)
        judged = [with_collisions(trial, thresholds) for trial in trials]
        details = {"models": models, "agents": request.agents, "first_seed": first}
        return paper_report.publish(request.out, judged, thresholds, details)

    trials = make([name for name in variants if name != REFERENCE], len(seeds), request.jobs)
    summary = publish(trials)  # there to be read while the reference runs
    if REFERENCE in variants and request.reference_minutes:
        budget = 60 * request.reference_minutes
        summary = publish(trials + within_budget(partial(make, [REFERENCE]), len(seeds), budget))
    return summary


def _variants(request: Request) -> dict[str, Variant]:
    known = {name: Variant(name, name) for name in (*PRIVILEGED, *BASELINES)}
    for name, (bundled, settings) in PLANNERS.items():
        model = request.model if request.model and name != REFERENCE else bundled
        known[name] = Variant(name, OURS, settings, model=model)
    # The collision threshold comes from GT's trials, so GT always runs.
    chosen = [parse_variant(word, known) for word in ("GT", *(request.methods or METHODS))]
    return {v.name: v for v in chosen if request.reference_minutes or v.name != REFERENCE}


def perform(
    variants: Mapping[str, Variant], agents: str, with_strategies: range, run: Run
) -> Trial:
    variant = variants[run.method]
    noise = NOISE.get(run.method.partition(":")[0], 0.0)
    assumed = 1.0 if variant.kind == KNOWN_BLIND else None
    world = CircleWorld(run.seed, noise, AGENT_WEIGHTS[agents], assumed)
    if variant.kind in PRIVILEGED:
        return run_trial(world, PRIVILEGED[variant.kind](world), *run)
    method = make_method(variant, world)
    return run_trial(world, method, *run, strategies=run.seed in with_strategies)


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


def collision_thresholds(trials: Sequence[Trial]) -> dict[str, float]:
    """By score, from how near any two agents came in each trial where all five played iLQGames.

    The paper's is the least of those distances, which one odd trial decides.
    """
    nearest = [
        min(trial.scores["min_distance"], trial.scores["agents_distance"])
        for trial in trials
        if trial.method == "GT"
    ]
    robust = float(np.quantile(nearest, ROBUST_SHARE))
    return {"collision": min(nearest), "robust_collision": robust}


def with_collisions(trial: Trial, thresholds: Mapping[str, float]) -> Trial:
    nearest = trial.scores["min_distance"]
    collisions = {name: float(nearest < threshold) for name, threshold in thresholds.items()}
    return replace(trial, scores=trial.scores | collisions)
