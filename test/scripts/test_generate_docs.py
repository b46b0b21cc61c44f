"""Tables from files that the suites' own writers have made of planted scores."""

import runpy
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest

from imsg_ros.benchmark.report import crowds, paper, speed
from imsg_ros.benchmark.report.sweep import Sweeps
from imsg_ros.benchmark.results import load_trial
from imsg_ros.benchmark.timing import Timing
from imsg_ros.support.errors import InputError

ROOT = Path(__file__).parents[2]
SCRIPT = runpy.run_path(str(ROOT / "scripts" / "generate_docs"))
TRIAL = load_trial(ROOT / "test/benchmark/files/trial_v1.npz")
BOLD = "ours:risk=0,caution=2"


def write_crowds(out, lags):
    """A method takes its lag longer than the first, and one with a lag touches in half."""
    trials = []
    for method, row, seed in product(lags, ["30-all", "30-none", "80-all"], range(10)):
        scores = {"time": 10 + seed + lags[method] * (1 + seed % 2), "arrived": 1.0}
        scores["contact"] = float(bool(lags[method]) and seed % 2)
        trials.append(replace(TRIAL, method=method, scenario=row, seed=seed, scores=scores))
    details = {"conditions": {"tuning": False, "robot": "ideal"}, "skipped": []}
    crowds.write_findings(out, trials, list(lags), Sweeps(), details)


def write_paper(out):
    scores = {name: 1.0 for name, _, _ in paper.COLUMNS.values()}
    trials = [
        replace(TRIAL, method=method, seed=seed, scores=scores | {"collision": float(seed < hits)})
        for (method, hits), seed in product({"GT": 0, "CVAE": 2, "Ours": 1}.items(), range(8))
    ]
    thresholds = {"collision": 0.771, "robust_collision": 1.0}
    paper.publish(out, trials, thresholds, {"agents": "paper"})


def write_speed(out):
    measured = dict.fromkeys(["step", "ilqgames", "matrix_product"], Timing(8.26, 14.0, 9))
    measured["machine"] = dict.fromkeys(["processor", "cores", "device", "jax", "python"], "?")
    measured["people"] = {20: Timing(7.5, 9.0, 9), 100: Timing(7.9, 10.2, 9, 12.0)}
    measured["node"] = {"first_command_s": 4.61, "memory_mb": 519.2}
    speed.publish(out, [], measured)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    writers = {
        "crowds": lambda out: write_crowds(out, {"ours": 0, BOLD: -2}),
        "baselines": lambda out: write_crowds(out, {"MPC": 0, "ORCA": 4}),
        "paper": write_paper,
        "speed": write_speed,
    }
    with pytest.MonkeyPatch.context() as patch:
        for module in crowds, paper, speed:
            patch.setattr(module, "write_report", lambda *_, **__: None)
        for name, write in writers.items():
            write(folder)
            (folder / "results.json").rename(folder / f"{name}.json")
    return folder


def lines_of(marker, runs):
    page = SCRIPT["with_results"](f"<!-- {marker} -->\n", runs)
    return [line.strip("| ").split(" | ") for line in page.splitlines()[1:] if "---" not in line]


def test_a_crowds_table_takes_groups_rows_and_methods_from_several_files(runs):
    marker = "table: crowds.json baselines.json; rows: open 80-all; methods: ORCA ours"
    assert lines_of(f"{marker}; scores: contact", runs) == [
        ["Rows", "Method", "Trials", "Contact, %"],
        ["`open`", "`ORCA`", "20", "50.0 [29.9, 70.1]"],
        ["`open`", "`ours`", "20", "0.0 [0.0, 16.1]"],
        ["`80-all`", "`ORCA`", "10", "50.0 [23.7, 76.3]"],
        ["`80-all`", "`ours`", "10", "0.0 [0.0, 27.8]"],
    ]


def test_a_difference_is_the_variant_less_the_first_method(runs):
    marker = f"differences: crowds.json; rows: open; methods: ours {BOLD}; scores: contact time"
    header, first, variant = lines_of(marker, runs)
    assert header[0] == "Method, less `ours`"
    assert first[:3] == ["`ours` itself", "20", "0.0 [0.0, 16.1]"]
    assert variant == [f"`{BOLD}`", "20", "+50.0 [21.1, 69.8]", "-3.00 [-3.48, -2.52]"]
    without_ours = lines_of("differences: baselines.json; rows: dense; scores: time", runs)
    assert without_ours[-1] == ["`ORCA`", "10", "+6.00 [4.49, 7.51]"]


