"""Registers the language. lark is imported only once something is parsed."""

from typing import TYPE_CHECKING

import riskfuse as rf

if TYPE_CHECKING:
    from riskfuse._model.language import Language


@rf.hookimpl
def _riskfuse_language() -> "Language":
    from .language import RiskLanguage

    return RiskLanguage()
