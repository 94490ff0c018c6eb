"""A mistake in words, and the edits that would mend it. Nothing is applied here."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any

import polars as pl

from fieldbook.model.edits import Edit, command_of, short_file_names
from fieldbook.model.findings import ENDS
from fieldbook.network.blunders.mistakes import Mistake
from fieldbook.network.network import Network

Run = dict[str, Any]
_REASON = "suggested by adjust"


@dataclass(frozen=True)
class Remedy:
    cause: str
    words: str
    edits: tuple[Edit, ...] = ()


@dataclass(frozen=True)
class Remedies:
    network: Network

    def of(self, mistake: Mistake, runs: pl.DataFrame, size_m: float) -> Remedy:
        """`runs` are those that hold the mistake."""
        names, left = self.network.names, f"{abs(mistake.left_m) * 1000:.1f} mm"
        if mistake.node is not None and mistake.true_node is not None:
            old, new = names[mistake.node], names[mistake.true_node]
            start, end = runs.select("from", "to").row(0)
            began = mistake.cause == "misnamed-start"
            start, end = (new, end) if began else (start, new)
            truth = f"{'began' if began else 'ended'} at {new}"
            words = f"It probably {truth}, not {old}: as {start} → {end} it fits to {left}."
            reason = f"{truth}; {_REASON}"
            return Remedy(mistake.cause, words, self.renames(runs, old, new, reason, at_end=not began))
        if mistake.cause == "reversed-sign":
            edits = [
                edit
                for run in runs.unique(["source", "row"], maintain_order=True).to_dicts()
                for edit in self._reversal(run)
            ]
            words = f"Its sign is probably reversed, or its ends are changed round: so it fits to {left}."
            return Remedy(mistake.cause, words, tuple(edits))
        whole = f"{size_m - mistake.left_m:+.1f} m"
        words = (
            f"That is just {whole}, to {left}: a reading or a figure was probably mistaken. "
            "Check the book; failing that, level it again."
        )
        return Remedy(
            mistake.cause, words, (self._edit("exclude", (), f"wrong by {whole}; {_REASON}", runs.row(0, named=True)),)
        )

    def renames(self, runs: pl.DataFrame, old: str, new: str, reason: str, at_end: bool = False) -> tuple[Edit, ...]:
        """One edit a visit: where a line goes on through the point, two runs share it."""
        edits: dict[tuple[int, ...], Edit] = {}
        for run in runs.to_dicts():
            arrives = run["to"] == old and (at_end or run["from"] != old)
            visit: tuple[int, ...] = (run["source"], run["row"])
            if run["line"] is not None:
                visit = (-1, run["line"], run["last_station"] + 1 if arrives else run["first_station"])
                if arrives and run["from"] == old:
                    run["row"] = self.network.checked.reduction.stations["row"][run["last_station"]]
            edits.setdefault(visit, self._edit("rename", (old, new), reason, run))
        return tuple(edits.values())

    def parting(self, name: str, runs: pl.DataFrame, true_name: str | None, above_m: float) -> Remedy:
        """These runs met another mark than the rest did."""
        unused = (f"{name}-{n}" for n in count(2) if f"{name}-{n}" not in self.network.names)
        theirs = " and ".join(runs.unique("section", maintain_order=True).select(ENDS).to_series())
        words = (
            f"The name {name} probably stands for two marks. That of {theirs} lies {abs(above_m) * 1000:.1f} mm "
            f"{'above' if above_m > 0 else 'below'} that of its other sections"
            f"{f', at the height of {true_name}' if true_name else ''}. With the two apart, the network closes."
        )
        edits = self.renames(runs, name, true_name or next(unused), f"another mark than {name}; {_REASON}")
        return Remedy("two-marks", words, edits)

    def command(self, edit: Edit) -> str:
        return command_of(edit, self.network.checked.inputs.project)

    def _reversal(self, run: Run) -> list[Edit]:
        reason = f"sign reversed; {_REASON}"
        if run["line"] is None:
            return [self._edit("reverse", (), reason, run)]
        ends_first = self._edit("rename", (run["to"], run["from"]), reason, run)
        return [ends_first, replace(ends_first, names=(run["from"], run["to"]))]

    def sight(self, place: Run) -> Remedy:
        edit = replace(self._edit("exclude", (), f"the sight does not fit; {_REASON}", place), part="reading")
        return Remedy("wrong-sight", "Check its reading and its name, or take the sight again.", (edit,))

    def _edit(self, action: str, names: tuple[str, ...], reason: str, run: Run) -> Edit:
        return Edit(action, names, reason, self._short_names[run["source"]], run["row"])

    @cached_property
    def _short_names(self) -> list[str]:
        return short_file_names(self.network.checked.files["file"].to_list())
