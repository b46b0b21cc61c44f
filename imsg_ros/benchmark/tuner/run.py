"""A tuning run: its rounds, their confirmation, the file that it resumes from, and its output."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.benchmark.batch import choose, code_digest, workers
from imsg_ros.benchmark.crowd_rows import APART, TUNING_MIX, available
from imsg_ros.benchmark.intervals import mean
from imsg_ros.benchmark.methods import TUNINGS, Variant, make_method
from imsg_ros.benchmark.results import plain
from imsg_ros.benchmark.tuner import search
from imsg_ros.benchmark.tuner.moments import keep_moments
from imsg_ros.benchmark.tuner.objective import Outcome, measure
from imsg_ros.interface import tuning_file
from imsg_ros.simulation.crowds.scenarios import make_world
from imsg_ros.simulation.world import World
from imsg_ros.support.console import progress, table
from imsg_ros.support.errors import InputError, require
from imsg_ros.support.files import write_atomically

FORMAT, VERSION = "imsg tuning", 2
ROUND = 24  # episodes between two moves of the centre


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
    confirm: int = 0  # whole episodes, on which the result is compared with the start


class Pair(NamedTuple):
    """One moment, run on with two opposite changes of the weights."""

    scenario: str
    robot: str
    seed: int
    points: np.ndarray  # (2, weights), as in `search`
    outcomes: tuple[Outcome, ...]
    time: float = 0.0  # into its episode; version 1 ran whole episodes
    weight: float = 1.0  # as `Moment.weight`


class Episode(NamedTuple):
    scenario: str
    robot: str
    seed: int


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

    def episodes(first: int, last: int) -> list[Episode]:
        # Never the same episode twice, even on another robot.
        return [Episode(*kinds[n % len(kinds)], job.first_seed + n) for n in range(first, last)]

    done = pairs[-1].seed - job.first_seed + 1 if pairs else 0
    with workers(job.jobs) as run_all, progress((), "episodes", job.episodes, done) as bar:
        while done < job.episodes:
            whole = done - done % ROUND
            earlier = [pair for pair in pairs if pair.seed < job.first_seed + whole]
            centre = search.next_centre(_model(earlier)) if earlier else np.zeros(len(start))
            perform = partial(_perform, job, start, centre)
            try:
                for found in run_all(perform, episodes(done, min(whole + ROUND, job.episodes))):
                    pairs, done = pairs + found, done + 1
                    bar.update()
            finally:
                content = {"format": FORMAT, "version": VERSION, "conditions": conditions}
                write_atomically(path, json.dumps(content | {"pairs": plain(pairs)}) + "\n")
    model = _model(pairs)
    # Three digits are more than the episodes can tell, and the printed weights are the file's.
    best = _weights_at(search.next_centre(model), start)
    tuned = {name: float(f"{value:.3g}") for name, value in best.items()}
    everything = job.method.tuning._replace(**tuned)._asdict()
    tuning_file.write_weights(job.out / tuning_file.NAME, job.method.kind, everything)
    with workers(job.jobs) as run_all:
        both = run_all(partial(_compare, job, tuned), episodes(done, done + job.confirm))
        confirmed = list(progress(both, "whole episodes", job.confirm))
    return _findings(job, start, tuned, model, confirmed)


def _starting_weights(job: Job) -> dict[str, float]:
    if job.method.kind not in TUNINGS:
        raise InputError(f"only these have weights to tune: {', '.join(TUNINGS)}")
    start = job.method.tuning._asdict()
    # A weight of 0 has switched its term off, and stays so.
    start = {name: start[name] for name in choose(job.weights, start, "weight") if start[name] > 0}
    if not start:
        raise InputError("every weight that is to be tuned is 0")
    return start


def _set_up(job: Job, weights: Mapping[str, float], episode: Episode) -> tuple[World, Any]:
    world = make_world(episode.scenario, episode.seed, job.data, tuning=True, robot=episode.robot)
    return world, make_method(job.method._replace(weights={**job.method.weights, **weights}), world)


def _perform(
    job: Job, start: Mapping[str, float], centre: np.ndarray, episode: Episode
) -> list[Pair]:
    pairs, random = [], np.random.default_rng(episode.seed)
    for moment in keep_moments(*_set_up(job, _weights_at(centre, start), episode), random):
        for _ in range(moment.runs):
            points = search.draw_pair(centre, random)
            tunings = (job.method.tuning._replace(**_weights_at(each, start)) for each in points)
            outcomes = tuple(map(moment.rerun, tunings))
            pairs.append(Pair(*episode, points, outcomes, moment.world.time, moment.weight))
    return pairs


def _compare(job: Job, tuned: Mapping[str, float], episode: Episode) -> list[Outcome]:
    outcomes = []
    for weights in ({}, tuned):
        world, method = _set_up(job, weights, episode)
        method.reset()
        outcomes.append(measure(world, method))
    return outcomes


def _weights_at(point: np.ndarray, start: Mapping[str, float]) -> dict[str, float]:
    return dict(zip(start, (np.exp(point) * list(start.values())).tolist(), strict=True))


def _model(pairs: Sequence[Pair]) -> search.Fit:
    """About the centre of the last round."""
    points = np.array([pair.points for pair in pairs])
    differences = [pair.weight * (pair.outcomes[0].cost - pair.outcomes[1].cost) for pair in pairs]
    to_an_episode = len(pairs) / len({pair.seed for pair in pairs})
    return search.fit(points[-1].mean(axis=0), points, to_an_episode * np.array(differences))


def read_tuning(path: Path) -> tuple[dict[str, Any], list[Pair]]:
    """The conditions of a stored run, and its episodes."""
    try:
        content = json.loads(path.read_bytes())
        if content["format"] == FORMAT and content["version"] in (1, VERSION):
            return dict(content["conditions"]), [_revived(Pair(**p)) for p in content["pairs"]]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or is not an {FORMAT} file") from error
    raise InputError(f"{path} is not an {FORMAT} file of version 1 to {VERSION}; upgrade imsg_ros")


def _revived(stored: Any) -> Pair:
    both = tuple(Outcome(**outcome) for outcome in stored.outcomes)
    return Pair(*stored)._replace(points=np.array(stored.points, float), outcomes=both)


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
    confirmed: Sequence[Sequence[Outcome]],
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
            "A slope is the cost, in seconds, of making a weight e times as large.",
            table(["weight", "start", "tuned", "slope", "standard error"], weights),
            *([_confirmation(confirmed)] if confirmed else []),
            f"Every weight is in {job.out / tuning_file.NAME}, for the setting tuning_file.",
            f"For `imsg benchmark --methods`, or to go on from here:\n\n    {word}",
        ]
    )


def _confirmation(episodes: Sequence[Sequence[Outcome]]) -> str:
    scores = [[(o.cost, o.time, 100 * o.contact, o.manners) for o in both] for both in episodes]
    names = ["cost, s", "time, s", "contacts, %", "manners, s"]
    rows = [
        [name, f"{first.mean():.2f}", f"{last.mean():.2f}", mean(last - first).text()]
        for name, (first, last) in zip(names, np.transpose(scores), strict=True)
    ]
    return table([f"{len(episodes)} other, whole episodes", "start", "tuned", "difference"], rows)
