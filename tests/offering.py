"""Plugins for one test."""

import itertools
import types

import riskfuse as rf

NUMBERS = itertools.count()


def offer(hook, target):
    """Registers something under a name that is not yet taken, since registration is for good."""
    plugin = types.ModuleType(name := f"culprit{next(NUMBERS)}")
    setattr(plugin, hook, rf.hookimpl(lambda: {name: target}))
    rf.register(plugin)
    return name
