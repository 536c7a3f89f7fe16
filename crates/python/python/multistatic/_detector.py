"""Detectors written in Python, and the names by which the Rust side calls them."""

import hashlib
import pickle
from typing import Protocol, runtime_checkable

from ._native import Candidate, Error, Search


@runtime_checkable
class SequentialDetector(Protocol):
    """A detector that finds targets one after another. Give an instance as a detector's `type`.

    Threads share it, so it keeps what belongs to one snapshot in `search.state`. If its first
    test compares `search.scan()` with a threshold for each rank, a method
    `thresholds(paths, penalty)` that lists them, from rank 0, makes calibration quick.
    """

    def test(self, search: Search) -> Candidate | None:
        """The best candidate for one more target, or None if no cell is left."""

    def accept(self, search: Search, candidate: Candidate) -> None:
        """Takes account of a detection, so that the next test finds another target."""


_known: dict[str, SequentialDetector] = {}


def name_of(detector: SequentialDetector) -> str:
    """A name that changes with the detector's attributes, so a changed study does not resume."""
    try:
        state = pickle.dumps(vars(detector), protocol=4)
    except (pickle.PicklingError, AttributeError, TypeError):
        state = str(id(detector)).encode()
    return f"{type(detector).__qualname__}-{hashlib.sha256(state).hexdigest()[:12]}"


def register(detectors: dict[str, SequentialDetector]) -> None:
    _known.update(detectors)


def find(name: str) -> SequentialDetector:
    if name not in _known:
        raise Error(f"the Python detector `{name}` is not known here; give its instance as `type`")
    return _known[name]
