"""What a word of `--methods` means: a method, a variant of one, or a user's own planner."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import asdict, fields
from functools import cache
from typing import Any, NamedTuple

from imsg_ros.benchmark import plugins
from imsg_ros.benchmark.baselines.mpc import Mpc, MpcTuning
from imsg_ros.benchmark.baselines.orca import Orca, OrcaTuning
from imsg_ros.benchmark.baselines.shielded import Shielded
from imsg_ros.benchmark.batch import choose, digest
from imsg_ros.interface.plan import Plan
from imsg_ros.interface.settings import Settings
from imsg_ros.interface.tuning import Tuning
from imsg_ros.interface.tuning_file import OURS as OURS
from imsg_ros.interface.tuning_file import checked_weight, read_weights, warn_of_unknown_weight
from imsg_ros.model.files import find
from imsg_ros.planner.planner import Planner
from imsg_ros.simulation.world import World
from imsg_ros.support.errors import InputError

GAME_OFF, ORCA, MPC = "game-off", "ORCA", "MPC"
BASELINES = {ORCA: Orca, MPC: Mpc}
TUNINGS: dict[str, Any] = {OURS: Tuning, ORCA: OrcaTuning, MPC: MpcTuning}
SWITCHES = ("forget", "perfect_tracker")
MISSPELT = 0.8  # how alike an unknown option and a setting must be for it to count as that

_FACTORY = re.compile(r"([^\W\d]\w*(?:\.\w+)*:\w+)(?::(.*))?")


class Variant(NamedTuple):
    """A method with its options. They change what it is told and does, and never the world."""

    name: str  # as tables show it
    kind: str  # a key of `TUNINGS`, `package.module:Factory`, or a suite's own method
    settings: Mapping[str, Any] = {}
    weights: Mapping[str, float] = {}
    model: str = ""
    forget: bool = False  # it is reset before each goal, not only before the first
    perfect_tracker: bool = False  # it is told where everybody truly is
    shield: bool = False  # a baseline's commands pass our planner's shield
    options: Mapping[str, Any] = {}  # a user's planner's own

    @property
    def is_plugin(self) -> bool:
        return ":" in self.kind

    @property
    def tuning(self) -> Any:
        return TUNINGS[self.kind](**self.weights)

    def digests(self) -> dict[str, str]:
        """Of the files that decide its trials, besides this package's code."""
        found = {}
        if self.model:
            found[f"model of {self.name}"] = digest(find(self.model).read_bytes())
        if self.weights:  # They may have come from a `tuning_file`.
            found[f"weights of {self.name}"] = digest(repr(self.tuning).encode())
        if self.is_plugin:
            found[f"code of {self.kind}"] = digest(plugins.source_of(self.kind))
        return found


def named_methods(model: str | None) -> dict[str, Variant]:
    """Those that run in any world."""
    ours = Variant(OURS, OURS, model=model or "pedestrians")
    game_off = ours._replace(name=GAME_OFF, settings={"game": False})
    return {OURS: ours, GAME_OFF: game_off} | {name: Variant(name, name) for name in BASELINES}


def parse_variant(word: str, known: Mapping[str, Variant]) -> Variant:
    """`NAME` or `package.module:Factory`, each with an optional `:option=value,option=value`."""
    head, _, options = word.partition(":")
    match = _FACTORY.fullmatch(word)
    # `ours:caution` lacks a value, but `mpc:Mine` may well be a user's class.
    if match and not (head.lower() in map(str.lower, known) and options.islower()):
        head, options = match[1], match[2] or ""
        variant = Variant(head, head)
    else:
        variant = known[choose([head], known, "method")[0]]
        if options and variant.kind not in TUNINGS:
            raise InputError(f"{variant.name} takes no options")
    # A footprint has commas of its own.
    for option in re.split(r"[,:](?=\w+=)", options) if options else ():
        key, equals, text = option.partition("=")
        if not equals:
            raise InputError(f"{word!r}: an option is written name=value, not {option!r}")
        variant = _with_option(variant, key, text)
    if variant.is_plugin:
        plugins.check_options(variant.kind, variant.options)
    return variant._replace(name=f"{variant.name}:{options}") if options else variant


