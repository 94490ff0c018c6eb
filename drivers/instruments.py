"""Every instrument that we can work with in the field."""

from drivers.dini.online import DINI
from drivers.leica.online import LEICA
from drivers.link.protocol import Instrument, LineSettings
from drivers.sokkia.online import SOKKIA

INSTRUMENTS = {"leica": LEICA, "dini": DINI, "sokkia": SOKKIA, "optical": Instrument(LineSettings())}
