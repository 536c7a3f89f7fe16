"""A pulse that was estimated from a recording."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, slots=True)
class Pulse:
    """A pulse at complex baseband, which is 1 at the peak of its envelope."""

    values: NDArray[np.complex128] = field(repr=False)
    """The samples."""
    period: float
    """The time between them, in seconds."""
    bandwidth: float
    """As the scenario states it, in hertz."""
    time_zero: float
    """The time from the first sample to the peak, in seconds."""

    @property
    def times(self) -> NDArray[np.float64]:
        """The times of the samples after the peak, in seconds."""
        return self.period * np.arange(len(self.values), dtype=np.float64) - self.time_zero

    def to_dict(self) -> dict[str, Any]:
        """The `waveform` table of a scenario that uses this pulse."""
        return {"type": "sampled", **asdict(self)}

    def plot(self) -> Figure:
        """Draws the pulse and its envelope."""
        from ._figures import draw_pulse

        return draw_pulse(self.times, self.values)
