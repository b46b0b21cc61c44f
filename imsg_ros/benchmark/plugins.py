"""A user's own planner, named as `package.module:Factory`."""

import inspect
import math
import os
import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from imsg_ros.benchmark.runner import odometry_keywords
from imsg_ros.interface.plan import Plan
from imsg_ros.interface.settings import Settings
from imsg_ros.support.errors import InputError


class Plugin:
    """What `Factory(settings, **options)` gives, with each of its answers checked."""

    def __init__(self, name: str, settings: Settings, options: Mapping[str, Any]) -> None:
        self._name, self._planner = name, factory(name)(settings, **options)
        for needed in "reset", "step":
            if not callable(getattr(self._planner, needed, None)):
                raise InputError(f"what {name} makes has no method {needed}")
        self._keywords = odometry_keywords(self._planner)
        for optional in "observe", "observe_scan":
            if hasattr(self._planner, optional):
                setattr(self, optional, getattr(self._planner, optional))

    def reset(self) -> None:
        self._planner.reset()

    def step(self, *observation: Any, **odometry: float) -> Plan:
        plan = self._planner.step(*observation, **{key: odometry[key] for key in self._keywords})
        if not isinstance(plan, Plan):
            raise InputError(f"{self._name}: step must return a Plan, not {type(plan).__name__}")
        if not math.isfinite(plan.linear + plan.angular + plan.lateral):
            raise InputError(f"{self._name}: step returned a command that is not finite")
        return plan


def factory(name: str) -> Callable[..., Any]:
    module, _, attribute = name.partition(":")
    found = getattr(_module_of(name), attribute, None)
    if not callable(found):
        raise InputError(f"{module} has no class or function {attribute}")
    return found


def check_options(name: str, options: Mapping[str, Any]) -> None:
    """Refuse an option that the factory does not take, or the lack of one that it needs."""
    make = factory(name)
    try:
        signature = inspect.signature(make)
    except ValueError:
        return  # A compiled class may not say what it takes.
    try:
        signature.bind(Settings(), **options)
    except TypeError as error:
        raise InputError(f"{name}{signature} does not fit its options: {error}") from error


def source_of(name: str) -> bytes:
    """Of its module; empty if that has no file."""
    source = getattr(_module_of(name), "__file__", None) or ""
    return Path(source).read_bytes() if os.path.isfile(source) else b""


def _module_of(name: str) -> Any:
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # last, so that it hides no installed package
    try:
        return import_module(name.partition(":")[0])
    except ImportError as error:
        raise InputError(
            f"{name} cannot be imported: {error}. Is its module in this folder, or installed?"
        ) from error
