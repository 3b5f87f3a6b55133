"""What starts the `riskfuse` command. It stands outside that package, so that it can watch over the import."""

import gc
import sys


def main() -> None:
    # Nothing that is imported is garbage, and looking through it again and again is much of a short run.
    gc.disable()
    try:
        from riskfuse.cli import main as command
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(130)
    gc.freeze()
    gc.enable()
    command()
