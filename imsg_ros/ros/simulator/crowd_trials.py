"""Rows of the crowds suite for `simulator_node`: which episodes, their files and their report."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from imsg_ros.benchmark.batch import Run, run_suite, scores_only
from imsg_ros.benchmark.crowd_rows import available
from imsg_ros.benchmark.report.crowds import write_findings
from imsg_ros.benchmark.report.sweep import Sweeps
from imsg_ros.benchmark.results import load_trial
from imsg_ros.benchmark.suites.crowds import with_row_scores
from imsg_ros.benchmark.trial import Trial
from imsg_ros.navigation.settings import SimulatorSettings
from imsg_ros.simulation.crowds.scenarios import CROWDNAV, ROOMS, make_world
from imsg_ros.simulation.world import World
from imsg_ros.support.errors import InputError, require

PLAYED = 10  # seeds whose motion is kept, beside that of every trial that fails
NOT_KEPT = f"Unless resume is on, only the first {PLAYED} seeds and the failures keep their motion."

Drive = Callable[[World, str, int], list[Trial]]


class CrowdTrials:
    def __init__(self, settings: SimulatorSettings) -> None:
        require("pyrvo", "tools")
        self._settings, self._out = settings, Path(settings.out).expanduser()
        self._data = Path(os.environ["IMSG_DATA"]) if os.environ.get("IMSG_DATA") else None
        words = settings.scenario.replace(",", " ").split() or [settings.scenario]
        rows, self._recordings, self._skipped = available(words, self._data, tuning=False)
        if settings.has_nav2 and (unfit := set(rows) & {*ROOMS, *CROWDNAV}):
            raise InputError(f"Nav2 cannot run {min(unfit)}, whose robot is not the usual one")
        self._robot = "lidar" if settings.people_source == "scan" else "realistic"
        seeds = range(settings.seed, settings.seed + settings.trials)
        self.runs = [Run(settings.label, row, seed) for seed in seeds for row in rows]
        self._made: list[Trial] = []

    def run(self, drive: Drive) -> None:
        settings = self._settings
        if not settings.resume:
            for run in self.runs:
                self._made += self._perform(drive, run)
            return
        own = [settings.driver, settings.people_source, settings.real_time, settings.fingerprint]
        conditions = {"suite": "ros", f"settings of {settings.label}": own, **self._recordings}
        run_suite(self._out, self.runs, lambda run: self._perform(drive, run), conditions)

    def report(self) -> str:
        """Write the suite's files, and give the text for the terminal.

        They cover the episodes that are done, for each label in the folder that has all of those.
        """
        settings, trials = self._settings, self._made
        if settings.resume:
            trials = [load_trial(path) for path in sorted(self._out.glob("trials/*.npz"))]
        stored = set(map(Run.of, trials))
        done = {run[1:]: order for order, run in enumerate(self.runs) if run in stored}
        if not done:
            return ""
        labels = sorted({run.method for run in stored})
        whole = [name for name in labels if all((name, *episode) in stored for episode in done)]
        trials = [t for t in trials if t.method in whole and (t.scenario, t.seed) in done]
        trials.sort(key=lambda t: (done[t.scenario, t.seed], t.method, t.scores.get("crossing")))
        left_out = [f"Left out {n}: it lacks some episodes." for n in labels if n not in whole]
        conditions = {"suite": "ros", "robot": self._robot, "tuning": False}
        details = {
            "conditions": conditions | {"real_time": settings.real_time},
            "skipped": self._skipped + left_out,
            "first_seed": settings.seed,
        }
        text = write_findings(self._out, trials, whole, Sweeps(), details, lambda _: NOT_KEPT)
        return f"\n{text}\n\nPlay the trials: {self._out.resolve() / 'report.html'}"

    def _perform(self, drive: Drive, run: Run) -> list[Trial]:
        world = make_world(run.scenario, run.seed, self._data, robot=self._robot)
        unknown = {"shielded": math.nan}  # A command does not tell.
        driven = drive(world, run.scenario, run.seed)
        trials = with_row_scores(replace(t, scores=t.scores | unknown) for t in driven)
        # A stored trial may come to stand beside another label's failure, and cannot be repeated.
        played = self._settings.resume or run.seed < self._settings.seed + PLAYED
        return [t if played or not t.scores["success"] else scores_only(t) for t in trials]
