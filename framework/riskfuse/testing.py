"""The conformance suite that the built-ins pass, for the authors of plugins.

Each check raises an `AssertionError` that says what disagrees. They are seeded, and need no test runner.
"""

from ._testing.families import check_family
from ._testing.laws import check_law
from ._testing.rules import check_rule
from ._testing.strategies import check_strategy

__all__ = ["check_family", "check_law", "check_rule", "check_strategy"]
