"""The reference and the stubs say what the registry says."""

import ast
import runpy
from pathlib import Path

ROOT = Path(__file__).parents[1]
GENERATE = runpy.run_path(str(ROOT / "docs" / "generate.py"))


def test_generated_files_are_up_to_date():
    for path, text in GENERATE["generated"]().items():
        assert path.read_text(encoding="utf-8") == text, "run `python docs/generate.py`"


def test_every_built_in_is_described():
    assert [item.name for item in GENERATE["built_ins"]() if not item.text] == []


def test_the_stubs_declare_every_built_in():
    stubs = [(ROOT / "framework" / "riskfuse" / f"{name}.pyi").read_bytes() for name in ("laws", "functions")]
    declared = {
        node.name for stub in stubs for node in ast.parse(stub).body if isinstance(node, ast.FunctionDef)
    }
    offered = {item.name for item in GENERATE["built_ins"]() if item.kind not in ("strategy", "method")}
    assert declared == offered | {"each", "is_in", "__getattr__"}
