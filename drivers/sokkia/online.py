"""The Sokkia SDL30 and SDL50 on a serial link, in trigger mode."""

import re

from drivers.link.protocol import Failure, Instrument, LineSettings, Measurement, Remote
from drivers.options import ReadOptions

# The manual shows signs, zero padding and a space that the instrument does not send.
_MEASURED = re.compile(r"LM +([+-]?) *(\d+\.\d+), *\+? *(\d+\.\d+)")
_ERROR = re.compile(r"LM +E(\d{3})")


def _parse_reply(row: str, options: ReadOptions) -> Measurement | Failure | None:
    row = row.strip()
    if measured := _MEASURED.fullmatch(row):
        return Measurement(float(measured[1] + measured[2]), float(measured[3]))
    if error := _ERROR.fullmatch(row):
        if 410 <= int(error[1]) <= 429:
            advice = "It could not read the staff. Check the aim, the focus and the light."
        else:
            advice = "That is a fault in the level. Switch it off and on, and stay on its status screen."
        return Failure(f"The level reports E{error[1]}. {advice}")
    return Failure(f'The reply "{row[:40]}" cannot be used.') if row.startswith("LM ") else None


# LXa selects single measurements. In repeat mode, a reading of one staff could be taken for the next staff.
SOKKIA = Instrument(LineSettings(baud=1200), Remote(b"LM\r", _parse_reply, b"LT\r", wake=b"LXa\r", wake_wait_s=0.2))
