"""Matplotlib figures. Only `plot` methods import this module."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._doppler import RangeDoppler

try:
    import matplotlib.pyplot as plt
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.ticker import LogLocator
except ImportError as error:
    raise ImportError("drawing needs Matplotlib: pip install 'multistatic[plot]'") from error

Values = NDArray[Any]
# A position, its covariance if it has one, and whether it is confirmed.
Estimate = tuple[Values, Values | None, bool]

OKABE_ITO = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = "os^Dv<>p"
# The Mahalanobis distance of a 95% ellipse in the plane.
ELLIPSE_95 = 2.4477
# Further entries of a legend are only counted.
ENDS = ("", "_low", "_high")
MOST_ENTRIES = 30
# Of more paths than this, so many are drawn, from all over the list.
MOST_PANELS = 16


def draw_report(
    scans: Values | None,
    peaks: list[Values | None],
    found: list[Estimate],
    motion: list[tuple[Values, Values]],
    targets: list[list[float]],
    extent: tuple[float, float, float, float],
) -> Figure:
    maps: list[Any] = [] if scans is None else list(scans)
    scanned = [peak for peak in peaks if peak is not None]
    confirmed = [position for position, _, is_confirmed in found if is_confirmed]
    if not maps or len(confirmed) < len(found) or not np.array_equal(scanned, confirmed):
        maps.append(None)
    columns = min(len(maps), 3)
    rows = -(-len(maps) // columns)
    figure = plt.figure(figsize=(4.6 * columns, 3.8 * rows), layout="constrained")
    for index, scores in enumerate(maps):
        axes = figure.add_subplot(rows, columns, index + 1, xlabel="x (m)", ylabel="y (m)")
        if scores is not None:
            from_above = np.fmax.reduce(scores.reshape(-1, *scores.shape[-2:]))
            image = axes.imshow(from_above, origin="lower", extent=extent)
            figure.colorbar(image, ax=axes, label="Score")
            axes.set_title(f"Scan {index + 1}")
        for x, y, _ in targets:
            axes.plot(x, y, "^", color="white", markeredgecolor="black", label="True target")
        if scores is None:
            axes.set_title(f"{len(found)} reported")
            for position, covariance, is_confirmed in found:
                if is_confirmed:
                    mark(axes, position, covariance)
                else:
                    axes.plot(*position[:2], "x", color="black", label="Unconfirmed")
        elif (peak := peaks[index]) is not None:
            mark(axes, peak, None)
        if index == 0 or scores is None:
            draw_arrows(axes, motion, max(extent[1] - extent[0], extent[3] - extent[2]) / 4)
        axes.set(xlim=extent[:2], ylim=extent[2:], aspect="equal")
    add_legend(figure)
    return figure


def mark(axes: Any, position: Values, covariance: Values | None) -> None:
    centre, colour = position[:2], OKABE_ITO[1]
    axes.plot(*centre, "o", color=colour, fillstyle="none", markersize=13, label="Estimate")
    if covariance is not None:
        variances, directions = np.linalg.eigh(covariance[:2, :2])
        angles = np.linspace(0, 2 * np.pi, 73)
        rim = directions * np.sqrt(variances.clip(0)) @ [np.cos(angles), np.sin(angles)]
        axes.plot(*(centre[:, None] + ELLIPSE_95 * rim), color=colour, linewidth=1)


def draw_arrows(axes: Any, motion: list[tuple[Values, Values]], longest: float) -> None:
    """An arrow for each position and velocity, over a round time that keeps all below `longest`."""
    fastest = max((np.hypot(*velocity[:2]) for _, velocity in motion), default=0)
    if fastest == 0:
        return
    decade = 10 ** np.floor(np.log10(longest / fastest))
    seconds = decade * max((own for own in (2, 5) if own * decade * fastest <= longest), default=1)
    style = {"facecolor": OKABE_ITO[1], "edgecolor": "white", "width": 2, "headwidth": 8}
    for position, velocity in motion:
        tip = position[:2] + seconds * velocity[:2]
        axes.annotate("", tip, position[:2], arrowprops=style, annotation_clip=False)
    axes.plot([], [], color=OKABE_ITO[1], label=f"Motion in {seconds:g} s")


def draw_range_doppler(maps: Sequence[RangeDoppler]) -> Figure:
    count = min(len(maps), MOST_PANELS)
    columns = int(np.ceil(np.sqrt(count)))
    rows = -(-count // columns)
    figure = plt.figure(figsize=(4.6 * columns + 1, 3.6 * rows), layout="constrained")
    top = 10 * np.log10(max(20, *(own.energy.max() for own in maps)))
    latest = max(abs(own.delays[-1]) for own in maps)
    unit, scale = ("ns", 1e9) if latest < 1e-6 else ("µs", 1e6) if latest < 1e-3 else ("ms", 1e3)
    for place in range(count):
        own = maps[place * len(maps) // count]
        axes = figure.add_subplot(rows, columns, place + 1)
        levels = 10 * np.log10(own.energy.clip(1))
        image = axes.pcolormesh(
            own.dopplers, scale * own.delays, levels, vmin=0, vmax=top, rasterized=True
        )
        for delay, doppler in own.truth:
            axes.plot(doppler, scale * delay, "^", color="white", mec="black", label="True target")
        for delay, doppler in own.detected:
            mark(axes, np.array([doppler, scale * delay]), None)
        title = f"Transmitter {own.path[0]} to receiver {own.path[1]}"
        axes.set(xlabel="Doppler shift (Hz)", ylabel=f"Delay ({unit})", title=title)
    figure.colorbar(image, ax=figure.axes, label="Energy over the noise (dB)")
    add_legend(figure)
    return figure


def draw_pulse(times: Values, values: Values) -> Figure:
    figure, axes = plt.subplots(layout="constrained")
    parts = {"Envelope": abs(values), "Real part": values.real, "Imaginary part": values.imag}
    for (label, part), colour in zip(parts.items(), OKABE_ITO, strict=False):
        axes.plot(times, part, label=label, color=colour)
    axes.set(xlabel="Time (s)", ylabel="Amplitude", title="The pulse, at complex baseband")
    axes.legend()
    return figure


def draw_results(results: Mapping[str, Values], sweeps: list[str]) -> Figure:
    counts = {name: len(set(map(str, results[name]))) for name in ["snr_db", *sweeps]}
    along = max(counts, key=lambda name: counts[name])
    others = [name for name in counts if name != along and counts[name] > 1]
    curves: dict[str, list[int]] = {}
    for row, detector in enumerate(results["detector"]):
        label = ", ".join([detector, *(f"{name} = {results[name][row]}" for name in others)])
        curves.setdefault(label.replace("$", r"\$"), []).append(row)
    x = results[along].astype(str) if results[along].dtype == object else results[along]

    def column(name: str) -> str:
        """A column that has a sweep's name is renamed."""
        return column(f"result_{name}") if name in sweeps else name

    bounds = [("crlb_m", "Cramér-Rao bound", "--")]
    # Results that an earlier release pickled lack the median and `all_right`.
    if column("crlb_median_m") in results and np.isnan(results["crlb_m"]).any():
        bounds.append((column("crlb_median_m"), "Median Cramér-Rao bound", "-."))
    panels = [
        ("pd", "Probability of detection", [("known_cell_pd", "Known cell", ":")]),
        ("rmse_m", "RMSE (m)", bounds),
        ("false_targets", "False targets a scan", []),
        ("all_right", "Share of scenes all right", []),
    ]
    if column("velocity_rmse_m_s") in results:
        bound = (column("velocity_crlb_m_s"), "Cramér-Rao bound", "--")
        panels.insert(2, ("velocity_rmse_m_s", "RMSE of the velocity (m/s)", [bound]))
    columns = -(-len(panels) // 2)
    figure = plt.figure(figsize=(5 * columns, 7.6), layout="constrained")
    for place, (metric, title, yardsticks) in enumerate(panels):
        if column(metric) not in results:
            continue
        axes = figure.add_subplot(2, columns, place + 1)
        for index, (label, rows) in enumerate(curves.items()):
            value, low, high = (results[column(metric + end)][rows] for end in ENDS)
            style: dict[str, Any] = {"color": OKABE_ITO[index % 7], "marker": MARKERS[index % 8]}
            errors = [value - low, high - value]
            axes.errorbar(x[rows], value, errors, label=label, capsize=2, **style)
            is_first_detector = results["detector"][rows[0]] == results["detector"][0]
            for yardstick, name, dashes in yardsticks if is_first_detector else []:
                if not np.isnan(results[yardstick][rows]).all():
                    # The dots show a value between two gaps.
                    line: dict[str, Any] = {
                        "color": "0.2",
                        "marker": ".",
                        "markersize": 3,
                        "label": name,
                    }
                    axes.plot(x[rows], results[yardstick][rows], dashes, **line)
        x_label = "SNR of the first target (dB)" if along == "snr_db" else along.replace("$", r"\$")
        axes.set(xlabel=x_label, ylabel=title)
        if "rmse_m" in metric and (results[column(metric)] > 0).any():
            axes.set_yscale("log", nonpositive="mask")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set(major_formatter="{x:g}", minor_formatter="")
        if metric == "false_targets":
            # Counts of zero need a place, so the scale is linear below the least upper limit.
            least = 10 ** np.floor(
                np.log10(np.fmin.reduce(results["false_targets_high"], initial=1))
            )
            axes.set_yscale("symlog", linthresh=least, linscale=0.5)
            axes.yaxis.set_major_formatter("{x:g}")
            axes.set_ylim(bottom=-0.2 * least)
        if along != "snr_db" and x.dtype == float and 0 < 100 * x.min() <= x.max():
            axes.set_xscale("log")
        axes.grid(alpha=0.3)
    add_legend(figure)
    return figure


def draw_tracks(times: Values, tracks: Mapping[int, Values], truth: Values) -> Figure:
    """Each track and each true target is times x 3 positions, with NaN where it is not there."""
    figure = plt.figure(figsize=(13, 4.4), layout="constrained")
    labels = ["x (m)", "y (m)", "Time (s)"]
    for place, (across, up) in enumerate([(0, 1), (2, 0), (2, 1)]):
        axes = figure.add_subplot(1, 3, place + 1, xlabel=labels[across], ylabel=labels[up])
        for index, (id, positions) in enumerate(tracks.items()):
            line = np.c_[positions[:, :2], times][:, [across, up]].T
            axes.plot(*line, ".-", markersize=2, color=OKABE_ITO[index % 6], label=f"Track {id}")
        for positions in truth:
            line = np.c_[positions[:, :2], times][:, [across, up]].T
            axes.plot(*line, "--", color="0.2", linewidth=1, label="True target")
        axes.grid(alpha=0.3)
    figure.axes[0].set_aspect("equal", adjustable="datalim")
    add_legend(figure)
    return figure


def add_legend(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if len(entries) > MOST_ENTRIES:
        rest = f"and {len(entries) - MOST_ENTRIES} more"
        entries = {**dict(list(entries.items())[:MOST_ENTRIES]), rest: Line2D([], [], linestyle="")}
    if entries:
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside lower center",
            ncols=4,
            frameon=False,
        )
