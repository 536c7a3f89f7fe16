"""What a study returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StudyResults(dict[str, NDArray[Any]]):
    """The columns of `results.csv`, by name, so `pandas.DataFrame(results)` is that table.

    A figure that no trial speaks to, such as the RMSE without any hit, is NaN, as pandas
    expects of a missing value.
    """

    sweeps: list[str]
    """The names of the swept values, besides `snr_db`."""

    def plot(self) -> Figure:
        """Draws Pd, RMSE, false targets and scenes all right, with intervals and yardsticks."""
        from ._figures import draw_results

        return draw_results(self, self.sweeps)


def make_results(columns: list[tuple[str, list[Any]]], sweeps: list[str]) -> StudyResults:
    results = StudyResults()
    results.sweeps = sweeps
    for name, cells in columns:
        is_text = any(isinstance(cell, str) for cell in cells)
        results[name] = np.array(cells, dtype=object if is_text else float)
    results["trials"] = results["trials"].astype(np.int64)
    return results
