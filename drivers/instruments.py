"""The levels that can be used in the field, by the value of --instrument."""

from drivers.dini.online import DINI
from drivers.leica.online import LEICA
from drivers.link.protocol import Instrument, LineSettings
from drivers.sokkia.online import SOKKIA

INSTRUMENTS = {"leica": LEICA, "dini": DINI, "sokkia": SOKKIA, "optical": Instrument(LineSettings())}
