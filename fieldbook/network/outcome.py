"""What the results of `loops` and `adjust` share."""

from dataclasses import dataclass

from fieldbook.model.findings import WithFindings
from fieldbook.network.network import Network
from fieldbook.pipeline.result import CheckResult


@dataclass(frozen=True, repr=False)
class NetworkResult(WithFindings):
    network: Network

    @property
    def checked(self) -> CheckResult:
        return self.network.checked

    @property
    def height_system(self) -> str:
        return self.network.request.system
