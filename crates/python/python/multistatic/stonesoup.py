"""Our detections for Stone Soup's trackers, such as JPDA or an IMM."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

import numpy as np

from . import Detection, Error, Report

try:
    from stonesoup import reader
    from stonesoup.base import Property
    from stonesoup.buffered_generator import BufferedGenerator
    from stonesoup.models.measurement.linear import LinearGaussian
    from stonesoup.types import detection as soup
except ImportError as error:
    raise ImportError("this needs Stone Soup: pip install 'multistatic[stonesoup]'") from error

__all__ = ["DetectionReader"]


class DetectionReader(reader.DetectionReader):
    """Yields each snapshot's time and detections, as Stone Soup's trackers take them.

    Each detection has a linear measurement model with its own covariance, on the state
    [x, vx, y, vy], or [x, vx, y, vy, z, vz] if the grid is a volume. It measures the velocity too
    if that has a covariance. From a detector that gives none, the position may lie anywhere in its
    cell. The metadata are `score`, `confirmed` and `paths_seen`.
    """

    reports: Iterable[Report] = Property(doc="What `Scenario.detect` gives for a series.")
    start_time: datetime = Property(default=datetime(1970, 1, 1), doc="Of the first snapshot.")

    @BufferedGenerator.generator_method
    def detections_gen(self) -> Iterator[tuple[datetime, set[soup.Detection]]]:
        last = -np.inf
        for report in self.reports:
            if report.time is None or report.time <= last:
                raise Error(
                    "the reports need times that grow: set `sampling.snapshot_interval`, "
                    "and give `detect` the whole series at once"
                )
            last, time = report.time, self.start_time + timedelta(seconds=report.time)
            yield time, {convert(own, report, time) for own in report.detections}


def convert(found: Detection, report: Report, time: datetime) -> soup.Detection:
    axes = range(len(report._scene.shape))
    if found.velocity is not None and found.state_covariance is not None:
        entries = [axis + rate for axis in axes for rate in (0, 3)]
        values, covariance = np.r_[found.position, found.velocity], found.state_covariance
    else:
        entries, values = list(axes), found.position
        in_cell = report._scene.spacing**2 / 12 * np.eye(3)
        covariance = in_cell if found.covariance is None else found.covariance
    model = LinearGaussian(
        ndim_state=2 * len(axes),
        mapping=[2 * (entry % 3) + entry // 3 for entry in entries],
        noise_covar=covariance[np.ix_(entries, entries)],
    )
    metadata = {name: getattr(found, name) for name in ("score", "confirmed", "paths_seen")}
    return soup.Detection(
        values[entries], timestamp=time, measurement_model=model, metadata=metadata
    )
