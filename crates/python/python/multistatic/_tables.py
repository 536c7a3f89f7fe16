"""From Python's dicts, arrays, functions and objects to the tree of a scenario file."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._detector import SequentialDetector, name_of
from ._native import Error, SharedArray

# A waveform function is sampled this many times in each 1 / bandwidth.
OVERSAMPLING = 8
MOST_SAMPLES = 1 << 23
# Larger arrays reach Rust as they are, not as text.
MOST_AS_TEXT = 1024


class Converter:
    """Converts one scenario's tables, and collects its large arrays and Python detectors."""

    def __init__(self, tables: Mapping[str, Any], arrays: list[SharedArray]) -> None:
        self.tables = tables
        self.arrays = arrays
        self.detectors: dict[str, SequentialDetector] = {}

    def convert(self, value: Any, key: str = "") -> Any:
        if isinstance(value, Mapping):
            return self.table(dict(value), key)
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, list | tuple | range):
            return [self.convert(item, f"{key}[{index}]") for index, item in enumerate(value)]
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, float) and not math.isfinite(value):
            raise Error(f"`{key}` must be a finite number, but is {value}")
        if not isinstance(value, str | int | float | None):
            raise Error(f"`{key}` must be a number, text, a list or a dict, but is {value!r}")
        return value

    def table(self, table: dict[str, Any], key: str) -> dict[str, Any]:
        kind = table.get("type")
        if isinstance(kind, SequentialDetector):
            detector = kind() if isinstance(kind, type) else kind
            table.update(type="python", name=name_of(detector))
            self.detectors[table["name"]] = detector
        elif callable(kind):
            table = self.sampled(table, key)
        converted = {}
        for name, value in table.items():
            child = f"{key}.{name}" if key else name
            is_array = name == "values" and "type" in table and not isinstance(value, Mapping)
            converted[name] = self.pack(value, child) if is_array else self.convert(value, child)
        return converted

    def sampled(self, table: dict[str, Any], key: str) -> dict[str, Any]:
        """The `sampled` waveform of a function of the transmitter and an array of times."""
        function, duration = table.pop("type"), table.pop("duration", None)
        try:
            rate = OVERSAMPLING * table["bandwidth"]
            count = math.ceil(duration * rate) + 1
            # Slicing refuses a table that stands for the sites, whose length is not theirs.
            transmitters = len(self.tables["geometry"]["transmitters"][:])
        except (KeyError, TypeError, ValueError, OverflowError):
            count = 0
        if not (2 <= count <= MOST_SAMPLES and duration > 0):
            raise Error(
                f"`{key}` is a function, so it needs `duration` in seconds, `bandwidth` in hertz "
                "and a list in `geometry.transmitters`"
            )
        times = np.arange(count) / rate
        rows = [np.asarray(function(index, times)) for index in range(transmitters)]
        if any(row.shape != times.shape for row in rows):
            raise Error(f"`{key}` must return one value for each of the times that it is given")
        return {"type": "sampled", "values": rows, "period": 1 / rate, **table}

    def pack(self, values: Any, key: str) -> dict[str, Any]:
        try:
            array = np.require(values, np.complex128, ["C", "A", "E"])
        except (TypeError, ValueError) as error:
            raise Error(f"`{key}` must be an array of numbers: {error}") from None
        if array.size <= MOST_AS_TEXT:
            return {"shape": array.shape, "hex": array.astype(">c16").tobytes().hex()}
        self.arrays.append(SharedArray(array))
        return {"shared": len(self.arrays) - 1}
