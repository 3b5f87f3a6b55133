"""The example package is found through its entry points, and passes its own tests."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "examples" / "plugin"


def test_the_example_passes_its_own_tests(tmp_path):
    # The metadata that an install would write, so that this environment stays as it is.
    project = tomllib.loads((PACKAGE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (metadata := tmp_path / "riskfuse_example-0.dist-info").mkdir()
    (metadata / "METADATA").write_text(f"Name: {project['name']}\nVersion: 0\n")
    points = [f"{name} = {module}" for name, module in project["entry-points"]["riskfuse"].items()]
    (metadata / "entry_points.txt").write_text("\n".join(["[riskfuse]", *points]))
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", PACKAGE],
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(PACKAGE)])},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
