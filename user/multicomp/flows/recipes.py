"""The steps of a flow as a reader would type them, and which of them make each figure."""

import json
import re
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

_FILE = re.compile(r"\$\{?(SOURCE|TARGET)S?(?:\[(\d+)\])?\}?")
# A program's short name, which stands first in its step.
_SHORT_NAME = re.compile(r"(^|\| )(?!sf)([a-z]\w*)(?=\s|$)")
_WORD = re.compile(r'(?:[<>] )?(?:[^\s"]|"[^"]*")+(?: \|)?')
# The folder of the real records, wherever it is on this machine.
_RECORDS = re.compile(r"(?<![\w.])/[^\s,\"']*(?=/field/)")
WIDTH = 82


class Step(NamedTuple):
    targets: list[str]
    sources: list[str]
    text: str


def figure_names(chapter: Path) -> list[str]:
    """Those that a chapter's page shows; none for any other folder."""
    page = chapter / "README.md"
    text = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
    return re.findall(r"^:::\{result\} (\S+)", text, re.M)


def _wrapped(command: str) -> str:
    lines = [""]
    for word in _WORD.findall(command):
        if lines[-1].endswith("|") or len(lines[-1]) + len(word) > WIDTH:
            lines[-1] += "" if lines[-1].endswith("|") else " \\"
            lines.append("   ")
        lines[-1] += f" {word}"
    return "\n".join(lines).strip()


class Recipes:
    def __init__(self) -> None:
        self.steps: list[Step] = []

    def add_command(
        self, targets: list[str], sources: list[str], flow: str, options: dict[str, Any]
    ) -> None:
        files = {"SOURCE": sources, "TARGET": targets}
        text = re.sub(r"^/\S*/| 2>/dev/null", "", " ".join(flow.split()))
        text = _FILE.sub(lambda name: "".join(files[name[1]][int(name[2] or 0) :][:1]), text)
        if options.get("rsfflow", 1):
            text = _SHORT_NAME.sub(r"\1sf\2", text)
        if sources and options.get("stdin", 1):
            text = f"< {sources[0]} {text}"
        if targets and options.get("stdout", 1) == 1:
            text += f" > {targets[0]}"
        self.steps.append(Step(targets, sources, _wrapped(_RECORDS.sub("$MULTICOMP_DATA", text))))

    def add_function(
        self, targets: list[str], sources: list[str], function: Callable[..., object]
    ) -> None:
        about = (function.__doc__ or "").strip().partition("\n")[0]
        name = f"{function.__module__}.{function.__name__}"
        lines = textwrap.wrap(f"In Python, {name} makes {', '.join(targets)}. {about}", WIDTH)
        self.steps.append(Step(targets, sources, "\n".join(f"# {line}" for line in lines)))

    def _behind(self, name: str, makers: dict[str, int]) -> set[int]:
        if name not in makers:
            return set()
        own = makers.pop(name)
        return {own}.union(*(self._behind(source, makers) for source in self.steps[own].sources))

    def by_figure(self) -> dict[str, Sequence[str]]:
        """Each figure's steps, in the order of the flow."""
        makers = {target: k for k, step in enumerate(self.steps) for target in step.targets}
        return {
            Path(name).stem: [self.steps[k].text for k in sorted(self._behind(name, dict(makers)))]
            for name in makers
            if name.startswith("Fig/") and name.endswith(".png")
        }

    def write(self, path: str) -> None:
        Path(path).write_text(json.dumps(self.by_figure(), indent=1) + "\n", encoding="utf-8")
