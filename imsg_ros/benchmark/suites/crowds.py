"""`--suite crowds`: our planner with and without its game, ORCA and the MPC, on equal episodes."""

import sys
from dataclasses import asdict, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from imsg_ros.benchmark.baselines.mpc import Mpc
from imsg_ros.benchmark.baselines.orca import Orca
from imsg_ros.benchmark.batch import Request, Run, choose, digest, run_suite
from imsg_ros.benchmark.report.crowds import GAME_OFF, MPC, ORCA, OURS, label, write_findings
from imsg_ros.benchmark.runner import run_trial
from imsg_ros.benchmark.trial import Trial
from imsg_ros.model import files
from imsg_ros.planning.planner import Planner
from imsg_ros.simulation.crowds.base import CrowdWorld
from imsg_ros.simulation.crowds.scenarios import (
    OPEN_CROWDS,
    REPLAYS,
    SCENARIOS,
    find_recording,
    make_world,
    recording_file,
)
from imsg_ros.support.errors import InputError, require

TRIALS = 60
BASELINES = {ORCA: Orca, MPC: Mpc}


def run(request: Request) -> str:
    require("pyrvo", "tools")
    methods = choose(request.methods, (OURS, GAME_OFF, *BASELINES), "method")
    scenarios, recordings, skipped = _available(request)
    count = request.trials or TRIALS
    sweep_count = count // 3 if request.sweep_trials is None else request.sweep_trials
    if sweep_count > count:
        raise InputError(f"--sweep-trials ({sweep_count}) cannot exceed --trials ({count})")
    # Walls set much of a layout's time whatever the caution, so the sweep prefers open crowds.
    swept = [name for name in scenarios if name in OPEN_CROWDS] or scenarios
    episodes = [(name, seed) for seed in range(count) for name in scenarios]
    sweep = [(name, seed) for name, seed in episodes if name in swept and seed < sweep_count]
    cautions = sorted({1.0, *request.cautions}) if sweep else [1.0]

    variants = {label(m, caution): (m, caution) for caution in cautions for m in methods}
    runs = [Run(method, *episode) for episode in episodes for method in methods]
    runs += [Run(name, *episode) for episode in sweep for name in variants if name not in methods]
    model = request.model or "pedestrians"
    conditions = {"suite": "crowds", "tuning": request.tuning, **recordings}
    if set(methods) - set(BASELINES):
        conditions["model"] = digest(files.find(model).read_bytes())
    perform = partial(_perform, variants, model, request.data, request.tuning)
    trials = run_suite(request.out, runs, perform, conditions, request.jobs)
    details = {"conditions": conditions, "jobs": request.jobs, "skipped": skipped}
    return write_findings(request.out, trials, methods, cautions, details)


def _available(request: Request) -> tuple[list[str], dict[str, str], list[str]]:
    """The scenarios that can run, the digests of their recordings, and a line for each other."""
    if request.data is not None and not request.data.is_dir():
        raise InputError(f"{request.data} (--data or IMSG_DATA) is not a folder")
    scenarios, recordings, skipped = [], {}, []
    for name in choose(request.scenarios, SCENARIOS, "scenario"):
        if name in REPLAYS:
            path = find_recording(name, request.data, request.tuning)
            if path is None:
                missing = f"no {recording_file(name, request.tuning)} under --data or IMSG_DATA"
                if request.scenarios:
                    raise InputError(f"{name} cannot run: there is {missing}")
                skipped.append(f"Skipped {name}: there is {missing}.")
                print(skipped[-1], file=sys.stderr)
                continue
            recordings[name] = digest(path.read_bytes())
        scenarios.append(name)
    return scenarios, recordings, skipped


def _perform(
    variants: dict[str, tuple[str, float]], model: str, data: Path | None, tuning: bool, run: Run
) -> Trial:
    method, caution = variants[run.method]
    planner: Any = BASELINES[method](CrowdWorld.settings) if method in BASELINES else _ours(model)
    planner.configure(caution=caution, game=method == OURS)
    trial = run_trial(make_world(run.scenario, run.seed, data, tuning), planner, *run)
    if run.method == method:
        return trial
    # The sweep is never played back, and its people would be most of a suite's memory.
    return replace(trial, names=(), people=trial.people[:, :0], gives_way=trial.gives_way[:, :0])


@cache
def _ours(model: str) -> Planner:
    return Planner.load(model, **asdict(CrowdWorld.settings))
