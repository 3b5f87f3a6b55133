"""The .risk language. It checks syntax only, and knows no law or measure by name.

A file goes through `sources` (bytes to text), `scanner` (tokens), `sentences` (statements and fields),
`parser` (grammar.lark, with `builder` and `slips`) and `language` (includes).
"""

from .words import RESERVED, STATEMENT_WORDS

__all__ = ["RESERVED", "STATEMENT_WORDS"]
