"""Running many trials: with progress, on several cores, and resuming after an interruption."""

import hashlib
import json
import multiprocessing
import os
import re
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from imsg_ros.benchmark.results import load_trial, plain, save_trial
from imsg_ros.benchmark.trial import Trial
from imsg_ros.support.console import progress
from imsg_ros.support.errors import InputError
from imsg_ros.support.files import write_atomically
from imsg_ros.support.source_digest import source_digest


@dataclass(frozen=True)
class Request:
    """What `imsg benchmark` asks of a suite. None or nothing means the suite's own default."""

    out: Path
    trials: int | None = None
    methods: Sequence[str] = ()
    scenarios: Sequence[str] = ()
    model: str | None = None
    tuning: bool = False
    jobs: int = 1
    data: Path | None = None
    sweep_trials: int | None = None
    cautions: Sequence[float] = (0.25, 0.5, 2.0, 4.0)
    reference_minutes: float = 60.0
    simulated_minutes: float = 60.0
    measure_node: Callable[[str], dict[str, float]] | None = None  # ROS is out of a suite's reach


class Run(NamedTuple):
    """One trial still to be made."""

    method: str
    scenario: str
    seed: int


def choose(wanted: Sequence[str], known: Iterable[str], noun: str) -> list[str]:
    """The `wanted` names in any letter case, in the order of `known`; all if none is wanted."""
    names = {name.lower(): name for name in known}
    for name in wanted:
        if name.lower() not in names:
            raise InputError(f"{name!r} is not a {noun} of this suite: {', '.join(names.values())}")
    return [name for key, name in names.items() if not wanted or key in map(str.lower, wanted)]


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def code_digest() -> str:
    """Changes with any code that could change a trial. Reports only read trials."""
    return source_digest(without=("benchmark/report", "cli", "replay", "ros", "training"))[:16]


def run_suite(
    out: Path,
    runs: Sequence[Run],
    perform: Callable[[Run], Trial],
    conditions: Mapping[str, Any],
    jobs: int = 1,
) -> list[Trial]:
    """The trial of every run, in order. Those already stored in `out` are not made again.

    Args:
        out: trials are stored in its folder `trials`.
        runs: what to make.
        perform: makes one trial. Workers receive it pickled, so it is a module's function or a
            `partial` of one, and keeps its planners in a `functools.cache`.
        conditions: whatever else decides a trial, such as a model's digest. A folder that was
            made with another value of any of these, or with other code, is refused.
        jobs: worker processes, each on a core of its own; with 1, trials run in this process.
    """
    folder = out / "trials"
    _claim(folder, plain({"code": code_digest(), **conditions}))
    missing = [run for run in runs if not _path(folder, run).exists()]
    store = partial(_perform_and_store, folder, perform)
    made = _in_workers(store, missing, jobs) if jobs > 1 and missing else map(store, missing)
    for _ in progress(made, "trials", len(runs), len(runs) - len(missing)):
        pass
    return [load_trial(_path(folder, run)) for run in runs]


def _path(folder: Path, run: Run) -> Path:
    readable = re.sub(r"[^A-Za-z0-9.]+", "-", f"{run.method} {run.scenario} {run.seed}")
    return folder / f"{readable[:100].strip('.-')}-{digest(ascii(tuple(run)).encode())[:6]}.npz"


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


def _perform_and_store(folder: Path, perform: Callable[[Run], Trial], run: Run) -> None:
    save_trial(_path(folder, run), perform(run))


def _in_workers(work: Callable[[Run], None], runs: Sequence[Run], jobs: int) -> Iterator[None]:
    context = multiprocessing.get_context("spawn")  # JAX's threads do not survive a fork
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (context.Value("i", 0),))
    try:
        yield from pool.map(work, runs)
    except BrokenProcessPool as error:
        raise OSError("a worker process died; the same command resumes the suite") from error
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
