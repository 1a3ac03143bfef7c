"""Multicomponent seismic processing, on arrays of shape (..., component, time)."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from multicomp.api import *  # noqa: F403
else:
    # The methods load on first use, so that a program pays only for its own.
    def __getattr__(name: str) -> object:
        if (name.startswith("_") and name != "__all__") or find_spec(f"multicomp.{name}"):
            raise AttributeError(f"module 'multicomp' has no attribute {name!r}")
        return getattr(import_module("multicomp.api"), name)

    def __dir__() -> list[str]:
        return list(import_module("multicomp.api").__all__)
