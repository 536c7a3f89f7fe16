"""Samples as users give them: an array, a file, or a file for each receiver."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._native import Error

Path = str | os.PathLike[str]
Data = ArrayLike | Path | list[Path]


def as_source(data: Any) -> Any:
    """A list of paths, or a complex array in C order."""
    items = data if isinstance(data, list | tuple) else [data]
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        return list(items)
    try:
        return np.require(data, np.complex128, ["C", "A", "E"])
    except (TypeError, ValueError) as error:
        raise Error(f"`data` must be an array of numbers, or files: {error}") from None


def spare(out: Path, inputs: Iterable[Path]) -> None:
    """Refuses an output that would replace one of the inputs."""
    for path in inputs:
        if os.path.exists(out) and os.path.exists(path) and os.path.samefile(out, path):
            raise Error(f"{out}: this is an input, which would be lost; give `out` another file")
