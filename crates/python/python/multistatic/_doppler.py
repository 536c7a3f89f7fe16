"""Each path's matched filter over delay and Doppler shift."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, slots=True)
class RangeDoppler:
    """One path's range-Doppler map."""

    path: tuple[int, int]
    """Its transmitter and its receiver."""
    delays: NDArray[np.float64] = field(repr=False)
    """In seconds, rising over those that the grid's cells have."""
    dopplers: NDArray[np.float64] = field(repr=False)
    """In hertz, rising over those that `grid.max_speed` allows."""
    energy: NDArray[np.float64] = field(repr=False)
    """Delays x Doppler shifts: the energy of one echo there, in units of the noise variance."""
    detected: NDArray[np.float64]
    """Each detection's delay and Doppler shift."""
    truth: NDArray[np.float64] = field(repr=False)
    """The same for the scenario's targets, unless they are random."""


class RangeDopplerMaps(list[RangeDoppler]):
    """The map of each path, by receiver and then by transmitter."""

    def plot(self) -> Figure:
        """Draws the maps, or 16 of them, with the targets marked."""
        from ._figures import draw_range_doppler

        return draw_range_doppler(self)


def make_maps(parts: list[Any]) -> RangeDopplerMaps:
    return RangeDopplerMaps(
        RangeDoppler(path, delays, dopplers, energy, *(np.reshape(own, (-1, 2)) for own in marks))
        for path, (delays, dopplers, energy), *marks in parts
    )
