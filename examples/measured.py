"""Runs `multistatic detect` and `track` on four public recordings, and checks the answers.

    python examples/measured.py FOLDER [NAME ...]

FOLDER holds the files as their authors saved them, in any arrangement; `docs/recordings.md` says
where they are. The names are notch, pins, walk, track and phantom. The environment's MULTISTATIC is
the command, by default `multistatic`. It exits with 1 if an answer is wrong or has a warning.
"""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

SCENARIOS = Path(__file__).parent / "measured"
COMMAND = os.environ.get("MULTISTATIC", "multistatic")
WALK = [f"{radar}_P1.mat" for radar in (101, 102, 104, 106)]

Point = list[float]
Verdict = tuple[bool, str]


class FalseWarning(Exception):
    """The codes of the warnings about a recording, though all four are sound."""


def run(
    command: str, folder: Path, name: str, *arguments: str, tables: tuple[str, ...] = ()
) -> list[Any]:
    """Each snapshot's line of JSON. The scenario reads `tables` beside itself."""

    def find(file: str) -> str:
        found = next(folder.rglob(file), None)
        if found is None:
            sys.exit(f"{folder} holds no {file}; docs/recordings.md says where to get it")
        return str(found)

    files = [own if own.startswith("--") else find(own) for own in arguments]
    with tempfile.TemporaryDirectory() as work:
        for table in tables:
            shutil.copy(find(table), work)
        scenario = shutil.copy(SCENARIOS / f"{name}.toml", work)
        lines = subprocess.check_output([COMMAND, command, scenario, *files, "--json"])
    return [json.loads(line) for line in lines.splitlines()]


def detect(
    folder: Path, name: str, *arguments: str, tables: tuple[str, ...] = ()
) -> list[list[Point]]:
    """Each snapshot's positions, the strongest first."""
    reports = run("detect", folder, name, *arguments, tables=tables)
    if codes := {own["code"] for report in reports for own in report["warnings"]}:
        raise FalseWarning(", ".join(sorted(codes)))
    return [
        [own["position"] for own in sorted(report["detections"], key=lambda own: -own["score"])]
        for report in reports
    ]


def exactly(found: list[Point], truth: list[Point], within: float) -> Verdict:
    errors = [min((math.dist(own, place) for own in found), default=math.inf) for place in truth]
    said = f"{len(found)} found, {' and '.join(f'{1e3 * error:.2f}' for error in errors)} mm off"
    return len(found) == len(truth) and max(errors) <= within, said


def notch(folder: Path) -> Verdict:
    (found,) = detect(folder, "notch", "contact_notch_aluminium.mat")
    return exactly(found, [[6.7e-3, 19.6e-3, 0]], 0.5e-3)


def pins(folder: Path) -> Verdict:
    (found,) = detect(folder, "pins", "ArraySteelPins.mat")
    return exactly(found, [[-9.5e-3, 42.6e-3, 0], [10.56e-3, 37.62e-3, 0]], 0.6e-3)


def walker(scan: int) -> Point:
    """The corners are the authors'; the scans at which they are passed were read off the data."""
    corners = [(45, 1, -1), (245, 1, 1), (445, -1, 1), (745, 1, -1)]
    (first, x0, y0), (last, x1, y1) = next(
        leg for leg in zip(corners, corners[1:], strict=False) if scan <= leg[1][0]
    )
    share = (scan - first) / (last - first)
    return [x0 + share * (x1 - x0), y0 + share * (y1 - y0), 0]


def walk(folder: Path) -> Verdict:
    found = detect(folder, "walk", *WALK)
    scans = range(60, 740)
    hits = [k for k in scans if found[k] and math.dist(found[k][0], walker(k)) <= 0.35]
    hit, alone = len(hits) / len(scans), sum(len(found[k]) == 1 for k in hits) / len(scans)
    said = f"the strongest is a hit in {hit:.1%} of the scans, and the only one in {alone:.1%}"
    return hit >= 0.9 and alone >= 0.6, said


def track(folder: Path) -> Verdict:
    found, scans = [own["tracks"] for own in run("track", folder, "walk", *WALK)], range(60, 740)
    alone = [(k, found[k][0]) for k in scans if len(found[k]) == 1]
    ids = [own["id"] for k, own in alone if math.dist(own["position"], walker(k)) <= 0.35]
    hit = len(ids) / len(scans)
    return hit >= 0.9, f"one track, a hit, in {hit:.1%} of the scans, under {len(set(ids))} id(s)"


def phantom(folder: Path) -> Verdict:
    files = ("B0_P3_p000.csv", "--background", "B0_P3_p036.csv")
    tables = ("antenna_locations.csv", "channel_names.csv")
    (found,) = detect(folder, "phantom", *files, tables=tables)
    is_right, said = exactly(found[:1], [[15e-3, 0, 35e-3]], 12e-3)
    return is_right, f"{said}, and {len(found[1:])} more"


CHECKS: dict[str, Callable[[Path], Verdict]] = {
    check.__name__: check for check in (notch, pins, walk, track, phantom)
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or not CHECKS.keys() >= set(sys.argv[2:]):
        sys.exit(__doc__)
    wrong = 0
    for name in sys.argv[2:] or CHECKS:
        started = time.perf_counter()
        try:
            is_right, said = CHECKS[name](Path(sys.argv[1]))
        except FalseWarning as codes:
            is_right, said = False, f"it warns of {codes}"
        wrong += not is_right
        verdict = "right" if is_right else "WRONG"
        print(f"{name}: {verdict}: {said} ({time.perf_counter() - started:.0f} s)", flush=True)
    sys.exit(wrong > 0)
