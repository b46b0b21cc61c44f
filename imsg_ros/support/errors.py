"""Errors that are the user's to fix. Commands print them without a traceback."""

import sys
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """A bad file, setting or argument. The message names the cause and, if it can, the remedy."""


class MissingExtraError(ImportError):
    """A package from one of the optional extras is not installed."""


USER_ERRORS = (InputError, MissingExtraError, ModuleNotFoundError, OSError)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional module, or name the extra that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        # The wheels of rclpy must not be installed over a ROS that is merely not sourced.
        install = (
            "Source ROS 2's setup file or, with no ROS, install" if extra == "ros" else "Install"
        )
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]} ({error}). "
            f"{install} the '{extra}' extra: in the checkout, run pip install '.[{extra}]'"
        ) from error


def explain(error: Exception) -> str:
    """The line that a command prints for one of `USER_ERRORS`."""
    if not isinstance(error, ModuleNotFoundError):
        return str(error)
    return (
        f"{sys.executable} lacks a dependency ({error}). colcon installs none: run pip install . "
        "in the checkout, and build with python3 -m colcon in that environment (docs/guide.md)"
    )
