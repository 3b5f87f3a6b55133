"""What starts the `riskfuse` command. It stands outside that package, so that it can watch over the import."""

import gc
import os
import sys


def main() -> None:
    # `--threads` shares out the cores. A second pool of threads, inside NumPy, would fight it for them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Nothing that is imported is garbage, and looking through it again and again is much of a short run.
    gc.disable()
    try:
        from riskfuse.cli import main as command
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(130)
    gc.freeze()
    gc.enable()
    try:
        command()
    finally:
        # Nor need Python look for garbage on its way out.
        gc.freeze()
