"""Runs the Python and the `multistatic` commands of the README and the guides."""

import os
import re
import subprocess
import sys

import pytest
from conftest import COMMAND, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The starter's study shows the same commands at work with a twentieth of its trials.
INIT = "multistatic init; sed -i.old 's/^trials = 200/trials = 10/' scenario.toml"
RUNNERS = {"python": [sys.executable], "console": ["bash", "-e"]}


def blocks(page):
    return re.findall(r"^```(python|console|toml)\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_the_page_runs(page, tmp_path):
    path = f"{COMMAND.parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "MPLBACKEND": "Agg"}

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr

    if "multistatic init" not in "".join(code for _, code in blocks(page)):
        run("bash", "-ec", INIT)
    for language, code in blocks(page):
        if language == "toml":
            # A fragment of a scenario is added to the starter's tables.
            (tmp_path / "more.toml").write_text((tmp_path / "scenario.toml").read_text() + code)
            run("multistatic", "describe", "more.toml")
        else:
            script = re.sub(r"^\$ ", "", code, flags=re.M)
            script = re.sub(r"^multistatic init(?= *(#|$))", INIT, script, flags=re.M)
            (tmp_path / "block").write_text(script)
            run(*RUNNERS[language], "block")
