"""The `riskfuse` command."""

import os
import sys

import click

from ._base.errors import ModelError, RiskError
from ._commands import diff, explain, listing, lsp, run, sweep


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="riskfuse")
def _riskfuse() -> None:
    """The distribution of aggregate losses, with every figure right to its stated error.

    Exit status: 0 done, 1 a valid model that cannot be computed as asked, 2 a fault in the model, its tables
    or the command.
    """


for _command in (run.run, run.check, diff.diff, explain.explain, sweep.sweep, listing.list_, lsp.lsp):
    _riskfuse.add_command(_command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        status = _riskfuse.main(standalone_mode=False)
        sys.stdout.flush()
    except RiskError as error:
        print(error, file=sys.stderr)
        status = 2 if isinstance(error, ModelError) else 1
    except click.ClickException as error:
        error.show()
        status = 2
    except (click.Abort, KeyboardInterrupt):
        print("interrupted", file=sys.stderr)
        status = 130
    except MemoryError:
        print("error: there is not enough memory\n  lower --memory, or loosen --tolerance", file=sys.stderr)
        status = 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    sys.exit(status or 0)
