"""What the results of `loops` and `adjust` share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import polars as pl

from fieldbook.model.findings import exit_status_of
from fieldbook.network.network import Network
from fieldbook.pipeline.result import CheckResult


@dataclass(frozen=True, repr=False)
class NetworkResult(ABC):
    network: Network

    @property
    @abstractmethod
    def findings(self) -> pl.DataFrame: ...

    @property
    def checked(self) -> CheckResult:
        return self.network.checked

    @property
    def exit_status(self) -> int:
        """As for `check`; and 1 too if a loop or tie fails, a blunder stands out or no height could be given."""
        return exit_status_of(self.findings)

    @property
    def height_system(self) -> str:
        return self.network.request.system
