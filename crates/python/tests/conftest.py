import json
import subprocess
import sys
from pathlib import Path

import matplotlib
import multistatic
import pytest

matplotlib.use("Agg")

ROOT = Path(__file__).parents[3]
CASES = ROOT / "crates/cli/tests/cases"
COMMAND = Path(sys.executable).with_name("multistatic")


def detections(*arguments):
    """What the installed command finds in one snapshot."""
    command = [COMMAND, "detect", "--json", *arguments]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)["detections"]


@pytest.fixture
def scenario():
    return multistatic.Scenario.load(CASES / "off-grid/scenario.toml")
