"""The name that IPython looks for. The rest is imported only in a notebook."""

from typing import Any


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext riskfuse` calls, to add `%%risk` cells."""
    from .magic import install

    install(shell)
