"""What a study returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Columns = list[tuple[str, list[Any]]]


class StudyResults(dict[str, NDArray[Any]]):
    """The columns of `results.csv`, by name, so `pandas.DataFrame(results)` is that table.

    A figure that no trial speaks to, such as the RMSE without any hit, is NaN, as pandas
    expects of a missing value.
    """

    sweeps: list[str]
    """The names of the swept values, besides `snr_db`."""
    over_time: dict[str, NDArray[Any]] | None = None
    """The columns of `gospa.csv`, if the trials have sequences."""

    def plot(self) -> Figure:
        """Draws Pd, RMSE, false targets and scenes all right, with intervals and yardsticks."""
        from ._figures import draw_results

        return draw_results(self, self.sweeps)


def make_results(columns: Columns, over_time: Columns, sweeps: list[str]) -> StudyResults:
    results = StudyResults(as_arrays(columns))
    results.sweeps, results.over_time = sweeps, as_arrays(over_time) or None
    results["trials"] = results["trials"].astype(np.int64)
    return results


def as_arrays(columns: Columns) -> dict[str, NDArray[Any]]:
    return {
        name: np.array(cells, dtype=object if any(isinstance(own, str) for own in cells) else float)
        for name, cells in columns
    }
