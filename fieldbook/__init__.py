"""From a digital level's raw readings to checked sections and adjusted heights.

The names below are the public API. Everything in the subpackages is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fieldbook.errors import FieldbookError, InputError, OutputError, UsageError

if TYPE_CHECKING:
    from fieldbook.api.checking import check
    from fieldbook.api.movements import compare
    from fieldbook.api.network import adjust, loops
    from fieldbook.api.project import Project
    from fieldbook.network.adjustment import AdjustResult
    from fieldbook.network.loops import LoopsResult
    from fieldbook.network.movements.comparison import CompareResult
    from fieldbook.pipeline.result import CheckResult
    from fieldbook.project.importing import ImportResult
    from fieldbook.render.exports.sections import export

__version__ = "0.1.0"
__all__ = [
    "AdjustResult",
    "CheckResult",
    "CompareResult",
    "FieldbookError",
    "ImportResult",
    "InputError",
    "LoopsResult",
    "OutputError",
    "Project",
    "UsageError",
    "__version__",
    "adjust",
    "check",
    "compare",
    "export",
    "loops",
]

# Loaded on first use, so that `fieldbook --help` does not wait for Polars.
_MODULES = {
    "AdjustResult": "fieldbook.network.adjustment",
    "CheckResult": "fieldbook.pipeline.result",
    "CompareResult": "fieldbook.network.movements.comparison",
    "ImportResult": "fieldbook.project.importing",
    "Project": "fieldbook.api.project",
    "LoopsResult": "fieldbook.network.loops",
    "adjust": "fieldbook.api.network",
    "check": "fieldbook.api.checking",
    "compare": "fieldbook.api.movements",
    "export": "fieldbook.render.exports.sections",
    "loops": "fieldbook.api.network",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'fieldbook' has no attribute '{name}'")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
