"""What the simulator leaves behind: a table, the benchmark's result files and a report."""

from collections.abc import Sequence
from pathlib import Path

from imsg_ros.benchmark.report.html import Table, write_report
from imsg_ros.benchmark.results import write_results
from imsg_ros.benchmark.trial import Trial
from imsg_ros.navigation.settings import SimulatorSettings


def write_summary(
    out: Path, trials: Sequence[Trial], settings: SimulatorSettings, beside: Sequence[Trial] = ()
) -> str:
    """Write the files, and return the text for the terminal. `beside` is only for the player."""
    scores = [trial.scores for trial in trials]
    rows = [
        [
            trial.seed,
            "yes" if score["arrived"] else "no",
            f"{score['time']:.1f}",
            f"{score['min_distance']:.2f}",
            "yes" if score["contact"] else "no",
        ]
        for trial, score in zip(trials, scores, strict=True)
    ]
    arrivals, contacts = (int(sum(own[name] for own in scores)) for name in ("arrived", "contact"))
    pace = "in real time" if settings.real_time else "in lockstep"
    table = Table(
        f"The robot among four iLQGames agents, {pace}, with {settings.noise:g} m of noise",
        ["Seed", "Arrived", "Time, s", "Nearest centre, m", "Contact"],
        rows,
        f"Arrived in {arrivals} of {len(trials)} trials, with a contact in {contacts}.",
    )
    write_results(out, "ros", trials, {"noise": settings.noise, "real_time": settings.real_time})
    report = out.resolve() / "report.html"
    write_report(report, "The paper's benchmark over ROS 2", [*trials, *beside], [table])
    return f"\n{table.text()}\nPlay the trials: {report}"


def outcome(trial: Trial) -> str:
    arrival = "arrived" if trial.scores["arrived"] else "did not arrive"
    contact = ", with a contact" if trial.scores["contact"] else ""
    return f"{arrival} after {trial.times[-1] - trial.times[0]:.1f} s{contact}"
