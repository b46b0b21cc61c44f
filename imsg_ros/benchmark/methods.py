"""What a word of `--methods` means: a method, a variant of one, or a user's own planner."""

import difflib
import math
import os
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import asdict, fields
from functools import cache, wraps
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from imsg_ros.benchmark.baselines.mpc import Mpc, MpcTuning
from imsg_ros.benchmark.baselines.orca import Orca, OrcaTuning
from imsg_ros.benchmark.batch import choose, digest
from imsg_ros.interface.plan import Plan
from imsg_ros.interface.settings import Settings
from imsg_ros.interface.tuning import Tuning
from imsg_ros.model.files import find
from imsg_ros.planner.planner import Planner
from imsg_ros.simulation.world import World
from imsg_ros.support.errors import InputError

OURS, GAME_OFF, ORCA, MPC = "ours", "game-off", "ORCA", "MPC"
BASELINES = {ORCA: Orca, MPC: Mpc}
TUNINGS: dict[str, Any] = {OURS: Tuning, ORCA: OrcaTuning, MPC: MpcTuning}
SWITCHES = ("forget", "perfect_tracker")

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

    @property
    def tuning(self) -> Any:
        return TUNINGS[self.kind](**self.weights)

    def digests(self) -> dict[str, str]:
        """Of the files that decide its trials, besides this package's code."""
        if self.model:
            return {f"model of {self.name}": digest(find(self.model).read_bytes())}
        if ":" not in self.kind:
            return {}
        source = getattr(_module_of(self.kind), "__file__", None) or ""
        content = Path(source).read_bytes() if os.path.isfile(source) else b""
        return {f"code of {self.kind}": digest(content)}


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
        _factory(head)
        variant = Variant(head, head)
    else:
        variant = known[choose([head], known, "method")[0]]
        if options and variant.kind not in TUNINGS:
            raise InputError(f"{variant.name} takes no options")
    if not options:
        return variant
    for option in re.split(r"[,:](?=\w+=)", options):  # A footprint has commas of its own.
        key, equals, text = option.partition("=")
        if not equals:
            raise InputError(f"{word!r}: an option is written name=value, not {option!r}")
        variant = _with_option(variant, key, text)
    return variant._replace(name=f"{variant.name}:{options}")


def _with_option(variant: Variant, key: str, text: str) -> Variant:
    defaults = asdict(Settings())
    weights = TUNINGS[variant.kind]._fields if variant.kind in TUNINGS else ()
    if key in defaults:
        value = text if isinstance(defaults[key], str) else _value(text)
        checked = getattr(Settings().changed({key: value}), key)
        return variant._replace(settings={**variant.settings, key: checked})
    if key in weights:
        value = _value(text)
        if isinstance(value, bool | str) or not 0 <= value < math.inf:
            raise InputError(f"{key} must be a number of 0 or more, not {text!r}")
        return variant._replace(weights={**variant.weights, key: float(value)})
    if key in SWITCHES:
        if not isinstance(value := _value(text), bool):
            raise InputError(f"{key} must be true or false, not {text!r}")
        return variant._replace(**{key: value})  # type: ignore[arg-type]
    if key == "model" and variant.model:
        find(text)
        return variant._replace(model=text)
    names = [*weights, *defaults, *SWITCHES, *(["model"] if variant.model else [])]
    near = difflib.get_close_matches(key, names, n=1)
    hint = f"did you mean {near[0]}?" if near else f"there are {', '.join(names)}"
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
    settings = world.settings.changed(variant.settings)
    if variant.kind == OURS:
        fixed = [entry.name for entry in fields(settings) if not entry.metadata["spec"].live]
        planner: Any = _planner(variant.model, **{name: getattr(settings, name) for name in fixed})
        planner.configure(**asdict(settings))
        planner.tuning = variant.tuning
    elif variant.kind in BASELINES:
        planner = BASELINES[variant.kind](settings, variant.tuning)
    else:
        planner = _users_method(variant.kind, settings)
    return _with_perfect_tracker(planner, world) if variant.perfect_tracker else planner


@cache
def _planner(model: str, **fixed: Any) -> Planner:
    return Planner.load(model, **fixed)


def _with_perfect_tracker(planner: Any, world: World) -> Any:
    @wraps(planner.step)  # The runner reads its signature.
    def step(time: float, robot: Any, _: Any, *rest: Any, **odometry: float) -> Plan:
        return planner.step(time, robot, dict(world.people), *rest, **odometry)

    return SimpleNamespace(reset=planner.reset, step=step)


def _module_of(name: str) -> Any:
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # last, so that it hides no installed package
    try:
        return import_module(name.partition(":")[0])
    except ImportError as error:
        raise InputError(
            f"{name} cannot be imported: {error}. Is its module in this folder, or installed?"
        ) from error


def _factory(name: str) -> Callable[[Settings], Any]:
    module, _, attribute = name.partition(":")
    factory = getattr(_module_of(name), attribute, None)
    if not callable(factory):
        raise InputError(f"{module} has no class or function {attribute}")
    return factory


@cache
def _users_method(name: str, settings: Settings) -> Any:
    """What `Factory(settings)` gives, with each of its answers checked."""
    planner = _factory(name)(settings)
    for needed in "reset", "step":
        if not callable(getattr(planner, needed, None)):
            raise InputError(f"what {name} makes has no method {needed}")

    @wraps(planner.step)
    def step(*observation: Any, **odometry: float) -> Plan:
        plan = planner.step(*observation, **odometry)
        if not isinstance(plan, Plan):
            raise InputError(f"{name}: step must return a Plan, not {type(plan).__name__}")
        if not math.isfinite(plan.linear + plan.angular + plan.lateral):
            raise InputError(f"{name}: step returned a command that is not finite")
        return plan

    optional = {"observe": planner.observe} if hasattr(planner, "observe") else {}
    return SimpleNamespace(reset=planner.reset, step=step, **optional)
