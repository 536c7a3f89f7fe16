"""Following targets, and what that returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._native import NativeScenario, NativeTracking
from ._report import Report, Scene, array, make_report
from ._source import Data, Path, as_source, spare
from ._warning import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, slots=True)
class Track:
    """One followed target, at the time of one snapshot."""

    id: int
    """The same in every snapshot, and never given to another track."""
    position: NDArray[np.float64]
    """[x, y, z], in metres."""
    velocity: NDArray[np.float64]
    """In metres per second."""
    covariance: NDArray[np.float64]
    """Of x, y and z, in square metres."""
    state_covariance: NDArray[np.float64]
    """Of x, y and z in metres, and then of their rates in metres per second."""
    coasting: bool
    """Whether it is only predicted, as this snapshot did not show it."""
    geodetic: NDArray[np.float64] | None
    """[latitude, longitude, height], in degrees and metres, if the geometry knows them."""


@dataclass(frozen=True, eq=False, slots=True)
class TrackReport:
    """The tracks at one snapshot, from that snapshot and earlier ones."""

    snapshot: int
    """The snapshot's index."""
    time: float
    """Seconds after the first snapshot."""
    tracks: list[Track]
    """The confirmed tracks, by id."""
    search: Report = field(repr=False)
    """What the detector found in this snapshot alone, and the warnings."""
    truth: NDArray[np.float64] = field(repr=False)
    """Targets x 3: where the scenario's `targets` are. NaN if one is not there, or is random."""


class Tracks(list[TrackReport]):
    """A report for each snapshot."""

    def plot(self) -> Figure:
        """Draws the tracks from above and over time, beside the scenario's targets."""
        from ._figures import draw_tracks

        ids = sorted({own.id for report in self for own in report.tracks})
        lines = {id: np.full((len(self), 3), np.nan) for id in ids}
        for index, report in enumerate(self):
            for own in report.tracks:
                lines[own.id][index] = own.position
        times = np.array([report.time for report in self])
        truth = np.stack([report.truth for report in self], 1) if self else np.empty((0, 0, 3))
        return draw_tracks(times, lines, truth)


class Tracking:
    """Follows targets through snapshots as they come. `Scenario.tracking` starts one."""

    def __init__(self, engine: Callable[[], NativeScenario]) -> None:
        self._engine, self._native, self._warned = engine, NativeTracking(engine()), 0

    def update(
        self,
        data: Data,
        *,
        threads: int | None = None,
        progress: Callable[[str, int, int], object] | None = None,
    ) -> Any:
        """A `TrackReport` for the next snapshot, or `Tracks` for a batch of them.

        Noise or a pulse that is `estimated` is fitted to the data of the first call.
        """
        reports, is_batch = self._run(data, None, (threads, progress))
        return reports if is_batch else reports[0]

    def _run(self, data: Data, out: Path | None, options: Any) -> tuple[Tracks, bool]:
        source, engine = as_source(data), self._engine()
        if out is not None:
            spare(out, [*engine.files(), *(source if isinstance(source, list) else [])])
        parts, remarks, is_batch = self._native.update(source, out, options)
        warned, self._warned = self._warned, len(remarks)
        warn(remarks[warned:], stacklevel=4)
        scene = Scene(*engine.scene())
        return Tracks(make_track_report(own, scene) for own in parts), is_batch


def make_track(parts: Any) -> Track:
    id, state, covariance, coasting, geodetic = parts
    state, covariance = array(state), array(covariance)
    return Track(
        id, state[:3], state[3:], covariance[:3, :3], covariance, coasting, array(geodetic)
    )


def make_track_report(parts: Any, scene: Scene) -> TrackReport:
    snapshot, time, tracks, search, truth = parts
    truth = np.array([own or [np.nan] * 3 for own in truth]).reshape(-1, 3)
    tracks = [make_track(own) for own in tracks]
    return TrackReport(snapshot, time, tracks, make_report(search, scene), truth)
