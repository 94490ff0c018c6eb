"""The edits that would correct a mistake. They are only offered, and nothing is applied here."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any

import polars as pl

from fieldbook.model.edits import Edit, command_of, short_file_names
from fieldbook.network.blunders.mistakes import ROUND_SIZES_M, Mistake
from fieldbook.network.network import Network

Run = dict[str, Any]  # a row of the runs


@dataclass(frozen=True)
class Remedy:
    """A likely cause of a blunder, the figures for its words in the catalogue, and the edits that would correct it."""

    cause: str
    figures: dict[str, Any] = field(default_factory=dict)
    edits: tuple[Edit, ...] = ()

    @property
    def is_round(self) -> bool:
        """Return whether the cause is an error of whole metres or decimetres."""
        return self.cause in ROUND_SIZES_M


@dataclass(frozen=True)
class Remedies:
    """The remedies for the mistakes in one network."""

    network: Network

    def for_mistake(self, mistake: Mistake, runs: pl.DataFrame, size_m: float) -> Remedy:
        """Return the remedy for a mistake that makes these runs wrong by `size_m`."""
        figures: dict[str, Any] = {"left_mm": abs(mistake.left_m) * 1000}
        if mistake.node is not None and mistake.true_node is not None:
            old, new = self.network.names[mistake.node], self.network.names[mistake.true_node]
            at_end = mistake.cause == "misnamed-end"
            figures |= {"point": old, "true_point": new} | runs.select("from", "to").row(0, named=True)
            edits = self._renames(runs, old, new, f"{'ended' if at_end else 'began'} at {new}", at_end)
        elif mistake.cause == "reversed-sign":
            rows = runs.unique(["source", "row"], maintain_order=True).to_dicts()
            edits = tuple(edit for run in rows for edit in self._reversal(run))
        else:
            figures["whole_m"] = size_m - mistake.left_m
            edits = (self._edit("exclude", (), f"wrong by {figures['whole_m']:+.1f} m", runs.row(0, named=True)),)
        return Remedy(mistake.cause, figures, edits)

    def for_two_marks(self, name: str, runs: pl.DataFrame, true_name: str | None, above_m: float) -> Remedy:
        """Return the remedy for runs that met another mark of this name, which is `above_m` higher."""
        unused = (f"{name}-{n}" for n in count(2) if f"{name}-{n}" not in self.network.names)
        edits = self._renames(runs, name, true_name or next(unused), f"another mark than {name}")
        sections = runs.unique("section", maintain_order=True).select(pl.format("{} → {}", "from", "to")).to_series()
        figures = {"point": name, "true_point": true_name, "sections": sections}
        return Remedy("two-marks", figures | {"apart_mm": abs(above_m) * 1000, "is_above": bool(above_m > 0)}, edits)

    def for_sight(self, sight: Run) -> Remedy:
        """Return the remedy for a sight that does not fit."""
        edit = replace(self._edit("exclude", (), "the sight does not fit", sight), part="reading")
        return Remedy("wrong-sight", {"is_sight": True}, (edit,))

    def command(self, edit: Edit) -> str:
        """Return the command that would make the edit."""
        return command_of(edit, self.network.checked.inputs.project)

    def _renames(self, runs: pl.DataFrame, old: str, new: str, reason: str, at_end: bool = False) -> tuple[Edit, ...]:
        """Return one edit for each visit. Where a line goes on through the point, two runs share one visit."""
        edits: dict[tuple[str, int, int], Edit] = {}
        for run in runs.to_dicts():
            arrives = run["to"] == old and (at_end or run["from"] != old)
            visit = ("typed", run["source"], run["row"])
            if run["line"] is not None:
                visit = ("levelled", run["line"], run["last_station"] + 1 if arrives else run["first_station"])
                if arrives and run["from"] == old:
                    run["row"] = self.network.checked.reduction.stations.filter(station=run["last_station"])["row"][0]
            edits.setdefault(visit, self._edit("rename", (old, new), reason, run))
        return tuple(edits.values())

    def _reversal(self, run: Run) -> list[Edit]:
        """Return the edits that reverse a typed row, or that swap the ends of a levelled run."""
        if run["line"] is None:
            return [self._edit("reverse", (), "sign reversed", run)]
        swaps = ((run["to"], run["from"]), (run["from"], run["to"]))
        return [self._edit("rename", names, "sign reversed", run) for names in swaps]

    def _edit(self, action: str, names: tuple[str, ...], reason: str, run: Run) -> Edit:
        return Edit(action, names, f"{reason}; suggested by adjust", self._short_names[run["source"]], run["row"])

    @cached_property
    def _short_names(self) -> list[str]:
        return short_file_names(self.network.checked.files["file"].to_list())
