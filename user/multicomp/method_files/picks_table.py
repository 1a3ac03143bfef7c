"""The table of velocity picks, and what a scan has to say of them at its end."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from multicomp.command.ledger import staged_path
from multicomp.command.par import Par
from multicomp.moveout.events import Event
from multicomp.moveout.scan import VelocityScan
from multicomp.side_files.attribute_output import append_rows
from multicomp.tables.trace_labels import as_text

COLUMNS = ("gather", "component", *Event._fields[:7], "flags")


class PickReport:
    def __init__(
        self,
        par: Par,
        table: str,
        components: Mapping[int, str],
        *,
        second: str,
        scanned: bool,
        field: bool,
    ) -> None:
        """The `second` quantity is vh or gamma. In a `field`, neighbours stand in for no picks."""
        self._components, self._second, self._scanned = components, second, scanned
        self._instead = "their neighbours' or the middle vnmo" if field else "the middle vnmo"
        self._counts: Counter[str] = Counter()
        self._table = staged_path(par.ledger, table) if table else ""
        self._append([[name.replace("vh", second) for name in COLUMNS]])
        par.last_words += [self._summary, self._warnings]

    def _cells(self, event: Event, on_path: bool) -> list[str]:
        if self._second == "gamma":
            event = event._replace(vh=event.vh / event.vnmo, vh_error=event.ratio_error)
        words = {
            "passed-over": not on_path,
            "edge": event.at_edge,
            f"{self._second}-held": self._scanned and not event.vh_fitted,
        }
        flags = "+".join(word for word, holds in words.items() if holds)
        return [*(f"{value:.6g}" for value in event[:7]), flags]

    def _append(self, rows: Iterable[Sequence[object]]) -> None:
        if self._table:
            append_rows(self._table, rows)

    def add(self, scan: VelocityScan) -> None:
        counts = self._counts
        counts["gathers"] += 1
        counts["holes"] += int(scan.holes.sum())
        for c, name in self._components.items():
            picks, others = scan.picks[c], scan.passed_over[c]
            counts.update(
                picks=len(picks),
                others=len(others),
                empty=int(not picks),
                edge=sum(pick.at_edge for pick in picks),
                held=sum(self._scanned and not pick.vh_fitted for pick in picks),
            )
            self._append(
                [counts["gathers"], as_text(name), *self._cells(event, event in picks)]
                for event in sorted(picks + others)
            )

    def _say(self, sentences: dict[str, str]) -> str:
        counts = self._counts
        return "; ".join(text.format_map(counts) for key, text in sentences.items() if counts[key])

    def _summary(self) -> str:
        name, usual = ("vh", "vnmo") if self._second == "vh" else ("vp/vs", "2, or the nearest")
        return self._say(
            {
                "held": f"the spread cannot fix {name} at {{held}} of {{picks}} picks, "
                f"so it stays at {usual}",
                "others": "passed over {others} events as multiples or implausible (see table=)",
            }
        )

    def _warnings(self) -> str:
        said = self._say(
            {
                "empty": "{empty} components of gathers have no event, "
                f"and get {self._instead}: check the range and its unit, and the offsets",
                "edge": "{edge} of {picks} picks lie at vmin, vmax, rmin or rmax: widen the range",
                "holes": "{holes} curves are so steep that sfanimo will mute gaps in far traces: "
                "look for multiples among the picks, or raise its stretch=",
            }
        )
        return said and f"warning: {said}"
