"""Matplotlib figures. Only `plot` methods import this module."""

from typing import Any

import numpy as np

try:
    import matplotlib.pyplot as plt
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator
except ImportError as error:
    raise ImportError("drawing needs Matplotlib: pip install 'multistatic[plot]'") from error

from ._report import Detection, Report
from ._results import StudyResults

OKABE_ITO = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = "os^Dv<>p"
# The Mahalanobis distance of a 95% ellipse in the plane.
ELLIPSE_95 = 2.4477


def draw_report(report: Report) -> Figure:
    scene, found = report._scene, report.detections
    maps: list[Any] = [None] if report.maps is None else list(report.maps)
    columns = min(len(maps), 3)
    rows = -(-len(maps) // columns)
    figure = plt.figure(figsize=(4.6 * columns, 3.8 * rows), layout="constrained")
    low = np.array(scene.first_cell[:2]) - scene.spacing / 2
    high = low + scene.spacing * np.array(scene.shape[:-3:-1])
    for index, scores in enumerate(maps):
        axes = figure.add_subplot(rows, columns, index + 1, xlabel="x (m)", ylabel="y (m)")
        if scores is not None:
            from_above = np.fmax.reduce(scores.reshape(-1, *scene.shape[-2:]))
            image = axes.imshow(
                from_above, origin="lower", extent=(low[0], high[0], low[1], high[1])
            )
            figure.colorbar(image, ax=axes, label="Score")
            axes.set_title(f"Scan {index + 1}")
        for x, y, _ in scene.targets:
            axes.plot(x, y, "^", color="white", markeredgecolor="black", label="True target")
        # A detector that takes detections back has more scans than detections.
        is_in_step = scores is not None and len(maps) <= len(found) + 1
        for detection in found[index : index + 1] if is_in_step else found:
            mark(axes, detection)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    add_legend(figure)
    return figure


def mark(axes: Any, detection: Detection) -> None:
    centre, colour = detection.position[:2], OKABE_ITO[1]
    axes.plot(*centre, "o", color=colour, fillstyle="none", markersize=13, label="Estimate")
    if detection.covariance is not None:
        variances, directions = np.linalg.eigh(detection.covariance[:2, :2])
        angles = np.linspace(0, 2 * np.pi, 73)
        rim = directions * np.sqrt(variances.clip(0)) @ [np.cos(angles), np.sin(angles)]
        axes.plot(*(centre[:, None] + ELLIPSE_95 * rim), color=colour, linewidth=1)


def draw_results(results: StudyResults) -> Figure:
    counts = {name: len(set(map(str, results[name]))) for name in ["snr_db", *results.sweeps]}
    along = max(counts, key=lambda name: counts[name])
    others = [name for name in counts if name != along and counts[name] > 1]
    labels = np.array(
        [
            ", ".join([detector, *(f"{name} = {results[name][row]}" for name in others)])
            for row, detector in enumerate(results["detector"])
        ]
    )
    x = results[along].astype(str) if results[along].dtype == object else results[along]
    panels = [
        ("pd", "Probability of detection", "known_cell_pd", "Known cell", ":"),
        ("rmse_m", "RMSE (m)", "crlb_m", "Cramér-Rao bound", "--"),
        ("false_targets", "False targets a scan", "", "", ""),
    ]
    figure, all_axes = plt.subplots(1, 3, figsize=(13, 4.2), layout="constrained")
    for axes, (metric, title, yardstick, name, dashes) in zip(all_axes, panels, strict=True):
        for index, label in enumerate(dict.fromkeys(labels)):
            rows = labels == label
            value, low, high = (results[metric + end][rows] for end in ("", "_low", "_high"))
            style = {"color": OKABE_ITO[index % 7], "marker": MARKERS[index % 8], "capsize": 2}
            text = label.replace("$", r"\$")
            axes.errorbar(x[rows], value, [value - low, high - value], label=text, **style)
            if yardstick and results["detector"][rows][0] == results["detector"][0]:
                axes.plot(x[rows], results[yardstick][rows], dashes, color="0.2", label=name)
        x_label = "SNR of the first target (dB)" if along == "snr_db" else along.replace("$", r"\$")
        axes.set(xlabel=x_label, ylabel=title)
        if metric == "rmse_m" and (results[metric] > 0).any():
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


def add_legend(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside lower center",
            ncols=5,
            frameon=False,
        )
