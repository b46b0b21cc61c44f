"""Running many trials: with progress, on several cores, and resuming after an interruption."""

import json
import multiprocessing
import os
import re
import signal
import threading
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.benchmark.results import load_trial, plain, save_trial
from imsg_ros.benchmark.trial import Trial
from imsg_ros.support.console import progress
from imsg_ros.support.digest import digest
from imsg_ros.support.errors import InputError
from imsg_ros.support.files import write_atomically
from imsg_ros.support.source_digest import source_digest

FIRST_SEED = 1000  # of the reported trials; the planner's design has seen the earlier ones


@dataclass(frozen=True)
class Request:
    """What `imsg benchmark` asks of a suite. None or nothing means the suite's own default."""

    out: Path
    trials: int | None = None
    methods: Sequence[str] = ()
    scenarios: Sequence[str] = ()
    model: str | None = None
    tuning: bool = False
    first_seed: int | None = None
    jobs: int = 1
    robot: str = "realistic"
    playback: int = 2  # the seeds, and each method's failures, whose motion is stored
    agents: str = "paper"
    data: Path | None = None
    sweep_trials: int | None = None
    cautions: Sequence[float] = (0.25, 0.5, 2.0, 4.0)
    reference_minutes: float = 60.0
    simulated_minutes: float = 60.0
    measure_node: Callable[[str], dict[str, float]] | None = None  # ROS is out of a suite's reach


class Run(NamedTuple):
    """One episode for one method. It makes a trial for each of its goals."""

    method: str
    scenario: str
    seed: int

    @classmethod
    def of(cls, trial: Trial) -> "Run":
        return cls(trial.method, trial.scenario, trial.seed)


Perform = Callable[[Run], Trial | Sequence[Trial]]


def choose(wanted: Sequence[str], known: Iterable[str], noun: str) -> list[str]:
    """The `wanted` names in any letter case, in the order of `known`; all if none is wanted."""
    names = {name.lower(): name for name in known}
    for name in wanted:
        if name.lower() not in names:
            raise InputError(f"{name!r} is not a {noun}; there are {', '.join(names.values())}")
    return [name for key, name in names.items() if not wanted or key in map(str.lower, wanted)]


def code_digest() -> str:
    """Changes with any code that could change a trial. Reports only read trials."""
    return source_digest(without=("benchmark/report", "cli", "replay", "ros", "training"))[:16]


def run_suite(
    out: Path,
    runs: Sequence[Run],
    perform: Perform,
    conditions: Mapping[str, Any],
    jobs: int = 1,
) -> list[Trial]:
    """The trials of every run, in order. Those already stored in `out` are not made again.

    Args:
        out: trials are stored in its folder `trials`.
        runs: what to make.
        perform: makes one run. Workers receive it pickled, so it is a module's function or a
            `partial` of one, and keeps its planners in a `functools.cache`.
        conditions: whatever else decides a trial, such as a model's digest. A folder that was
            made with another value of any of these, or with other code, is refused.
        jobs: worker processes, each on a core of its own; with 1, trials run in this process.
    """
    folder = out / "trials"
    _claim(folder, plain({"code": code_digest(), **conditions}))
    missing = [run for run in runs if not _path(folder, run).exists()]
    store = partial(_perform_and_store, folder, perform)
    with workers(jobs) as run_all:
        for _ in progress(run_all(store, missing), "trials", len(runs), len(runs) - len(missing)):
            pass
    return [trial for run in runs for trial in _load(folder, run)]


def with_motion(
    out: Path, trials: Sequence[Trial], wanted: Container[Run], perform: Perform, jobs: int = 1
) -> list[Trial]:
    """The `trials` of `run_suite`, after making again the `wanted` runs that lack their motion.

    No score changes: a run that goes otherwise the second time stays without its motion.
    """
    folder, by_run = out / "trials", dict[Run, list[Trial]]()
    for trial in trials:
        by_run.setdefault(Run.of(trial), []).append(trial)
    lacking = [r for r, own in by_run.items() if r in wanted and not all(len(t.times) for t in own)]
    if lacking:
        with workers(jobs) as run_all:
            repeated = run_all(partial(_repeat_and_store, folder, perform), lacking)
            for _ in progress(repeated, "again, for playback", len(lacking)):
                pass
    by_run |= {run: _load(folder, run) for run in lacking}
    return [trial for own in by_run.values() for trial in own]


def scores_only(trial: Trial) -> Trial:
    """The trial without its motion. It counts in every table, and cannot be played back."""
    arrays = {name: value for name, value in vars(trial).items() if isinstance(value, np.ndarray)}
    emptied: dict[str, Any] = {name: value[:0].copy() for name, value in arrays.items()}
    return replace(trial, **emptied, statuses=())


def _path(folder: Path, run: Run, goal: int = 0) -> Path:
    readable = re.sub(r"[^A-Za-z0-9.]+", "-", f"{run.method} {run.scenario} {run.seed}")
    name = f"{readable[:100].strip('.-')}-{digest(ascii(tuple(run)).encode())[:6]}"
    return folder / (f"{name}-{goal + 1}.npz" if goal else f"{name}.npz")


def _load(folder: Path, run: Run) -> list[Trial]:
    paths = takewhile(Path.exists, (_path(folder, run, goal) for goal in count()))
    return list(map(load_trial, paths))


def _claim(folder: Path, conditions: dict[str, Any]) -> None:
    """Note the conditions of the trials in `folder`, or refuse to mix them with others."""
    path, stored = folder / "conditions.json", {}
    remedy = f"To start afresh, choose another --out or delete {folder}"
    if any(folder.glob("*.npz")):
        try:
            stored = dict(json.loads(path.read_bytes()))
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"{path} is missing or damaged. {remedy}") from error
    changed = [name for name, value in conditions.items() if stored.get(name, value) != value]
    if changed:
        raise InputError(f"{folder} holds trials that differ in: {', '.join(changed)}. {remedy}")
    write_atomically(path, json.dumps(stored | conditions, indent=1) + "\n")


def _perform_and_store(folder: Path, perform: Perform, run: Run) -> None:
    # The first goal's file is written last, since it marks the run as done.
    for goal, trial in reversed(list(enumerate(_made(perform, run)))):
        save_trial(_path(folder, run, goal), trial)


def _repeat_and_store(folder: Path, perform: Perform, run: Run) -> None:
    def course(trial: Trial) -> Any:
        return plain({name: x for name, x in trial.scores.items() if name != "step_ms"})

    for goal, (old, new) in enumerate(zip(_load(folder, run), _made(perform, run), strict=False)):
        if not len(old.times) and course(old) == course(new):
            save_trial(_path(folder, run, goal), replace(new, scores=old.scores))


def _made(perform: Perform, run: Run) -> Sequence[Trial]:
    made = perform(run)
    return [made] if isinstance(made, Trial) else made


@contextmanager
def workers(jobs: int) -> Iterator[Callable[..., Iterable[Any]]]:
    """A `map` over this many processes, each on a core of its own; with 1, over this process."""
    if jobs == 1:
        yield map
        return
    context = multiprocessing.get_context("spawn")  # JAX's threads do not survive a fork
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (context.Value("i", 0),))
    try:
        yield pool.map
    except BrokenProcessPool as error:
        raise OSError("a worker process died; the same command resumes the run") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(started: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with started.get_lock():
        index = started.value
        started.value += 1
    if hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[index % len(cores)]})


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
