"""`Flow`, `Plot`, `Result` and `End` with the meaning they have in `rsf.proj`, on plain SCons."""

import os
from collections.abc import Sequence
from typing import Any

from SCons.Script import Environment

from multicomp.rsf_format.datapath import datapath

Names = str | Sequence[str] | None
KEPT_VARIABLES = ("HOME", "USER", "PATH", "PYTHONPATH", "LD_LIBRARY_PATH", "OMP_NUM_THREADS")


def file_names(names: Names, suffix: str = ".rsf") -> list[str]:
    listed = names.split() if isinstance(names, str) else names or []
    return [name if "." in name else name + suffix for name in listed]


def _binary_prefix() -> str:
    """Under a shared datapath each project gets folders named after the last three of its own."""
    top = datapath(environment_first=True)
    if top.startswith("./"):
        return top
    folder = os.path.join(os.path.dirname(top), *os.getcwd().split(os.sep)[-3:])
    os.makedirs(folder, exist_ok=True)
    return os.path.join(folder, os.path.basename(top))


class Project(Environment):  # type: ignore[misc]
    def __init__(self) -> None:
        self.path = _binary_prefix()
        variables = {name: os.environ[name] for name in KEPT_VARIABLES if name in os.environ}
        super().__init__(tools=[], ENV={**variables, "DATAPATH": self.path})

    def Flow(
        self,
        target: Names,
        source: Names,
        flow: str,
        stdout: int = 1,
        stdin: int = 1,
        suffix: str = ".rsf",
        src_suffix: str = ".rsf",
        **_parallel: object,
    ) -> Any:
        """`split=` and its kin are taken and run whole, which gives the same result."""
        targets, sources = file_names(target, suffix), file_names(source, src_suffix)
        command = " ".join(flow.split())
        if sources and stdin:
            command = f"< $SOURCE {command}"
        command += {1: " > $TARGET", 0: " >/dev/null"}.get(stdout, "")
        if stdout == 1 and suffix == ".rsf" and "/" in targets[0] and "--out=" not in command:
            os.makedirs(os.path.dirname(os.path.join(self.path, targets[0])), exist_ok=True)
            command += f" --out={os.path.join(self.path, '${TARGET}@')}"
        nodes = self.Command(targets, sources, command)
        self.Clean(nodes, [f"{self.path}{name}@" for name in targets if name.endswith(".rsf")])
        self.Default(nodes)
        return nodes

    def Plot(self, target: str, source: Names, flow: str, **options: Any) -> Any:
        return self.Flow(target, source, flow, **options)

    def Result(self, target: str, source: Names, flow: str, **options: Any) -> Any:
        return self.Plot(f"Fig/{target}", source, flow, **options)

    def End(self) -> None:
        """Nothing is left to do: there are no locked figures to compare with or pens to view by."""
