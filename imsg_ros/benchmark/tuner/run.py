"""A tuning run: rounds of episodes, the file from which it resumes, and what it prints."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.benchmark.batch import choose, code_digest, workers
from imsg_ros.benchmark.crowd_rows import APART, TUNING_MIX, available
from imsg_ros.benchmark.methods import TUNINGS, Variant, make_method
from imsg_ros.benchmark.results import plain
from imsg_ros.benchmark.tuner import search
from imsg_ros.benchmark.tuner.objective import Outcome, measure
from imsg_ros.interface import tuning_file
from imsg_ros.simulation.crowds.scenarios import make_world
from imsg_ros.support.console import progress, table
from imsg_ros.support.errors import InputError, require
from imsg_ros.support.files import write_atomically

FORMAT, VERSION = "imsg tuning", 1
ROUND = 48  # pairs of episodes between two moves of the centre


class Job(NamedTuple):
    """What `imsg tune` asks for."""

    out: Path
    method: Variant  # its weights are the start
    episodes: int
    scenarios: Sequence[str]  # `TUNING_MIX` if there are none
    robots: Sequence[str]
    weights: Sequence[str] = ()  # those to tune; all by default
    first_seed: int = 0
    data: Path | None = None
    jobs: int = 1


class Pair(NamedTuple):
    """One episode, run with two opposite changes of the weights."""

    scenario: str
    robot: str
    seed: int
    points: np.ndarray  # (2, weights), as in `search`
    outcomes: tuple[Outcome, ...] = ()


def tune(job: Job) -> str:
    require("pyrvo", "tools")
    start = _starting_weights(job)
    # The default mix does without its replay where the recording is missing.
    scenarios, recordings, _ = available(
        job.scenarios or TUNING_MIX, job.data, tuning=True, insist=bool(job.scenarios)
    )
    if refused := [name for name in scenarios if name in APART]:
        raise InputError(f"{', '.join(refused)} cannot be tuned on: an episode has one goal")
    kinds = list(product(scenarios, dict.fromkeys(job.robots)))
    conditions = {"code": code_digest(), "method": job.method, "weights": start, "episodes": kinds}
    conditions = plain(conditions | {"seed": job.first_seed} | recordings | job.method.digests())
    path = job.out / "tuning.json"
    pairs = _resume(path, conditions)

    total, perform = job.episodes // 2, partial(_perform, job.method, start, job.data)
    with workers(job.jobs) as run_all, progress((), "episodes", 2 * total, 2 * len(pairs)) as bar:
        while len(pairs) < total:
            whole, fresh = len(pairs) - len(pairs) % ROUND, []
            centre = search.next_centre(_model(pairs[:whole])) if whole else np.zeros(len(start))
            for index in range(len(pairs), min(whole + ROUND, total)):
                seed = job.first_seed + index  # never the same episode twice, even on another robot
                points = search.draw_pair(centre, np.random.default_rng(seed))
                fresh.append(Pair(*kinds[index % len(kinds)], seed, points))
            try:
                for pair in run_all(perform, fresh):
                    pairs.append(pair)
                    bar.update(2)
            finally:
                content = {"format": FORMAT, "version": VERSION, "conditions": conditions}
                write_atomically(path, json.dumps(content | {"pairs": plain(pairs)}) + "\n")
    model = _model(pairs)
    # Three digits are more than the episodes can tell, and the printed weights are the file's.
    best = _weights_at(search.next_centre(model), start)
    tuned = {name: float(f"{value:.3g}") for name, value in best.items()}
    everything = job.method.tuning._replace(**tuned)._asdict()
    tuning_file.write_weights(job.out / tuning_file.NAME, job.method.kind, everything)
    return _findings(job, start, tuned, model, pairs)


def _starting_weights(job: Job) -> dict[str, float]:
    if job.method.kind not in TUNINGS:
        raise InputError(f"only these have weights to tune: {', '.join(TUNINGS)}")
    start = job.method.tuning._asdict()
    # A weight of 0 has switched its term off, and stays so.
    start = {name: start[name] for name in choose(job.weights, start, "weight") if start[name] > 0}
    if not start:
        raise InputError("every weight that is to be tuned is 0")
    return start


def _perform(method: Variant, start: Mapping[str, float], data: Path | None, pair: Pair) -> Pair:
    outcomes = []
    for point in pair.points:
        variant = method._replace(weights={**method.weights, **_weights_at(point, start)})
        world = make_world(pair.scenario, pair.seed, data, tuning=True, robot=pair.robot)
        outcomes.append(measure(world, make_method(variant, world)))
    return pair._replace(outcomes=tuple(outcomes))


def _weights_at(point: np.ndarray, start: Mapping[str, float]) -> dict[str, float]:
    return dict(zip(start, (np.exp(point) * list(start.values())).tolist(), strict=True))


def _model(pairs: Sequence[Pair]) -> search.Fit:
    """About the centre of the last round."""
    points = np.array([pair.points for pair in pairs])
    costs = np.array([[outcome.cost for outcome in pair.outcomes] for pair in pairs])
    return search.fit(points[-1].mean(axis=0), points, costs, [pair[:2] for pair in pairs])


def read_tuning(path: Path) -> tuple[dict[str, Any], list[Pair]]:
    """The conditions of a stored run, and its episodes."""
    try:
        content = json.loads(path.read_bytes())
        if (content["format"], content["version"]) == (FORMAT, VERSION):
            pairs = [Pair(**entry) for entry in content["pairs"]]
            return dict(content["conditions"]), [_revived(*pair) for pair in pairs]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or is not an {FORMAT} file") from error
    raise InputError(f"{path} is not an {FORMAT} file of version {VERSION}; upgrade imsg_ros")


def _revived(scenario: str, robot: str, seed: int, points: Any, outcomes: Any) -> Pair:
    both = tuple(Outcome(**outcome) for outcome in outcomes)
    return Pair(scenario, robot, seed, np.array(points, float), both)


def _resume(path: Path, conditions: Mapping[str, Any]) -> list[Pair]:
    stored, pairs = read_tuning(path) if path.exists() else ({}, [])
    changed = [name for name, value in conditions.items() if stored.get(name) != value]
    if pairs and changed:
        raise InputError(
            f"{path} holds a run that differs in: {', '.join(changed)}. "
            "To start afresh, choose another --out or delete it"
        )
    return pairs


def _findings(
    job: Job,
    start: Mapping[str, float],
    tuned: Mapping[str, float],
    model: search.Fit,
    pairs: Sequence[Pair],
) -> str:
    method = job.method
    columns = start, start.values(), tuned.values(), model.slopes, model.slope_errors
    weights = [
        [name, *(f"{number:.3g}" for number in (first, last)), f"{slope:.2f}", f"{error:.2f}"]
        for name, first, last, slope, error in zip(*columns, strict=True)
    ]
    options = ",".join(f"{name}={value:.3g}" for name, value in tuned.items())
    word = method.name + ("," if ":" in method.name else ":") + options  # the later option holds
    return "\n\n".join(
        [
            "The episodes so far. Their weights are scattered on purpose, which costs a little.",
            _history(pairs),
            "A slope is the cost, in seconds, of making a weight e times as large.",
            table(["weight", "start", "tuned", "slope", "standard error"], weights),
            f"Every weight is in {job.out / tuning_file.NAME}, for the setting tuning_file.",
            f"For `imsg benchmark --methods`, or to go on from here:\n\n    {word}",
        ]
    )


def _history(pairs: Sequence[Pair]) -> str:
    scores = [(o.cost, o.time, 100 * o.contact, 100 * o.risk, o.steering) for o in _all(pairs)]
    rows = [
        [f"{part[0] + 1} to {part[-1] + 1}", *(f"{x:.2f}" for x in np.array(scores)[part].mean(0))]
        for part in np.array_split(np.arange(len(scores)), min(len(pairs), 4))
    ]
    header = ["episodes", "cost, s", "time, s", "contacts, %", "risk, %", "steering, rad/s²"]
    return table(header, rows)


def _all(pairs: Sequence[Pair]) -> list[Outcome]:
    return [outcome for pair in pairs for outcome in pair.outcomes]
