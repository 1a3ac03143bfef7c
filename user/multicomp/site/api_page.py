"""The page of the Python API, made from its docstrings."""

import inspect
import textwrap
from importlib import import_module
from itertools import groupby
from typing import Any

SUBJECTS = {
    "splitting": "Shear-wave splitting",
    "polarization": "Polarization",
    "decon": "Deconvolution",
    "moveout": "Moveout",
    "geophones": "Geophones",
    "conditioning": "Gains, mutes and repairs",
    "stacking": "Sorting, statics and stacking",
    "vsp": "Vertical seismic profiles",
    "imaging": "Off-line imaging",
    "measurement": "Picks, flags and means",
    "anisotropy": "Anisotropic solids",
    "synthetics": "Synthetics",
    "core": "Rotations, shifts and other basics",
    "rsf_format": "RSF files",
    "formats": "ObsPy streams",
}
_OPENING = """Python reference
================

These are all the names that ``import multicomp`` gives. :doc:`python` shows how they fit together.
In a shape, ``...`` stands for any number of trace axes. :doc:`publications` lists the main works
that are cited. A function that cites none is ordinary processing, or this package's own.

.. default-role:: code
.. py:currentmodule:: multicomp
"""


def _arguments(thing: Any) -> str:
    try:
        given = inspect.signature(thing).parameters.values()
    except ValueError:
        return ""
    plain = [p.replace(annotation=p.empty) for p in given if p.name != "self"]
    return str(inspect.Signature(plain)).replace(repr(iter), "iter")


def _entry(kind: str, name: str, thing: Any) -> str:
    from sphinx.ext.napoleon import Config
    from sphinx.ext.napoleon.docstring import NumpyDocstring

    style: Any = Config(napoleon_use_ivar=True, napoleon_use_param=False, napoleon_use_rtype=False)
    parts = [inspect.cleandoc(thing.__doc__ or "")]
    if kind == "class" and inspect.isfunction(start := vars(thing).get("__init__")):
        parts.append(inspect.cleandoc(start.__doc__ or ""))
    parts = [str(NumpyDocstring(part, style)) for part in parts]
    for key, member in vars(thing).items() if kind == "class" else ():
        if not key.startswith("_") and inspect.isroutine(member) and callable(getattr(thing, key)):
            parts.append(_entry("method", key, getattr(thing, key)))
        elif isinstance(member, property):
            parts.append(_entry("property", key, member))
    shown = "" if kind == "property" or hasattr(thing, "__members__") else _arguments(thing)
    return f".. py:{kind}:: {name}{shown}\n\n" + textwrap.indent("\n\n".join(parts), "   ")


def api_page() -> str:
    """In reStructuredText, by subject, with the functions first."""
    api = import_module("multicomp.api")

    def place(name: str) -> tuple[int, bool]:
        thing = getattr(api, name)
        return list(SUBJECTS).index(thing.__module__.split(".")[1]), inspect.isclass(thing)

    parts = [_OPENING]
    for number, names in groupby(sorted(api.__all__, key=place), lambda name: place(name)[0]):
        title = list(SUBJECTS.values())[number]
        parts.append(f"{title}\n{'-' * len(title)}")
        for name in names:
            parts.append(
                _entry("class" if place(name)[1] else "function", name, getattr(api, name))
            )
    return "\n\n".join(parts) + "\n"