def test_the_papers_table_has_the_published_rates_beside_ours(runs):
    marker = "table: paper.json; methods: CVAE Ours; scores: collision papers_collision"
    assert lines_of(marker, runs)[1:] == [
        ["`CVAE`", "8", "25 [7, 59]", "8"],
        ["`Ours`", "8", "12 [2, 47]", "–"],
    ]


def test_a_speed_table_takes_parts_and_series(runs):
    lines = lines_of("table: speed.json; rows: step people/100 people", runs)
    assert [line[1] for line in lines] == ["Median, ms", "8.3", "7.9", "7.5", "7.9"]
    assert lines[2] == ["Planner.step, 100 people", "7.9", "10.2", "12.0"]


@pytest.mark.parametrize(
    ("link", "before", "after"),
    [
        (f'docs/results/crowds.json "open {BOLD} contact"', "1", "50"),
        ('results/crowds.json "30-all ours time"', "0.0", "14.5"),
        ('results/crowds.json "open ours trials"', "", "20"),
        ('results/paper.json "CVAE collision"', "0", "25"),
        ('results/paper.json "collision_threshold_m"', "0.00", "0.77"),
        ('results/speed.json "people/20 median_ms"', "9.9", "7.5"),
        ('results/speed.json "node memory_mb"', "0", "519"),
    ],
)
def test_a_figure_is_renewed_and_keeps_its_decimals(runs, link, before, after):
    assert SCRIPT["with_results"](f"It is [{before}]({link}).", runs) == f"It is [{after}]({link})."


@pytest.mark.parametrize(
    ("marker", "message"),
    [
        ("tabel: crowds.json", "is no marker"),
        ("table: lost.json", "lost.json"),
        ("table: crowds.json; row: open", "no field 'row'"),
        ("table: crowds.json; scores: time", "needs rows"),
        ("table: crowds.json; rows: late; scores: time", "row 'late'"),
        ("table: crowds.json; rows: open; methods: ours MCP; scores: time", "no method 'MCP'"),
        ("table: crowds.json; rows: open; scores: tme", "no score 'tme'"),
        ("table: crowds.json paper.json", "one suite"),
        ("table: speed.json; rows: people/7", "no entry of people '7'"),
        ("differences: baselines.json; rows: open; methods: ORCA MPC; scores: time", "against MPC"),
    ],
)
def test_a_wrong_marker_is_refused(runs, marker, message):
    with pytest.raises(InputError, match=message):
        lines_of(marker, runs)


def test_a_stored_run_replaces_a_stale_table_and_nothing_else(runs, tmp_path):
    (tmp_path / "docs").mkdir()
    readme, source = tmp_path / "README.md", runs / "crowds.json"
    marker = "<!-- differences: crowds.json; rows: open 30-all; scores: contact time -->\n"
    page = f"| kept |\n\n{marker}| old |\n|---|\n| 1 |\n\n| kept too |\n"
    readme.write_text(page)
    assert SCRIPT["main"](["--store", str(source), "crowds.json"], tmp_path) == 1  # lacks 30-all
    assert (
        SCRIPT["main"](["--store", str(source), "crowds.json", "--rows", "30-all"], tmp_path) == 0
    )
    text = readme.read_text("utf-8")
    assert text == SCRIPT["with_results"](page, runs) and "old" not in text
    assert text.startswith("| kept |\n\n<!--") and text.endswith("] |\n\n| kept too |\n")
    assert (tmp_path / "docs/results/crowds.json").stat().st_size < source.stat().st_size / 3
    assert SCRIPT["stale_pages"](tmp_path) == {}

    reference = tmp_path / "docs/reference.md"
    assert "- `max_speed` (`1.0`; from 0.01 to 3 m/s): Top speed." in reference.read_text("utf-8")
    reference.write_text("# Reference\n")
    readme.write_text(text.replace("-3.00", "-4.00"), "utf-8")
    assert SCRIPT["stale_pages"](tmp_path).keys() == {readme, reference}
