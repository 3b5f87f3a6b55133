"""The plugins that are installed or registered, and what they offer."""

import difflib
import importlib.util
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, NamedTuple

import pluggy

from . import hooks as _hooks
from .errors import ModelError, RiskError
from .workspace import warn

_HOOKS = {
    "law": "riskfuse_distributions",
    "family": "riskfuse_dependence_families",
    "measure": "riskfuse_measures",
    "method": "riskfuse_methods",
    "strategy": "riskfuse_strategies",
}
_BUILT_IN = ("riskfuse.", "riskfuse_plugins", "riskfuse_dsl")
LANGUAGE_FUNCTIONS = frozenset({
    "min", "max", "sum", "abs", "sqrt", "exp", "log", "floor", "ceil", "round", "normal_cdf", "normal_quantile",
    "layer", "law", "largest", "read",
})  # fmt: skip
"""No plugin may claim these. One hides any other function of the language."""
_YIELDING = frozenset({
    "summary", "distribution", "joint_distribution", "solve", "minimize",
    "pert", "triangular", "student_t", "loglogistic", "loguniform", "sobol", "tower", "years", "boxes",
})  # fmt: skip
"""Built-in names that a plugin may claim for itself, as they were free in the first release."""
_ALL_HOOKS = [*_HOOKS.values(), "riskfuse_rewrites"]


class Entry:
    """One name that a plugin offers. What it names is loaded on first use."""

    def __init__(self, name: str, kind: str, plugin: str, offered: Mapping[str, Any]) -> None:
        self.name, self.kind, self.plugin, self._offered = name, kind, plugin, offered

    @cached_property
    def target(self) -> Any:
        try:
            return self._offered[self.name]
        except Exception as error:
            raise ModelError(f"the plugin `{self.plugin}` failed to load `{self.name}`: {error!r}") from error


class _Edition(NamedTuple):
    """A plugin as it was when it was added."""

    plugin: object
    origin: tuple[str, frozenset[str]]
    """Its name, and the modules that define its hooks."""
    entries: list[Entry]
    rules: frozenset[str]

    def replaces(self, earlier: "_Edition") -> bool:
        """Whether it is the same plugin defined again, as when a notebook's cell is run twice."""
        shared = {e.name for e in self.entries} & {
            e.name for e in earlier.entries
        } or self.rules & earlier.rules
        return self.plugin is earlier.plugin or (self.origin == earlier.origin and bool(shared))


