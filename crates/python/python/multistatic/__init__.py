"""Finds and locates several targets in the raw samples of a distributed MIMO radar.

Start from `Scenario`. Units are SI, and indices count from 0.
"""

from ._detector import SequentialDetector
from ._diagnosis import Cause, Diagnosis, Fault
from ._doppler import RangeDoppler, RangeDopplerMaps
from ._native import VERSION as __version__
from ._native import Candidate, Error, Search
from ._pulse import Pulse
from ._report import Calibration, Detection, Report
from ._results import StudyResults
from ._scenario import Scenario
from ._tracking import Track, Tracking, TrackReport, Tracks
from ._warning import SetupWarning

__all__ = [
    "Calibration",
    "Candidate",
    "Cause",
    "Detection",
    "Diagnosis",
    "Error",
    "Fault",
    "Pulse",
    "RangeDoppler",
    "RangeDopplerMaps",
    "Report",
    "Scenario",
    "Search",
    "SequentialDetector",
    "SetupWarning",
    "StudyResults",
    "Track",
    "TrackReport",
    "Tracking",
    "Tracks",
    "__version__",
]
