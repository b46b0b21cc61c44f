"""A trained model: the nominal strategy and the cost of the game."""

import os
from dataclasses import asdict, dataclass, field
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from flax.traverse_util import flatten_dict, unflatten_dict
from numpy.typing import ArrayLike

from imsg_ros.model import files
from imsg_ros.model.architectures import architecture
from imsg_ros.model.cost import new_cost
from imsg_ros.model.cvae import spread_latents
from imsg_ros.model.equilibrium import NEIGHBOURS, crowd_weights
from imsg_ros.model.nominal import Others, nominal, reads_neighbours
from imsg_ros.model.settings import ModelSettings
from imsg_ros.support.errors import InputError
from imsg_ros.support.runtime import prepare_jax, single_precision

MAX_PEOPLE = 1000
MAX_SAMPLES = 10_000
MAX_SAMPLE_PAIRS = 500_000_000  # 2 GB: MAX_PEOPLE at 200 samples
MAX_SPAN = 1e5  # m, past which single precision would blur a step


@partial(jax.jit, static_argnums=0)
def _sample(settings: ModelSettings, *arguments: Any) -> jax.Array:
    return nominal(settings, *arguments).samples


@dataclass(frozen=True, eq=False)
class Forecast:
    """What each person may do, as weighted trajectories. `Model.predict` returns one.

    Attributes:
        samples: (people, samples, horizon, 2) positions in metres, in the frame of the histories.
            Rows are `Model.settings.dt` seconds apart, and the first is one step from now.
        weights: (people, samples), the equilibrium of the game. Each person's sum to 1.
    """

    samples: np.ndarray
    weights: np.ndarray

    @property
    def mean(self) -> np.ndarray:
        """Each person's weighted mean trajectory: (people, horizon, 2), in metres."""
        return np.einsum("pk,pktx->ptx", self.weights, self.samples)


