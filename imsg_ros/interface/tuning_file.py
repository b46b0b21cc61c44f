"""The file of weights that `imsg tune` writes, and the setting `tuning_file` loads.

A file names its method and holds every weight, from 0 to 10⁹. One of another method, or of over 100
kB, is refused.
"""

import difflib
import json
import logging
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from imsg_ros.support.errors import InputError
from imsg_ros.support.files import write_atomically

FORMAT, VERSION = "imsg weights", 1
NAME = "weights.json"
OURS = "ours"  # the method whose weights are a `Tuning`
MAX_BYTES = 100_000
MAX_WEIGHT = 1e9  # so that no cost overflows single precision


def write_weights(path: Path, method: str, weights: Mapping[str, float]) -> None:
    content = {"format": FORMAT, "version": VERSION, "method": method, "weights": dict(weights)}
    write_atomically(path, json.dumps(content, indent=1) + "\n")


def read_weights(file: str, method: str, known: Collection[str]) -> dict[str, float]:
    """The file's weights, but for any that are not `known`. There are none if `file` is empty."""
    if not file:
        return {}
    try:
        weights = _weights_in(_content(Path(file).expanduser()), method)
        for name in sorted(weights.keys() - known):
            warn_of_unknown_weight(name, known, f"tuning_file {file}")
        return {name: checked_weight(name, weights[name]) for name in weights if name in known}
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"tuning_file {file}: {error}") from error


def checked_weight(name: str, value: Any) -> float:
    if type(value) not in (int, float) or not 0 <= value <= MAX_WEIGHT:
        raise InputError(f"{name} must be a number from 0 to {MAX_WEIGHT:g}, not {value!r}")
    return float(value)


def warn_of_unknown_weight(name: str, known: Collection[str], source: str) -> None:
    """It is no error, so that weights can come and go from one release to the next."""
    near = difflib.get_close_matches(name, known, n=1)
    hint = f"did you mean {near[0]}?" if near else f"there are {', '.join(known)}"
    logging.getLogger(__name__).warning(f"{source}: {name} is not a weight, and is ignored; {hint}")


def _content(path: Path) -> Any:
    if not path.is_file():
        raise InputError(f"there is no such file; name the {NAME} that `imsg tune` wrote")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"it has over {MAX_BYTES} bytes; name the {NAME} that `imsg tune` wrote")
    try:
        return json.loads(path.read_bytes(), object_pairs_hook=_without_repeats)
    except (json.JSONDecodeError, UnicodeError) as error:
        raise InputError(f"it is damaged, or is not JSON: {error}") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for name, value in pairs:
        if content.setdefault(name, value) is not value:
            raise InputError(f"{name} is given twice")
    return content


def _weights_in(content: Any, method: str) -> dict[str, Any]:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"it is not an {FORMAT} file; name the {NAME} that `imsg tune` wrote")
    version, owner = content.get("version"), content.get("method")
    if version != VERSION:
        remedy = "; upgrade imsg_ros" if isinstance(version, int) and version > VERSION else ""
        raise InputError(f"its version is {version!r}, and this imsg_ros reads {VERSION}{remedy}")
    if owner != method:
        raise InputError(f"it holds the weights of {owner!r}, not of {method!r}")
    if not isinstance(content.get("weights"), dict):
        raise InputError('its "weights" must be names with a number each')
    return dict(content["weights"])
