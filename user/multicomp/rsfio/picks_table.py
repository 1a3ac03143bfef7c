"""The table of velocity picks, and what a scan has to say of them at its end."""

from collections import Counter
from collections.abc import Iterable, Sequence

from multicomp.moveout.events import Event
from multicomp.moveout.scan import VelocityScan
from multicomp.rsfio.attributes import append_rows
from multicomp.rsfio.labels import as_text
from multicomp.rsfio.ledger import staged_path
from multicomp.rsfio.par import Par

COLUMNS = ("gather", "component", *Event._fields[:7], "flags")


def _flags(event: Event, on_path: bool, has_vh: bool) -> str:
    words = {
        "passed-over": not on_path,
        "edge": event.at_edge,
        "vh-held": has_vh and not event.vh_fitted,
    }
    return "+".join(word for word, holds in words.items() if holds)


class PickReport:
    def __init__(self, par: Par, table: str, components: Sequence[str], has_vh: bool) -> None:
        self._components, self._has_vh = components, has_vh
        self._counts: Counter[str] = Counter()
        self._table = staged_path(par.ledger, table) if table else ""
        self._append([COLUMNS])
        par.last_words += [self._summary, self._warnings]

    def _append(self, rows: Iterable[Sequence[object]]) -> None:
        if self._table:
            append_rows(self._table, rows)

    def add(self, scan: VelocityScan) -> None:
        counts = self._counts
        counts["gathers"] += 1
        counts["holes"] += int(scan.holes.sum())
        for name, picks, others in zip(self._components, scan.picks, scan.passed_over, strict=True):
            counts.update(
                picks=len(picks),
                others=len(others),
                empty=int(not picks),
                edge=sum(pick.at_edge for pick in picks),
                held=sum(self._has_vh and not pick.vh_fitted for pick in picks),
            )
            self._append(
                [
                    counts["gathers"],
                    as_text(name),
                    *(f"{value:.6g}" for value in event[:7]),
                    _flags(event, event in picks, self._has_vh),
                ]
                for event in sorted(picks + others)
            )

    def _say(self, sentences: dict[str, str]) -> str:
        counts = self._counts
        return "; ".join(text.format_map(counts) for key, text in sentences.items() if counts[key])

    def _summary(self) -> str:
        return self._say(
            {
                "held": "the spread cannot fix vh at {held} of {picks} picks, so it stays at vnmo",
                "others": "passed over {others} events as multiples or implausible (see table=)",
            }
        )

    def _warnings(self) -> str:
        said = self._say(
            {
                "empty": "{empty} components of gathers have no event, and get the middle vnmo: "
                "check the range and its unit",
                "edge": "{edge} of {picks} picks lie at vmin, vmax, rmin or rmax: widen the range",
                "holes": "{holes} curves are so steep that sfanimo will mute gaps in far traces: "
                "look for multiples among the picks, or raise its stretch=",
            }
        )
        return said and f"warning: {said}"
