"""Public names and signatures may be added to, but not removed or changed.

To record additions, or a break that is meant: python tests/python/test_surface.py
"""

import inspect
import json
from pathlib import Path

import pytest

import riskfuse as rf
from riskfuse import testing, toolkit
from riskfuse._base.registry import registry

SNAPSHOT = Path(__file__).with_name("surface.json")


def parameters(target):
    """Each as `name`, `name=default` or `**name`, with `*` before those that must be named."""
    if not (callable(target) and inspect.isroutine(target)) and not (
        inspect.isclass(target) and inspect.isfunction(target.__init__)
    ):
        return ""
    try:
        signature = inspect.signature(target)
    except ValueError:
        return ""
    words, starred = [], False
    for each in signature.parameters.values():
        if each.kind == each.KEYWORD_ONLY and not starred:
            words.append("*")
        starred |= each.kind in (each.KEYWORD_ONLY, each.VAR_POSITIONAL)
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        plain = isinstance(each.default, int | float | str | None) or each.default == ()
        default = "" if each.default is each.empty else f"={each.default!r}" if plain else "=..."
        words.append(stars + each.name + default)
    return " ".join(words)


def surface():
    found = {}
    for module in (rf, toolkit, testing):
        for name in module.__all__:
            target = getattr(module, name)
            found[f"{module.__name__}.{name}"] = parameters(target)
            owners = target.__mro__ if inspect.isclass(target) else ()
            members = {
                key for owner in owners if owner.__module__.startswith("riskfuse") for key in vars(owner)
            }
            for member in members:
                if not member.startswith("_"):
                    found[f"{module.__name__}.{name}.{member}"] = parameters(getattr(target, member))
    for name, entry in (registry().functions | registry().methods).items():
        if entry.plugin.startswith(("riskfuse.", "riskfuse_plugins.")):
            found[f"{entry.kind} {name}"] = parameters(entry.target)
    return found | {
        f"riskfuse.functions.{name}": parameters(getattr(rf.functions, name)) for name in dir(rf.functions)
    }


def still_serves(old, new):
    """Whether every call of the old signature means the same under the new one."""
    (old_ordered, old_named), (new_ordered, new_named) = (
        [part.split() for part in f" {text} ".partition(" * ")[::2]] for text in (old, new)
    )
    added = {*new_ordered, *new_named} - {*old_ordered, *old_named}
    return (
        new_ordered[: len(old_ordered)] == old_ordered
        and set(old_named) <= {*new_ordered, *new_named}
        and all("=" in word or word.startswith("*") for word in added)
    )


def test_nothing_public_was_removed_or_changed():
    now = surface()
    broken = {
        name: f"was ({old}), is {f'({now[name]})' if name in now else 'gone'}"
        for name, old in json.loads(SNAPSHOT.read_text()).items()
        if name not in now or not still_serves(old, now[name])
    }
    assert not broken, __doc__


@pytest.mark.parametrize(
    ("new", "serves"),
    [
        ("x p=1 q=2 * b=3 a=2", True),
        ("x p=1 * a=2 b", False),
        ("x p=2 * a=2", False),
        ("y p=1 * a=2", False),
        ("x * p=1 a=2", False),
        ("x p=1", False),
    ],
)
def test_only_optional_parameters_may_be_added(new, serves):
    assert still_serves("x p=1 * a=2", new) == serves


if __name__ == "__main__":
    SNAPSHOT.write_text(json.dumps(surface(), indent=0, sort_keys=True) + "\n")
