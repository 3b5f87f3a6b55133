"""How large a model's text may be."""

MOST_BYTES = 10 * 2**20
MOST_TOKENS_IN_STATEMENT = 1_000_000
MOST_FAULTS = 1_000
DEEPEST_NESTING = 60
DEEPEST_INCLUDE = 32

TOO_DEEP = f"this is nested more than {DEEPEST_NESTING} levels deep"
TOO_DEEP_HINT = "give the inner parts names of their own"
TOO_LARGE_HINT = 'keep data in a table: table NAME = read("file.csv")'
