"""pandas, which riskfuse does not install."""

import importlib
from typing import Any

from .errors import CannotCompute


def pandas() -> Any:
    try:
        return importlib.import_module("pandas")
    except ImportError:
        raise CannotCompute("`to_pandas` needs pandas", hint="pip install pandas") from None
