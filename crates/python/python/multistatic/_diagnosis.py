"""What diagnosing returns."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ._native import NativeDiagnosis
from ._report import Detection, make_detection
from ._warning import SetupWarning, make_warning

if TYPE_CHECKING:
    from ._scenario import Scenario


@dataclass(frozen=True, slots=True)
class Cause:
    """One explanation of a fault."""

    code: str
    """What it is, such as `common-delay`. Later releases keep the codes."""
    message: str
    """The text for people."""
    value: float | None
    """Its size, in SI units."""
    uncertainty: float | None
    """The standard error of that value."""
    cure: list[str]
    """The scenario's keys that cure it, each as a line of TOML. There are none if no key does."""


@dataclass(frozen=True, slots=True)
class Fault:
    """Something that is wrong."""

    causes: list[Cause]
    """The causes that fit about equally well, the likeliest first."""
    to_tell_apart: str | None
    """If there are several, what would tell them apart."""


@dataclass(frozen=True, eq=False, slots=True)
class Diagnosis:
    """What is likely wrong with a scenario or its recording. Printing it gives plain words."""

    faults: list[Fault]
    """The faults, each found once those before it were cured."""
    scenario: Scenario
    """The scenario with the likeliest cure of each."""
    snapshot: int
    """The snapshot that the detections and the figure are of."""
    detections: list[Detection]
    """What the cured scenario detects there."""
    warnings: list[SetupWarning]
    """The warnings that it still gets."""
    _native: NativeDiagnosis = field(repr=False)

    def __str__(self) -> str:
        return self._native.text()

    def save_scenario(self, path: str | os.PathLike[str]) -> None:
        """Writes the cured scenario, with the comments of its file, and never over that file."""
        self._native.save_scenario(path)

    def save_figure(self, path: str | os.PathLike[str]) -> None:
        """Draws each path's matched filter and the predicted delays, as `.png` or `.svg`."""
        self._native.save_figure(path)


def make_diagnosis(native: NativeDiagnosis, scenario: Scenario) -> Diagnosis:
    parts = json.loads(native.to_json())
    faults = [
        Fault([Cause(**cause) for cause in fault["causes"]], fault["to_tell_apart"])
        for fault in parts["faults"]
    ]
    warnings = [
        make_warning(own["message"], own["code"], own.get("receiver")) for own in parts["warnings"]
    ]
    detections = [make_detection(own) for own in native.detections()]
    return Diagnosis(faults, scenario, parts["snapshot"], detections, warnings, native)
