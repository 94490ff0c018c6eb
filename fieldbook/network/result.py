"""What the results of `loops` and `adjust` share."""

from dataclasses import dataclass

from fieldbook.model.findings import WithFindings
from fieldbook.network.network import Network
from fieldbook.pipeline.result import CheckResult


@dataclass(frozen=True, repr=False)
class NetworkResult(WithFindings):
    """A result that is computed from a network."""

    network: Network

    @property
    def checked(self) -> CheckResult:
        """Return the check of the same inputs, which gave each section its status."""
        return self.network.checked

    @property
    def height_system(self) -> str:
        """Return the name of the height system that all heights and differences are in."""
        return self.network.request.system
