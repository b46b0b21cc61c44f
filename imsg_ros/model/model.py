"""A trained model: the nominal strategy and the cost of the game."""

import os
from dataclasses import asdict, dataclass, field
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
from imsg_ros.model.scene import check_size, costs_of, equilibrium, scene_of, strategies
from imsg_ros.model.settings import ModelSettings
from imsg_ros.support.errors import InputError
from imsg_ros.support.runtime import prepare_jax, single_precision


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

    Get one from `Model.load` or `train`, and forecast with `predict`.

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
        game: bool = True,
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
            game: if false, the weights are even, which gives the nominal strategies alone.

        Returns:
            Everybody's samples and weights, in the order and the frame of `histories`.

        Raises:
            ValueError: an argument has the wrong shape, a last row is not finite, or the scene is
                past a limit (1000 people, 10,000 samples, 100 km across). It names the argument.
        """
        scene = scene_of(self.settings, histories, goals, robots)
        check_size(len(scene.pasts) if game else 1, samples, seed)
        if not len(scene.pasts):
            nobody = np.empty((0, samples, self.settings.horizon, 2))
            return Forecast(nobody, np.empty((0, samples)))
        drawn = np.asarray(strategies(self.settings, self.params, scene, samples, seed).samples)
        if not game:
            return Forecast(drawn + scene.origin, np.full(drawn.shape[:2], 1 / samples))
        return Forecast(drawn + scene.origin, equilibrium(self.settings, self.params, scene, drawn))

    @single_precision()
    def cost(self, a: ArrayLike, b: ArrayLike, histories: ArrayLike | None = None) -> np.ndarray:
        """The learned cost of two people's trajectories, which both of them pay.

        Args:
            a, b: (horizon, 2) in metres, with rows as in `Forecast.samples`. Either may be many,
                (samples, horizon, 2), to price each of one person's against each of the other's.
            histories: (2, rows, 2), the two people's pasts, as for `predict`. The cost reads their
                present distance and speeds. By default each came straight on to their first row.

        Returns:
            The costs, with the leading axes of `a` and then those of `b`. A cost that is higher
            by 1 divides a trajectory's odds by e.

        Raises:
            ValueError: an argument has the wrong shape or is not finite. It names the argument.
        """
        return costs_of(self.settings, self.params, a, b, histories)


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
