"""How long a step takes, where the time goes, and how it grows. All in one run, so ratios hold.

The stages are compiled alone, so they need not add up to the whole.
"""

import copy
from functools import cached_property
from typing import Any

import numpy as np

from imsg_ros.benchmark import timing
from imsg_ros.benchmark.baselines.paper import GroundTruth
from imsg_ros.benchmark.batch import Request, choose
from imsg_ros.benchmark.report import speed
from imsg_ros.benchmark.runner import run_trial
from imsg_ros.benchmark.suites.paper import PUBLISHED
from imsg_ros.benchmark.timing import Timing
from imsg_ros.benchmark.trial import Trial
from imsg_ros.model.files import find
from imsg_ros.model.model import Model
from imsg_ros.planner.planner import Planner
from imsg_ros.simulation.circle.world import AGENTS, TUNING_SEEDS, CircleWorld
from imsg_ros.simulation.load_world import LoadWorld
from imsg_ros.simulation.world import DT
from imsg_ros.support.console import progress
from imsg_ros.support.errors import MissingExtraError

TRIALS = 10
STEPS_A_TRIAL = 30  # where no whole trial is run
SAMPLES = (50, 100, 200, 400, 800)
PEOPLE = (0, 4, 10, 20, 50, 100, 200, 500)
USUAL_PEOPLE, THRONG = 20, 100
PERIODS = 12  # of the endurance run


class Bench:
    """The measurements. The circle and the samples take one model, and the crowds another."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.trials = request.trials or TRIALS
        self.steps = STEPS_A_TRIAL * self.trials
        self.circle_model = request.model or "benchmark"
        self.crowd_model = request.model or "pedestrians"
        self.planner = Planner(Model.load(self.circle_model), CircleWorld.settings)

    @cached_property
    def crowd_planner(self) -> Planner:
        return Planner.load(self.crowd_model)

    def circle(self) -> list[Trial]:
        CircleWorld(TUNING_SEEDS).advance(0.0, 0.0)  # compiles iLQGames
        trials = []
        for seed in progress(range(TUNING_SEEDS, TUNING_SEEDS + self.trials), "circle"):
            trials.append(run_trial(CircleWorld(seed), self.planner, "Ours", "circle", seed))
            world = CircleWorld(seed)
            trials.append(run_trial(world, GroundTruth(world), "GT", "circle", seed))
        return trials

    def stages(self) -> dict[str, Timing]:
        world = CircleWorld(TUNING_SEEDS)
        self.planner.reset()
        for _ in range(STEPS_A_TRIAL):  # into the thick of it
            plan = self.planner.step(*world.observe())
            world.advance(plan.linear, plan.angular)
        return timing.time_stages(self.planner, self.steps)

    def paper_model(self) -> Timing:
        return _among(Planner.load("paper"), AGENTS - 1, 2 * self.trials)

    def samples(self) -> dict[int, Timing]:
        return {
            count: _among(Planner.load(self.circle_model, samples=count), AGENTS - 1, self.steps)
            for count in progress(SAMPLES, "samples")
        }

    def people(self) -> dict[int, Timing]:
        planner = self.crowd_planner
        return {count: _among(planner, count, self.steps) for count in progress(PEOPLE, "people")}

    def walls(self) -> Timing:
        return _among(self.crowd_planner, USUAL_PEOPLE, self.steps, walls=True)

    def scan(self) -> Timing:
        return _among(self.crowd_planner, USUAL_PEOPLE, self.steps, scan=True)

    def laser(self) -> Timing:
        planner = copy.deepcopy(self.crowd_planner)
        planner.configure(people_source="scan")
        return _among(planner, USUAL_PEOPLE, self.steps, scan=True)

    def shield(self) -> dict[str, Timing]:
        planner = self.crowd_planner
        planner.reset()
        world = LoadWorld(THRONG, planner.settings, scan=True)
        return timing.time_last_word(planner, world, self.steps)

    def published(self) -> Timing:
        planner = Planner(Model.load("published"), CircleWorld.settings.changed(PUBLISHED))
        seeds = range(TUNING_SEEDS, TUNING_SEEDS + self.trials)
        trials = [
            run_trial(CircleWorld(seed), planner, "Published", "circle", seed) for seed in seeds
        ]
        return Timing.of(np.concatenate([trial.step_seconds for trial in trials]))

    def endurance(self) -> list[speed.Period]:
        planner = self.crowd_planner
        planner.reset()
        world, periods = LoadWorld(USUAL_PEOPLE, planner.settings), []
        steps = max(1, round(60 * self.request.simulated_minutes / DT / PERIODS))
        for _ in progress(range(PERIODS), "endurance"):
            step, memory = timing.time_steps(planner, world, steps), timing.resident_megabytes()
            periods.append(speed.Period(world.time / 60, world.ids_used, memory, step))
        return periods

    def node(self) -> dict[str, Any]:
        if self.request.measure_node is None:
            return {"skipped": "only the imsg command can start a node"}
        try:
            return self.request.measure_node(self.crowd_model)
        except MissingExtraError as error:
            return {"skipped": str(error)}


# What `--methods` chooses from. Endurance comes before the parts that leave memory behind.
PARTS = {
    "endurance": Bench.endurance,
    "stages": Bench.stages,
    "people": Bench.people,
    "walls": Bench.walls,
    "scan": Bench.scan,
    "laser": Bench.laser,
    "shield": Bench.shield,
    "published": Bench.published,
    "samples": Bench.samples,
    "paper-model": Bench.paper_model,
    "node": Bench.node,
}


def run(request: Request) -> str:
    parts = choose(request.methods, PARTS, "part")
    if "paper-model" in parts:
        find("paper")  # refuse now, not after the other parts
    bench = Bench(request)
    trials, device = bench.circle(), bench.planner.device

    def step_of(method: str) -> Timing:
        return Timing.of(np.concatenate([t.step_seconds for t in trials if t.method == method]))

    measured: dict[str, Any] = {
        "machine": timing.describe_machine(device),
        "models": {"circle": bench.circle_model, "crowds": bench.crowd_model},
        "step": step_of("Ours"),
        "ilqgames": step_of("GT"),
        "matrix_product": timing.time_matrix_product(device, 5 * bench.trials),
    }
    for part in parts:
        measured[part.replace("-", "_")] = PARTS[part](bench)
    return speed.publish(request.out, trials, measured)


def _among(planner: Planner, people: int, steps: int, **obstacles: bool) -> Timing:
    planner.reset()
    world = LoadWorld(people, planner.settings, **obstacles)
    timing.time_steps(planner, world, planner.model.settings.history)  # fills the histories
    return timing.time_steps(planner, world, steps)
