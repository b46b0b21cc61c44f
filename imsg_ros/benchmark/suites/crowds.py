"""`--suite crowds`: our planner, its variants and the baselines, on equal episodes."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from imsg_ros.benchmark.batch import FIRST_SEED, Request, Run, run_suite, scores_only, with_motion
from imsg_ros.benchmark.crowd_rows import APART, GROUPS, available
from imsg_ros.benchmark.methods import (
    BASELINES,
    OURS,
    Variant,
    make_method,
    named_methods,
    parse_variant,
)
from imsg_ros.benchmark.report.crowds import write_findings
from imsg_ros.benchmark.report.sweep import Sweeps, label
from imsg_ros.benchmark.runner import run_goals
from imsg_ros.benchmark.trial import Trial
from imsg_ros.simulation.crowdnav.episode import EPISODES as CROWDNAV_EPISODES
from imsg_ros.simulation.crowds.scenarios import CROSSINGS, CROWDNAV, make_world
from imsg_ros.simulation.robots import robot_named
from imsg_ros.support.errors import InputError, require

TRIALS = 60
CROSSINGS_A_RUN = 10
# Its people differ in size and it has its own rule for a contact, so only these apply there.
CROWDNAV_SCORES = frozenset(
    {"success", "arrived", "contact", "time", "navigation_time", "intrusion", "steering", "step_ms"}
)
SWEPT = (GROUPS["open"], GROUPS["dense"])


def run(request: Request) -> str:
    require("pyrvo", "tools")
    has_lidar = robot_named(request.robot).settings.finds_people
    known = named_methods(request.model)
    methods = {v.name: v for v in (parse_variant(word, known) for word in request.methods or known)}
    rows, recordings, skipped = available(request.scenarios, request.data, request.tuning)
    if has_lidar and not request.scenarios:
        rows = [row for row in rows if row not in CROWDNAV]
    count = request.trials or TRIALS
    first = FIRST_SEED if request.first_seed is None else request.first_seed
    seeds = range(first, first + count)
    sweeps = _sweeps(request, methods, rows, seeds)

    variants = dict(methods)
    single = [row for row in rows if row not in CROSSINGS]
    runs = [Run(name, row, seed) for seed in seeds for row in single for name in methods]
    runs = [r for r in runs if r.scenario not in CROWDNAV or r.seed < first + CROWDNAV_EPISODES]
    if crossed := [row for row in rows if row in CROSSINGS]:
        if OURS in methods:
            forgetful = parse_variant(f"{OURS}:forget=true", known)
            variants[forgetful.name] = forgetful
        fewer = seeds[: math.ceil(count / CROSSINGS_A_RUN)]
        runs += [Run(name, row, seed) for seed in fewer for row in crossed for name in variants]
    reported = list(variants)
    for name, caution in sweeps.points():
        settings = {**methods[name].settings, "caution": caution}
        variants[label(name, caution)] = methods[name]._replace(settings=settings)
        runs += [Run(label(name, caution), *episode) for episode in sweeps.episodes()]

    conditions = {"suite": "crowds", "tuning": request.tuning, "robot": request.robot, **recordings}
    for variant in methods.values():
        conditions |= variant.digests()
    request = replace(request, first_seed=first)
    perform = partial(_perform, variants, request)
    trials = run_suite(request.out, runs, perform, conditions, request.jobs)
    played = worth_playing([t for t in trials if t.method in reported], first, request.playback)
    repeat = partial(_make, variants, request)
    trials = with_motion(request.out, trials, played, repeat, request.jobs)

    def excuse(trial: Trial) -> str:
        if trial.method not in reported:
            return "The sweep of caution stores only scores."
        if Run.of(trial) in played:
            return "It was run again to record its motion, and did not go the same way."
        return (
            f"Its motion was not stored, with --playback {request.playback}. The same command "
            f"with --playback {trial.seed - first + 1} adds it, in the same folder."
        )

    if unrepeated := sum(Run.of(t) in played and not len(t.times) for t in trials):
        skipped.append(f"Trials that went otherwise when run again for playback: {unrepeated}.")
    details = {"conditions": conditions, "jobs": request.jobs, "skipped": skipped}
    details["first_seed"] = first
    return write_findings(request.out, trials, reported, sweeps, details, excuse)


def worth_playing(trials: Collection[Trial], first_seed: int, count: int) -> set[Run]:
    """Every method's run of the first `count` seeds, and of each one's `count` failures in a row.

    Contacts go before other failures, and earlier seeds before later ones.
    """
    episodes = {(t.scenario, t.seed) for t in trials if t.seed < first_seed + count}
    failures = [trial for trial in trials if not trial.scores["success"]]
    failures.sort(key=lambda trial: (not trial.scores["contact"], trial.seed))
    taken: Counter[tuple[str, str]] = Counter()
    for method, row, seed in dict.fromkeys(map(Run.of, failures)):
        taken[method, row] += 1
        if taken[method, row] <= count:
            episodes.add((row, seed))
    return {Run.of(trial) for trial in trials if (trial.scenario, trial.seed) in episodes}


def _sweeps(
    request: Request, methods: Mapping[str, Variant], rows: Sequence[str], seeds: range
) -> Sweeps:
    count = len(seeds) // 3 if request.sweep_trials is None else request.sweep_trials
    if count > len(seeds):
        raise InputError(f"--sweep-trials ({count}) cannot exceed --trials ({len(seeds)})")
    # Walls set much of a layout's time whatever the caution, so the sweep prefers these two.
    groups = {title: [r for r in rows if r in own] for title, own in SWEPT}
    groups = {title: own for title, own in groups.items() if own}
    others = [row for row in rows if row not in APART] or [r for r in rows if r not in CROSSINGS]
    names = [name for name, variant in methods.items() if "caution" not in variant.settings]
    cautions = sorted({1.0, *request.cautions})
    if not (count and others and names and len(cautions) > 1):
        return Sweeps()
    count = min(count, CROWDNAV_EPISODES) if set(others) & set(CROWDNAV) else count
    return Sweeps(groups or {"all rows": others}, names, cautions, seeds[:count])


def _perform(variants: Mapping[str, Variant], request: Request, run: Run) -> list[Trial]:
    """Motion is nearly all of a trial's size, and of the time that storing it takes."""
    trials = _make(variants, request, run)
    if not _is_playable(variants, request, run):
        return list(map(scores_only, trials))
    if run.seed < (request.first_seed or 0) + request.playback:
        return trials
    is_baseline = variants[run.method].kind in BASELINES
    return [scores_only(t) if is_baseline or t.scores["success"] else t for t in trials]


def _make(variants: Mapping[str, Variant], request: Request, run: Run) -> list[Trial]:
    variant = variants[run.method]
    world = make_world(run.scenario, run.seed, request.data, request.tuning, request.robot)
    strategies = _is_playable(variants, request, run) and run.seed == request.first_seed
    made = run_goals(world, make_method(variant, world), *run, variant.forget, strategies)
    return list(with_row_scores(made))


def _is_playable(variants: Mapping[str, Variant], request: Request, run: Run) -> bool:
    return request.playback > 0 and variants[run.method].name == run.method  # not the sweep's


def with_row_scores(trials: Iterable[Trial]) -> Iterator[Trial]:
    """The trials of one run, each with the scores that its row reports."""
    for number, trial in enumerate(trials, 1):
        scores = trial.scores
        if trial.scenario in CROSSINGS:
            scores = scores | {"crossing": float(number)}
        if trial.scenario in CROWDNAV:
            scores = {name: x for name, x in scores.items() if name in CROWDNAV_SCORES}
        yield replace(trial, scores=scores)
