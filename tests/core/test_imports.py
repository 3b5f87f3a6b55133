"""Which package may import which."""

import ast
from functools import cache
from pathlib import Path

import riskfuse
import riskfuse.toolkit

ROOT = Path(__file__).parents[2]


@cache
def nodes_in(folder):
    paths = sorted((ROOT / folder).rglob("*.py"))
    assert paths
    return [(path.name, node) for path in paths for node in ast.walk(ast.parse(path.read_bytes()))]


def names_used_in(folder):
    """Each file's imports from other packages and its uses of `rf.NAME`, as dotted names."""
    for file, node in nodes_in(folder):
        match node:
            case ast.Import():
                yield from ((file, alias.name) for alias in node.names)
            case ast.ImportFrom(level=0):
                yield from ((file, f"{node.module}.{alias.name}") for alias in node.names)
            case ast.Attribute(value=ast.Name(id="rf" | "riskfuse")):
                yield file, f"riskfuse.{node.attr}"
            case ast.Attribute(value=ast.Name(id="toolkit")):
                yield file, f"riskfuse.toolkit.{node.attr}"


def uses(folder, *packages):
    return {(file, name) for file, name in names_used_in(folder) if name.split(".")[0] in packages}


def test_the_framework_imports_neither_the_language_nor_the_plugins():
    assert not uses("framework", "riskfuse_dsl", "riskfuse_plugins")


def test_the_language_and_the_plugins_do_not_import_each_other():
    assert not uses("dsl", "riskfuse_plugins") | uses("plugins", "riskfuse_dsl")


def test_plugins_use_only_public_names():
    modules = (riskfuse, riskfuse.toolkit)
    public = {module.__name__ for module in modules}
    public |= {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    used = uses("plugins", "riskfuse")
    assert used
    assert not {(file, name) for file, name in used if name not in public}
