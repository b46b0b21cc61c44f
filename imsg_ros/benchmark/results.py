"""The files of a benchmark: `results.json`, `trials.csv` and stored trials."""

import csv
import io
import json
import math
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from imsg_ros import __version__
from imsg_ros.benchmark.intervals import summarise
from imsg_ros.benchmark.trial import GAME_ARRAYS, Trial
from imsg_ros.support.errors import InputError
from imsg_ros.support.files import write_atomically

RESULTS_FORMAT = "imsg results"
TRIAL_FORMAT = "imsg trial"
# Version 2 of a trial adds the footprint and the game, and leaves out what was not recorded.
# Version 3 adds the weights.
VERSIONS = {RESULTS_FORMAT: 1, TRIAL_FORMAT: 3}
_MALFORMED = (ValueError, KeyError, TypeError, AttributeError)


def write_results(
    out: Path, suite: str, trials: Sequence[Trial], details: Mapping[str, Any] | None = None
) -> None:
    """Write `trials.csv`, and `results.json`: each method's scores and weights, and `details`."""
    methods: dict[str, list[Trial]] = {}
    for trial in trials:
        methods.setdefault(trial.method, []).append(trial)
    results = {
        "format": RESULTS_FORMAT,
        "version": VERSIONS[RESULTS_FORMAT],
        "imsg_ros": __version__,
        "suite": suite,
        "methods": {method: summarise(own) for method, own in methods.items()},
        "weights": {method: own[0].weights for method, own in methods.items() if own[0].weights},
        **(details or {}),
    }
    write_atomically(out / "results.json", json.dumps(plain(results), indent=1) + "\n")
    names = list(dict.fromkeys(name for trial in trials for name in trial.scores))
    rows = [[t.method, t.scenario, t.seed, *map(t.scores.get, names)] for t in trials]
    write_csv(out / "trials.csv", ["method", "scenario", "seed", *names], rows)


def read_results(path: Path) -> dict[str, Any]:
    try:
        results = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is damaged, or is not JSON: {error}") from error
    return _checked(results, RESULTS_FORMAT, path)


def plain(value: Any) -> Any:
    """`value` as strict JSON holds it: records become objects, and NaN becomes null."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_csv(path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Write a table in which no spreadsheet takes text for a formula."""
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in [header, *rows])
    write_atomically(path, text.getvalue().encode(errors="replace"))


def _cell(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return f"{value:.10g}" if isinstance(value, float) else value


def save_trial(path: Path, trial: Trial) -> None:
    """Store a trial as a NumPy archive: its arrays, and all else as JSON in `header`."""
    arrays: dict[str, Any] = {k: v for k, v in vars(trial).items() if isinstance(v, np.ndarray)}
    rest = {name: value for name, value in vars(trial).items() if name not in arrays}
    if not trial.has_strategies:
        arrays = {name: value for name, value in arrays.items() if name not in GAME_ARRAYS}
    version = VERSIONS[TRIAL_FORMAT]
    header = json.dumps(plain({"format": TRIAL_FORMAT, "version": version, "trial": rest}))
    archive = io.BytesIO()
    np.savez_compressed(archive, header=np.frombuffer(header.encode(), np.uint8), **arrays)
    write_atomically(path, archive.getvalue())


def load_trial(path: Path) -> Trial:
    content = io.BytesIO(path.read_bytes())
    try:
        arrays = dict(np.load(content, allow_pickle=False))
        rest = _checked(json.loads(arrays.pop("header").tobytes()), TRIAL_FORMAT, path)["trial"]
        rest = {k: tuple(value) if isinstance(value, list) else value for k, value in rest.items()}
        rest["scores"] = {k: math.nan if v is None else v for k, v in rest["scores"].items()}
        return Trial(**rest, **arrays)
    except InputError:
        raise
    except (*_MALFORMED, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged, or is not a stored trial; delete it") from error


def _checked(content: Any, kind: str, path: Path) -> dict[str, Any]:
    if not isinstance(content, dict) or content.get("format") != kind:
        raise InputError(f"{path} is not an {kind} file")
    if content.get("version") not in range(1, VERSIONS[kind] + 1):
        raise InputError(
            f"{path} has version {content.get('version')}, and this imsg_ros reads up to "
            f"version {VERSIONS[kind]}; upgrade imsg_ros"
        )
    return content