@dataclass(frozen=True, eq=False)
class Model:
    """A trained forecaster: a CVAE that proposes trajectories, and the cost of the game.

    Get one from `Model.load`, and forecast with `predict`.

    Attributes:
        settings: its shape. `dt` is the seconds between rows, `history` the rows that it reads,
            and `horizon` the rows that it forecasts.
        params: the weights, as nested arrays under "decoder" and "cost".
        training: how it was made: the recipe, the amount of data and the validation losses.
    """

    settings: ModelSettings
    params: Any = field(repr=False)
    training: dict[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    @single_precision()
    def load(cls, name_or_path: str | os.PathLike[str]) -> "Model":
        """A bundled model by its name, or a file that `imsg train` wrote.

        Returns:
            The model. Loading runs no code from the file.

        Raises:
            ValueError: there is no such model, or its file is damaged or from a newer release.
        """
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
        """Write the model to a file, atomically. Raises OSError if that cannot be done."""
        version = architecture(self.settings).file_version
        header = {"version": version, "settings": asdict(self.settings), "training": self.training}
        files.write_arrays(Path(path), "model", flatten_dict(self.params, sep="/"), header)

    @single_precision()
    def predict(
        self,
        histories: ArrayLike,
        goals: ArrayLike | None = None,
        samples: int = 200,
        seed: int = 0,
        robots: ArrayLike | None = None,
    ) -> Forecast:
        """Forecast everybody in one scene, as the equilibrium of their game.

        Args:
            histories: (people, rows, 2) in metres, `settings.dt` seconds apart, oldest first, the
                last row being now. Any number of rows will do. NaN marks a row in which somebody
                was not seen; only the `social` architecture reads the rows before such a gap.
            goals: (people, 2) in metres, NaN where unknown.
            samples: a person. They are spread evenly; for independent draws, pick by weight.
            seed: the same one gives the same samples.
            robots: (people,) bool, true for those who are robots. By default nobody is.

        Returns:
            Everybody's samples and weights, in the order and the frame of `histories`.

        Raises:
            ValueError: an argument has the wrong shape, a last row is not finite, or the scene is
                past a limit (1000 people, 10,000 samples, 100 km across). It names the argument.
        """
        pasts = _checked_histories(histories, self.settings.history)
        people = len(pasts)
        targets = _checked_goals(goals, people)
        is_robot = _checked_robots(robots, people)
        _check_size(people, samples, seed)
        if people == 0:
            return Forecast(
                np.empty((0, samples, self.settings.horizon, 2)), np.empty((0, samples))
            )

        known = np.isfinite(pasts).all(axis=2)
        if not reads_neighbours(self.settings):
            known = np.logical_and.accumulate(known[:, ::-1], axis=1)[:, ::-1]
        origin = np.median(pasts[:, -1], axis=0)
        pasts = _filled(pasts, known) - origin
        if np.abs(pasts).max() > MAX_SPAN:
            raise InputError(f"histories must lie within {MAX_SPAN:g} m of each other")
        has_goal = np.isfinite(targets).all(axis=1)
        targets = np.clip(targets - origin, -1e12, 1e12)

        # Few sizes mean few compilations. Shared latents make a forecast independent of the order.
        padded = np.arange(max(2, 1 << (people - 1).bit_length())) % people
        latents = spread_latents(self.settings, samples, seed)
        inputs = [values[padded] for values in (pasts, known, targets, has_goal)]
        visible = (np.arange(len(padded)) < people) & (padded[:, None] != padded)
        others = Others(inputs[0], inputs[1], is_robot[padded], visible)  # type: ignore[arg-type]
        drawn = _sample(self.settings, self.params, *inputs, latents[None], others)
        weights = np.ones((1, samples))
        if people > 1:
            solved = crowd_weights(self.settings, self.params, drawn, inputs[0], people)
            weights = np.asarray(solved, np.float64)[:people]
        return Forecast(
            np.asarray(drawn)[:people] + origin, weights / weights.sum(1, keepdims=True)
        )


def initial_key(seed: int) -> jax.Array:
    """For first weights. JAX's usual generator takes far longer to compile, once for each layer."""
    return jax.random.key(seed, impl="unsafe_rbg")


def new_params(settings: ModelSettings, seed: int) -> dict[str, Any]:
    """Untrained weights."""
    first, second = jax.random.split(initial_key(seed))
    parts = architecture(settings)
    latents = jnp.zeros((1, 1, settings.latent))
    return {
        "decoder": parts.decoder(settings).init(first, parts.blank(settings), latents)["params"],
        "cost": new_cost(settings, second),
    }


def _filled(pasts: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Gaps are bridged, and the rows before the oldest known one repeat it."""
    filled, rows = pasts.copy(), np.arange(known.shape[1])
    for person in np.flatnonzero(~known.all(axis=1)):
        seen = known[person]
        filled[person] = np.transpose(
            [np.interp(rows, rows[seen], x) for x in pasts[person, seen].T]
        )
    return filled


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


def _checked_robots(robots: ArrayLike | None, people: int) -> np.ndarray:
    flags = np.zeros(people) if robots is None else _numbers("robots", robots)
    if flags.shape != (people,) or not np.isin(flags, (0, 1)).all():
        raise InputError(f"robots must hold true or false for each of the {people} histories")
    return flags.astype(bool)


def _check_size(people: int, samples: Any, seed: Any) -> None:
    if not (isinstance(samples, Integral) and 1 <= int(samples) <= MAX_SAMPLES):
        raise InputError(f"samples must be a whole number from 1 to {MAX_SAMPLES}, not {samples!r}")
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}")
    if people > MAX_PEOPLE:
        raise InputError(f"histories holds {people} people; the limit is {MAX_PEOPLE}")
    if people * min(people - 1, NEIGHBOURS) * int(samples) ** 2 > MAX_SAMPLE_PAIRS:
        raise InputError(f"{samples} samples are too many for a game of {people} people")