class Registry:
    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("riskfuse")
        self._manager.add_hookspecs(_hooks)
        self.functions: dict[str, Entry] = {}
        self.methods: dict[str, Entry] = {}
        """Methods and strategies share one set of names."""
        self.broken: list[str] = []
        """Why installed plugins could not be loaded; the others work without them."""
        self.files: dict[str, str] = {}
        """The text of each plugin that was loaded from a file, by its path."""
        self._editions: list[_Edition] = []
        self.version = 0

    def add(self, plugin: object, name: str) -> None:
        if self._manager.is_registered(plugin) and name.startswith(_BUILT_IN):
            return
        hooks = [key for key in dir(plugin) if key.startswith("riskfuse_") and callable(getattr(plugin, key))]
        named = (key for key in dir(plugin) if not key.startswith("__"))
        marked = [key for key in named if self._manager.parse_hookimpl_opts(plugin, key) is not None]
        for key in {*hooks, *marked} - {"_riskfuse_language", "_riskfuse_stand_ins"}:
            if key not in _ALL_HOOKS:
                close = difflib.get_close_matches(key, _ALL_HOOKS, n=1, cutoff=0)[0]
                raise ModelError(
                    f"the plugin `{name}` has an unknown hook `{key}`", hint=f"did you mean `{close}`?"
                )
            if key not in marked:
                raise ModelError(
                    f"`{key}` of the plugin `{name}` is not marked", hint="put @rf.hookimpl above it"
                )
        if not marked:
            raise ModelError(f"the plugin `{name}` has no hooks", hint=f"choose from {', '.join(_ALL_HOOKS)}")
        entries = [
            entry for kind, hook in _HOOKS.items() if hook in marked for entry in _offers(plugin, name, kind)
        ]
        origin = name, frozenset(getattr(getattr(plugin, key), "__module__", "") for key in marked)
        edition = _Edition(plugin, origin, entries, _rule_names(plugin, name, marked))
        replaced = [earlier for earlier in self._editions if edition.replaces(earlier)]
        own = [entry for earlier in replaced for entry in earlier.entries]
        for entry in entries:
            if self._table(entry) is self.functions and entry.name in LANGUAGE_FUNCTIONS:
                raise ModelError(
                    f"the plugin `{name}` claims `{entry.name}`, which is the language's own function"
                )
            taken = self._table(entry).get(entry.name)
            if taken is None or taken in own:
                continue
            if not (entry.name in _YIELDING and taken.plugin.startswith(_BUILT_IN)):
                raise ModelError(f"`{entry.name}` is claimed by two plugins, `{taken.plugin}` and `{name}`")
        for earlier in replaced:
            self._manager.unregister(earlier.plugin)
            self._editions = [each for each in self._editions if each is not earlier]
        try:
            self._manager.register(
                plugin, name if not self._manager.has_plugin(name) else f"{name}.{id(plugin)}"
            )
        except pluggy.PluginValidationError as error:
            self._manager.unregister(plugin)
            raise ModelError(f"the plugin `{name}` has a hook with parameters; hooks take none") from error
        for entry in entries:
            self._table(entry)[entry.name] = entry
        # Names that it no longer offers stay its own: each cell of a notebook may add a law through `__main__`.
        self._editions.append(edition._replace(entries=[*{e.name: e for e in [*own, *entries]}.values()]))
        self.version += 1
        self.__dict__.pop("rules", None)

    def add_file(self, path: Path) -> None:
        try:
            source = path.read_text(encoding="utf-8-sig")
        except (OSError, UnicodeError) as error:
            raise ModelError(f"cannot read the plugin {path}: {getattr(error, 'strerror', error)}") from error
        self.add_source(str(path), source)

    def add_source(self, path: str, source: str) -> None:
        if self.files.get(path) == source:
            return
        name = f"riskfuse_plugin_{Path(path).stem}"
        module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, None, origin=path))
        module.__file__ = path
        sys.modules[name] = module
        try:
            exec(compile(source, path, "exec"), module.__dict__)
        except Exception as error:
            raise ModelError(f"the plugin {path} failed to import: {error!r}") from error
        self.add(module, path)
        self.files[path] = source

    def _table(self, entry: Entry) -> dict[str, Entry]:
        return self.methods if entry.kind in ("method", "strategy") else self.functions

    def plugins(self) -> Iterator[str]:
        return (name for name, _ in self._manager.list_name_plugin())

    def law(self, name: str) -> Callable[..., Any]:
        return self.functions[name].target  # type: ignore[no-any-return]

    @cached_property
    def rules(self) -> tuple[Any, ...]:
        return tuple(rule for rules in reversed(self._manager.hook.riskfuse_rewrites()) for rule in rules)

    @property
    def language(self) -> Any:
        return self._manager.hook._riskfuse_language()

    @cached_property
    def stand_ins(self) -> Any:
        return self._manager.hook._riskfuse_stand_ins()


def _offers(plugin: object, name: str, kind: str) -> list[Entry]:
    try:
        offered = getattr(plugin, _HOOKS[kind])()
    except Exception as error:
        raise ModelError(f"`{_HOOKS[kind]}` of the plugin `{name}` failed: {error!r}") from error
    if not isinstance(offered, Mapping):
        raise ModelError(f"`{_HOOKS[kind]}` of the plugin `{name}` must return a dict by name")
    return [Entry(key, kind, name, offered) for key in offered]


def _rule_names(plugin: Any, name: str, hooks: list[str]) -> frozenset[str]:
    if "riskfuse_rewrites" not in hooks or name.startswith(_BUILT_IN):
        return frozenset()
    try:
        return frozenset(rule.name for rule in plugin.riskfuse_rewrites())
    except Exception as error:
        raise ModelError(f"`riskfuse_rewrites` of the plugin `{name}` failed: {error!r}") from error


@cache
def registry() -> Registry:
    found = Registry()
    # Built-ins first, so that of two claims to a name it is the stranger's that fails.
    points = entry_points(group="riskfuse")
    for point in sorted(
        points,
        key=lambda p: (not p.module.startswith(_BUILT_IN), p.name),
    ):
        try:
            found.add(point.load(), point.module)
        except Exception as error:
            reason = error.diagnostics[0].message if isinstance(error, RiskError) else repr(error)
            found.broken.append(f"the plugin `{point.name}` ({point.module}) was not loaded: {reason}")
            warn(found.broken[-1])
    return found


def register(plugin: object) -> None:
    """Add a plugin: a module, or any object, with hooks. One that is defined again replaces its earlier self."""
    registry().add(plugin, getattr(plugin, "__name__", type(plugin).__name__))
