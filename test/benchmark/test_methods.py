import re
import sys
from pathlib import Path

import pytest

from imsg_ros.benchmark import methods
from imsg_ros.benchmark.baselines.orca import OrcaTuning
from imsg_ros.benchmark.methods import make_method, named_methods, parse_variant
from imsg_ros.benchmark.results import read_results
from imsg_ros.benchmark.runner import drive_to_goal
from imsg_ros.cli.main import main
from imsg_ros.interface.tuning import Tuning
from imsg_ros.interface.tuning_file import write_weights
from imsg_ros.simulation.crowds.scenarios import make_world

pytest.importorskip("pyrvo")

KNOWN = named_methods(None)
MANUAL = Path(__file__).parents[2] / "docs" / "research.md"
(EXAMPLE,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
WEIGHT = Tuning._fields[0]


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Writes `mine.py` into the current folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield (tmp_path / "mine.py").write_text
    sys.modules.pop("mine", None)
    methods._users_method.cache_clear()


def test_options_are_sorted_into_settings_weights_and_the_model():
    footprint = "[[1,0],[-1,1],[-1,-1]]"
    options = f"caution=3,footprint={footprint},{WEIGHT}=0,model=benchmark,forget=True"
    variant = parse_variant(f"Game-Off:{options}", KNOWN)
    assert variant.name == f"game-off:{options}"
    assert variant.settings == {"game": False, "caution": 3.0, "footprint": footprint}
    assert (variant.tuning[:2], variant.model) == ((0, Tuning()[1]), "benchmark")
    assert variant.forget


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("ours:caution", "name=value"),
        ("ours:caution=0", "caution must be"),
        ("ours:game=maybe", "game must be true or false"),
        ("ours:forget=2", "forget must be true or false"),
        ("ours:model=nothing", "nothing"),
        ("MPC:model=paper", "model is not an option of MPC"),
        ("MPC:margin=-1", "margin must be a number"),
        ("MPC:margin=nan", "margin must be a number"),
        ("ours:max_sped=1", "did you mean max_speed"),
        ("MPC:tuning_file=nothing.json", "no such file"),
        ("json:JSONDecoder", "does not fit its options"),
        ("no_such.module:Planner", "cannot be imported"),
        ("json:Nothing", "json has no class or function Nothing"),
    ],
)
def test_a_bad_option_is_named(word, message):
    with pytest.raises(ValueError, match=message):
        parse_variant(word, KNOWN)


def test_a_weight_that_is_gone_is_a_warning(caplog):
    variant = parse_variant("ours:hurry=2,risk=9", KNOWN)
    assert variant.tuning == Tuning(risk=9)
    assert "hurry is not a weight" in caplog.text


def test_results_hold_the_weights_of_a_file_and_are_not_mixed_with_others(tmp_path, capsys):
    file, out = tmp_path / "weights.json", tmp_path / "out"
    write_weights(file, "ORCA", {"margin": 0.3, "memory": 1.5})
    method = f"ORCA:memory=0.5,tuning_file={file}"
    words = (
        f"benchmark --suite crowds --scenarios 15-none --trials 1 --methods {method} --out {out}"
    )
    assert main(words.split()) == 0
    expected = OrcaTuning(margin=0.3, memory=0.5)._asdict()
    assert read_results(out / "results.json")["weights"] == {method: expected}
    write_weights(file, "ORCA", {"margin": 0.4})
    assert main(words.split()) == 1
    assert "differ in: weights of ORCA" in capsys.readouterr().err


def test_a_planner_of_ones_own_takes_options_of_its_own(module):
    module(EXAMPLE)
    world = make_world("15-none", 0)
    speeds = {}
    for options in "", ":gap=50", ":gap=50,max_speed=0.5":
        method = make_method(parse_variant(f"mine:Polite{options}", KNOWN), world)
        speeds[options] = next(drive_to_goal(world, method))[0].linear
    assert list(speeds.values()) == [1, 0.4, 0.2]
    with pytest.raises(ValueError, match=r"gap=1\.2.*'gaps'"):
        parse_variant("mine:Polite:gaps=2", KNOWN)


def test_a_variant_changes_the_method_and_not_the_world():
    world = make_world("15-none", 0)
    method = make_method(parse_variant("MPC:command_delay=0,margin=0.7", KNOWN), world)
    assert (method.settings.command_delay, method.tuning.margin) == (0, 0.7)
    assert method.settings.max_turn_acceleration == 3.2
    assert world.settings.command_delay == 0.2


def test_a_perfect_tracker_reports_everybody_where_they_are(module):
    module(
        "from imsg_ros import Plan, Status\n"
        "class Echo:\n"
        "    def __init__(self, settings): pass\n"
        "    def reset(self): pass\n"
        "    def step(self, time, robot, people, goal, obstacles, turn_rate):\n"
        "        return Plan(0, 0, Status.WAITING, repr(people))\n"
    )
    for options, exact in ("", False), (":perfect_tracker=true", True):
        world = make_world("30-none", 0)
        method = make_method(parse_variant(f"mine:Echo{options}", KNOWN), world)
        plan, _ = next(drive_to_goal(world, method))
        assert (plan.reason == repr(dict(world.people))) == exact


@pytest.mark.parametrize("suite", ["crowds --scenarios 15-none", "paper"])
def test_the_manuals_own_planner_runs_beside_a_baseline(module, tmp_path, capsys, suite):
    assert len(EXAMPLE.splitlines()) < 20
    module(EXAMPLE)
    words = f"benchmark --suite {suite} --trials 1 --methods ORCA mine:Polite --out out".split()
    assert main(words) == 0
    results = read_results(tmp_path / "out" / "results.json")["methods"]
    assert results["mine:Polite"]["arrived"]["value"] == results["ORCA"]["arrived"]["value"] == 1
    module(EXAMPLE + "# edited\n")
    assert main(words) == 1
    assert "differ in: code of mine:Polite" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("None", "has no method step"),
        ("lambda *_: (1, 0)", "must return a Plan, not tuple"),
        ("lambda *_: Plan(float('nan'), 0, Status.DRIVING)", "not finite"),
    ],
)
def test_a_planner_that_breaks_the_contract_is_named(module, capsys, step, message):
    module(
        "from types import SimpleNamespace\nfrom imsg_ros import Plan, Status\n"
        f"def make(settings): return SimpleNamespace(reset=list, step={step})\n"
    )
    assert main(["benchmark", "--suite=crowds", "--scenarios=15-none", "--methods=mine:make"]) == 1
    assert message in capsys.readouterr().err