def _with_option(variant: Variant, key: str, text: str) -> Variant:
    defaults, value = asdict(Settings()), _value(text)
    weights = TUNINGS[variant.kind]._fields if variant.kind in TUNINGS else ()
    if key == "tuning_file" and weights:
        stored = read_weights(text, variant.kind, weights)
        return variant._replace(weights={**stored, **variant.weights})
    if key in defaults:
        value = text if isinstance(defaults[key], str) else value
        checked = getattr(Settings().changed({key: value}), key)
        return variant._replace(settings={**variant.settings, key: checked})
    if key in weights:
        return variant._replace(weights={**variant.weights, key: checked_weight(key, value)})
    switches = (*SWITCHES, "shield") if variant.kind in BASELINES else SWITCHES
    if key in switches:
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {text!r}")
        return variant._replace(**{key: value})  # type: ignore[arg-type]
    if variant.is_plugin:
        return variant._replace(options={**variant.options, key: value})
    if key == "model" and variant.model:
        find(text)
        return variant._replace(model=text)
    others = [*defaults, *switches, *(["model"] if variant.model else [])]
    if type(value) in (int, float) and not difflib.get_close_matches(key, others, cutoff=MISSPELT):
        warn_of_unknown_weight(key, weights, variant.name)
        return variant
    near = difflib.get_close_matches(key, [*weights, *others], n=1)
    hint = f"did you mean {near[0]}?" if near else f"there are {', '.join([*weights, *others])}"
    raise InputError(f"{key} is not an option of {variant.name}; {hint}")


def _value(text: str) -> Any:
    for kind in int, float:
        try:
            return kind(text)
        except ValueError:
            pass
    return {"true": True, "false": False}.get(text.lower(), text)


def make_method(variant: Variant, world: World) -> Any:
    """The method, set up for this world's robot. Ours is compiled once and then shared."""
    told = {"people_source": "tracker"} if variant.perfect_tracker else {}
    settings = world.settings.changed({**told, **variant.settings})
    if variant.kind == OURS:
        fixed = [entry.name for entry in fields(settings) if not entry.metadata["spec"].live]
        planner: Any = _planner(variant.model, **{name: getattr(settings, name) for name in fixed})
        planner.configure(**asdict(settings))
        planner.tuning = variant.tuning
    elif variant.kind in BASELINES:
        planner = BASELINES[variant.kind](settings, variant.tuning)
        if variant.shield or settings.finds_people:
            planner = Shielded(planner, variant.shield)
    else:
        planner = _users_method(variant.kind, settings, tuple(variant.options.items()))
    return _PerfectlyTracked(planner, world) if variant.perfect_tracker else planner


@cache
def _planner(model: str, **fixed: Any) -> Planner:
    return Planner.load(model, **fixed)


@cache
def _users_method(name: str, settings: Settings, options: tuple[tuple[str, Any], ...]) -> Any:
    return plugins.Plugin(name, settings, dict(options))


class _PerfectlyTracked:
    """A method that is told where everybody truly is."""

    def __init__(self, planner: Any, world: World) -> None:
        self._planner, self._world = planner, world
        self.reset = planner.reset
        if hasattr(planner, "observe_scan"):
            self.observe_scan = planner.observe_scan

    @property
    def tuning(self) -> Any:
        return getattr(self._planner, "tuning", None)

    @tuning.setter
    def tuning(self, value: Any) -> None:
        self._planner.tuning = value

    def step(self, time: float, robot: Any, _: Any, *rest: Any, **odometry: float) -> Plan:
        return self._planner.step(time, robot, dict(self._world.people), *rest, **odometry)
