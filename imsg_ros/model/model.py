"""A trained model: the nominal strategy and the cost of the game."""

import os
from dataclasses import asdict, dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from flax.traverse_util import flatten_dict, unflatten_dict
from numpy.typing import ArrayLike

from imsg_ros.model import files
from imsg_ros.model.agent_frame import AgentCentricInput, view_of
from imsg_ros.model.cost import new_cost
from imsg_ros.model.cvae import decoder, sample, spread_latents
from imsg_ros.model.equilibrium import NEIGHBOURS, crowd_weights
from imsg_ros.model.settings import ModelSettings
from imsg_ros.support.errors import InputError
from imsg_ros.support.runtime import prepare_jax, single_precision

MAX_PEOPLE = 1000
MAX_SAMPLES = 10_000
MAX_SAMPLE_PAIRS = 500_000_000  # 2 GB: MAX_PEOPLE at 200 samples
MAX_SPAN = 1e5  # m, past which single precision would blur a step

_sample = jax.jit(sample, static_argnums=0)


@dataclass(frozen=True, eq=False)
class Forecast:
    samples: np.ndarray  # (people, samples, horizon, 2), the first row one step from now
    weights: np.ndarray  # (people, samples), the equilibrium

    @property
    def mean(self) -> np.ndarray:
        """(people, horizon, 2)"""
        return np.einsum("pk,pktx->ptx", self.weights, self.samples)


@dataclass(frozen=True, eq=False)
class Model:
    settings: ModelSettings
    params: Any = field(repr=False)  # {"decoder": ..., "cost": ...}, nested arrays
    training: dict[str, Any] = field(default_factory=dict, repr=False)  # how it was made

    @classmethod
    @single_precision()
    def load(cls, name_or_path: str | os.PathLike[str]) -> "Model":
        """A bundled model by its name, or a file that `imsg train` wrote."""
        path = files.find(name_or_path)
        arrays, header = files.read_arrays(path, "model")
        prepare_jax()
        try:
            settings = ModelSettings(**header["settings"])
        except (KeyError, TypeError, InputError) as error:
            raise InputError(f"{path} is damaged: its settings are wrong ({error})") from error
        wanted = flatten_dict(jax.eval_shape(lambda: new_params(settings, 0)), sep="/")
        for name, like in wanted.items():
            array = arrays.get(name)
            if array is None or array.shape != like.shape or not np.isfinite(array).all():
                raise InputError(f"{path} is damaged: {name} is missing, misshapen or not finite")
        params = unflatten_dict({name: arrays[name].astype(np.float32) for name in wanted}, "/")
        return cls(settings, params, header.get("training", {}))

    def save(self, path: str | os.PathLike[str]) -> None:
        header = {"settings": asdict(self.settings), "training": self.training}
        files.write_arrays(Path(path), "model", flatten_dict(self.params, sep="/"), header)

    @single_precision()
    def predict(
        self,
        histories: ArrayLike,
        goals: ArrayLike | None = None,
        samples: int = 200,
        seed: int = 0,
    ) -> Forecast:
        """Forecast everybody in one scene, as the equilibrium of their game.

        Args:
            histories: (people, rows, 2), `settings.dt` apart, oldest first, the last row being
                now. Any number of rows will do; NaN marks those before someone was first seen.
            goals: (people, 2), NaN where unknown.
            samples: a person. They are spread evenly; for independent draws, pick by weight.
        """
        pasts = _checked_histories(histories, self.settings.history)
        people = len(pasts)
        targets = _checked_goals(goals, people)
        _check_size(people, samples, seed)
        if people == 0:
            return Forecast(
                np.empty((0, samples, self.settings.horizon, 2)), np.empty((0, samples))
            )

        known = np.logical_and.accumulate(np.isfinite(pasts).all(axis=2)[:, ::-1], axis=1)[:, ::-1]
        oldest = pasts[np.arange(people), known.argmax(axis=1)]
        origin = np.median(pasts[:, -1], axis=0)
        pasts = np.where(known[..., None], pasts, oldest[:, None]) - origin
        if np.abs(pasts).max() > MAX_SPAN:
            raise InputError(f"histories must lie within {MAX_SPAN:g} m of each other")
        has_goal = np.isfinite(targets).all(axis=1)
        targets = np.clip(targets - origin, -1e12, 1e12)

        # Few sizes mean few compilations. Shared latents make a forecast independent of the order.
        padded = np.arange(max(2, 1 << (people - 1).bit_length())) % people
        latents = spread_latents(self.settings, samples, seed)
        inputs = [values[padded] for values in (pasts, known, targets, has_goal)]
        drawn = _sample(self.settings, self.params, *inputs, np.tile(latents, (len(padded), 1, 1)))
        weights = np.ones((1, samples))
        if people > 1:
            solved = crowd_weights(self.settings, self.params, drawn, inputs[0], people)
            weights = np.asarray(solved, np.float64)[:people]
        return Forecast(
            np.asarray(drawn)[:people] + origin, weights / weights.sum(1, keepdims=True)
        )


def blank_view(settings: ModelSettings) -> AgentCentricInput:
    """One agent at rest, to give a new network its shapes."""
    past, known = jnp.zeros((1, settings.history, 2)), jnp.ones((1, settings.history), bool)
    return view_of(settings.dt, past, known, past[:, 0], known[:, 0])


def new_params(settings: ModelSettings, seed: int) -> dict[str, Any]:
    """Untrained weights."""
    first, second = jax.random.split(jax.random.key(seed))
    latents = jnp.zeros((1, 1, settings.latent))
    return {
        "decoder": decoder(settings).init(first, blank_view(settings), latents)["params"],
        "cost": new_cost(settings, second),
    }


def _numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers ({error})") from error


def _checked_histories(histories: ArrayLike, rows: int) -> np.ndarray:
    pasts = _numbers("histories", histories)
    if pasts.shape[:1] == (0,):
        return np.empty((0, rows, 2))
    if pasts.ndim != 3 or pasts.shape[1] == 0 or pasts.shape[2] != 2:
        raise InputError(f"histories must have the shape (people, rows, 2), not {pasts.shape}")
    if not np.isfinite(pasts[:, -1]).all():
        raise InputError("the last row of histories is where people are now, and must be finite")
    missing = max(0, rows - pasts.shape[1])
    return np.pad(pasts[:, -rows:], ((0, 0), (missing, 0), (0, 0)), constant_values=np.nan)


def _checked_goals(goals: ArrayLike | None, people: int) -> np.ndarray:
    targets = np.full((people, 2), np.nan) if goals is None else _numbers("goals", goals)
    if people and targets.shape != (people, 2):
        raise InputError(f"goals must have the shape ({people}, 2), not {targets.shape}")
    return targets


def _check_size(people: int, samples: Any, seed: Any) -> None:
    if not (isinstance(samples, Integral) and 1 <= int(samples) <= MAX_SAMPLES):
        raise InputError(f"samples must be a whole number from 1 to {MAX_SAMPLES}, not {samples!r}")
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}")
    if people > MAX_PEOPLE:
        raise InputError(f"histories holds {people} people; the limit is {MAX_PEOPLE}")
    if people * min(people - 1, NEIGHBOURS) * int(samples) ** 2 > MAX_SAMPLE_PAIRS:
        raise InputError(f"{samples} samples are too many for a game of {people} people")
