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

    To be used with `grid.max_speed`, it sets `handles_velocity = True`, and passes each
    candidate's `velocity` on to `search.exclude_unresolved` and `search.reject`.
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


def require_velocity(detector: SequentialDetector) -> None:
    """Refuses a detector that does not say that it works where velocities are searched."""
    says = getattr(detector, "handles_velocity", False)
    if not (says() if callable(says) else says):
        raise Error(
            f"the detector `{type(detector).__qualname__}` knows only targets at rest, but "
            "`grid.max_speed` asks for a velocity search; let it pass each candidate's `velocity` "
            "on and set `handles_velocity = True`, or leave `max_speed` out"
        )
