"""Errors that are the user's to fix. Commands print them without a traceback."""

from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """A bad file, setting or argument. The message names the cause and, if it can, the remedy."""


class MissingExtraError(ImportError):
    """A package from one of the optional extras is not installed."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional module, or name the extra that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]} ({error}). "
            f"Install the '{extra}' extra: in the checkout, run pip install '.[{extra}]'"
        ) from error
