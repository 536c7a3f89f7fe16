"""What detecting and calibrating return."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._warning import SetupWarning, make_warning

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, slots=True)
class Detection:
    """One detected target."""

    position: NDArray[np.float64]
    """[x, y, z], in metres."""
    score: float
    """The test statistic less its threshold, in units of the noise variance."""
    rank: int
    """The number of gains that were fitted."""
    gains: NDArray[np.complex128]
    """The factor on the waveform for each path, by receiver and then by transmitter."""
    covariance: NDArray[np.float64] | None
    """Of x, y and z, in square metres, if the detector estimates one. That of an unconfirmed
    detection is as wide as the region."""
    geodetic: NDArray[np.float64] | None
    """[latitude, longitude, height], in degrees and metres, if the geometry knows them."""
    confirmed: bool = field(default=False)
    """Whether more paths agree on its position than any crossing of ellipses has, and few speak
    against it. An unconfirmed detection may be an echo from anywhere."""
    paths_seen: int = field(default=0)
    """The number of paths on which its echo stands 7 dB above its surroundings."""
    velocity: NDArray[np.float64] | None = field(default=None)
    """[vx, vy, vz], in metres per second, if velocities are searched."""
    state_covariance: NDArray[np.float64] | None = field(default=None)
    """Of x, y, z, vx, vy and vz, if the detector estimates one for the velocity too."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            # Release 0.1.0 pickled no evidence and no motion.
            if name not in ("confirmed", "paths_seen", "velocity", "state_covariance"):
                raise AttributeError(f"'Detection' object has no attribute {name!r}")
            return self.__dataclass_fields__[name].default


@dataclass(frozen=True, slots=True)
class Scene:
    """What a figure needs beside the maps."""

    shape: list[int]
    first_cell: list[float]
    spacing: float
    targets: list[list[float]]


@dataclass(frozen=True, eq=False, slots=True)
class Report:
    """The outcome of searching one snapshot."""

    detections: list[Detection]
    """In order of detection."""
    stop_reason: str
    """`below-threshold`, `search-set-empty`, `max-targets` or `stalled`."""
    penalty: float
    """The penalty that the scores include."""
    noise_scale: float
    """The factor by which `dynamic_range_db` multiplied the noise covariance, or 1."""
    maps: NDArray[np.float64] | None = field(repr=False)
    """Scans x ny x nx scores (scans x nz x ny x nx for a volume), NaN outside the search set."""
    _scene: Scene = field(repr=False)
    peaks: list[NDArray[np.float64] | None] = field(repr=False, default_factory=list)
    """For each of the maps, where that scan found a target, or None if it found none."""
    time: float | None = None
    """Seconds after the first snapshot, or None if the scenario gives no interval."""
    warnings: list[SetupWarning] = field(default_factory=list)
    """What looks wrong with the set-up, the samples or the echoes, each with its `code`."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            # A report pickled by release 0.1.0 lacks these, and its detections stand in for peaks.
            if name == "time":
                return None
            if name == "warnings":
                return []
            if name != "peaks":
                raise AttributeError(f"'Report' object has no attribute {name!r}")
            scans = 0 if self.maps is None else len(self.maps)
            return ([own.position for own in self.detections] + [None] * scans)[:scans]

    def plot(self) -> Figure:
        """Draws each scan with what it found, and then the detections if they differ from that."""
        from ._figures import draw_report

        scene = self._scene
        found = [(own.position, own.covariance, own.confirmed) for own in self.detections]
        low = np.array(scene.first_cell[:2]) - scene.spacing / 2
        high = low + scene.spacing * np.array(scene.shape[:-3:-1])
        motion = [
            (own.position, own.velocity) for own in self.detections if own.velocity is not None
        ]
        extent = (low[0], high[0], low[1], high[1])
        return draw_report(self.maps, self.peaks, found, motion, scene.targets, extent)


@dataclass(frozen=True, slots=True)
class Calibration:
    """A penalty, and how well it is known."""

    penalty: float
    """The threshold for each fitted gain, in units of the noise variance."""
    relative_error: float
    """The standard error of the false-alarm probability, over that probability."""
    trials: int
    """The number of noise snapshots behind that figure."""
    method: str
    """`importance-sampling` or `monte-carlo`."""


def array(values: Any) -> Any:
    return None if values is None else np.array(values)


def make_detection(parts: Any) -> Detection:
    position, score, rank, gains, covariance, geodetic, confirmed, paths_seen, *motion = parts
    return Detection(
        array(position),
        score,
        rank,
        array(gains),
        array(covariance),
        array(geodetic),
        confirmed,
        paths_seen,
        *map(array, motion),
    )


def make_report(parts: Any, scene: Scene) -> Report:
    found, stop_reason, penalty, noise_scale, maps, peaks, time, remarks = parts
    detections = [make_detection(own) for own in found]
    maps = None if maps is None else maps.reshape(-1, *scene.shape)
    peaks, warnings = list(map(array, peaks)), [make_warning(*own) for own in remarks]
    return Report(detections, stop_reason, penalty, noise_scale, maps, scene, peaks, time, warnings)
