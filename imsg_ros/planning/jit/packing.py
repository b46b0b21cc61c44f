"""Many small arrays as one, because each array that goes to a device has a fixed cost."""

import math
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import jax
import numpy as np

Tree = TypeVar("Tree")


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Packed(Generic[Tree]):
    """A tree of arrays in single precision, which holds whole numbers up to 2**24 exactly."""

    values: Any  # (numbers,), on the host or on a device
    structure: Any = field(metadata={"static": True})
    leaves: tuple[tuple[tuple[int, ...], str], ...] = field(metadata={"static": True})

    def unpack(self) -> Tree:
        parts, start = [], 0
        for shape, kind in self.leaves:
            end = start + math.prod(shape)
            parts.append(self.values[start:end].reshape(shape).astype(_TYPES[kind], copy=False))
            start = end
        tree: Tree = self.structure.unflatten(parts)
        return tree


_TYPES = {"b": np.bool_, "i": np.int32, "f": np.float32}


def pack(tree: Tree) -> Packed[Tree]:
    leaves, structure = jax.tree.flatten(tree)
    arrays = [np.asarray(leaf) for leaf in leaves]
    values = np.concatenate([array.ravel() for array in arrays], dtype=np.float32)
    return Packed(values, structure, tuple((array.shape, array.dtype.kind) for array in arrays))
