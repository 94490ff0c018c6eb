"""The inputs of other adjustment programs: their height differences, their weights and their control."""

from collections.abc import Callable, Sequence

from drivers.options import ReadOptions
from drivers.programs import cosa, gama, starnet
from drivers.schema import Batch
from drivers.text import Text

READERS: list[tuple[str, Callable[[str], object], Callable[[Sequence[Text], ReadOptions], Batch]]] = [
    ("gama-local XML", gama.recognise, gama.read),
    ("STAR*NET", starnet.recognise, starnet.read),
    ("COSA", cosa.recognise, cosa.read),
]
