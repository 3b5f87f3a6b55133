"""The words of the language."""

CONSTANTS = {"true": True, "false": False, "inf": float("inf")}

RESERVED = ("for", "in", "if", "and", "or", "not", *CONSTANTS)
"""The words that cannot be names. They may still follow a dot or name an argument."""

STATEMENT_WORDS = (
    "param", "lines", "memo", "table", "severity", "factor", "group", "scenario", "risk", "join", "report",
    "include", "define", "assert", "title",
)  # fmt: skip
"""The words that start a statement. Anywhere else they are ordinary names."""
