"""Clocks and gauges for the speed suite."""

import math
import os
import platform
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple
from unittest.mock import patch

import jax
import numpy as np

from imsg_ros.planner.planner import Planner
from imsg_ros.planning.compiled import run_step
from imsg_ros.planning.compiled_method import CompiledMethod
from imsg_ros.planning.jit.control_flow import cpu_options
from imsg_ros.planning.jit.step import plan_step
from imsg_ros.safety import last_word
from imsg_ros.simulation.load_world import LoadWorld

MATRIX_SIZE = 1024


class Timing(NamedTuple):
    median_ms: float
    p99_ms: float
    calls: int
    worst_ms: float = math.nan

    @classmethod
    def of(cls, seconds: Sequence[float] | np.ndarray) -> "Timing":
        """NaN stands for a step that was not timed."""
        known = np.asarray(seconds, float)[np.isfinite(seconds)]
        if not len(known):
            return cls(math.nan, math.nan, 0)
        median, slow, worst = (1000 * np.percentile(known, [50, 99, 100])).tolist()
        return cls(median, slow, len(known), worst)


def time_calls(call: Callable[[], Any], count: int) -> Timing:
    """The first call may compile, and is left out."""
    seconds = []
    for _ in range(count + 1):
        started = perf_counter()
        jax.block_until_ready(call())
        seconds.append(perf_counter() - started)
    return Timing.of(seconds[1:])


def time_steps(planner: Planner, world: LoadWorld, count: int) -> Timing:
    """Drive on for `count` steps. One that stopped without a game is quick, and is left out."""
    seconds = []
    for _ in range(count):
        observation = world.observe()
        started = perf_counter()
        plan = planner.step(*observation)
        seconds.append(math.nan if plan.players is None else perf_counter() - started)
        world.advance(plan.linear, plan.angular)
    return Timing.of(seconds)


def time_last_word(planner: Planner, world: LoadWorld, count: int) -> dict[str, Timing]:
    """The last stage, which is mostly the shield, beside the steps that it is part of."""
    release, seconds = last_word.release, []

    def timed(*given: Any) -> Any:
        started = perf_counter()
        plan = release(*given)
        seconds.append(perf_counter() - started)
        return plan

    with patch.object(last_word, "release", timed):
        step = time_steps(planner, world, count)
    return {"Planner.step": step, "the shield's stage": Timing.of(seconds)}


def time_stages(planner: Planner, count: int) -> dict[str, Timing]:
    """Each stage of the planner's last compiled step on its own, then all of them as one."""
    method, timings = planner._method, {}
    assert isinstance(method, CompiledMethod)

    def stage(name: str, function: Callable[..., Any], *given: Any) -> Any:
        compiled = jax.jit(function, compiler_options=cpu_options())
        placed = jax.device_put(given, planner.device)
        timings[name] = time_calls(lambda: compiled(*placed), count)
        return compiled(*placed)

    if method.last_call.step is plan_step:
        plan_step(*method.last_call[1:], stage=stage)
    whole = partial(run_step, planner.device.platform, method.last_call)
    return timings | {"all, compiled as one": time_calls(whole, count)}


def time_matrix_product(device: Any, count: int) -> Timing:
    matrix = jax.device_put(np.ones((MATRIX_SIZE, MATRIX_SIZE), np.float32), device)
    return time_calls(lambda: matrix @ matrix, count)


def resident_megabytes() -> float:
    """This process's memory now; NaN where Linux's /proc is missing."""
    with suppress(OSError):
        return (
            int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6
        )
    return math.nan


def describe_machine(device: Any) -> dict[str, Any]:
    names = []
    with suppress(OSError):
        names = re.findall(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return {
        "processor": names[0] if names else platform.machine(),
        "cores": cores,
        "device": device.device_kind,
        "jax": jax.__version__,
        "python": platform.python_version(),
    }
