"""`fieldbook ports`."""

import json
import sys

from fieldbook.cli import options


def run(as_json: options.Json = False) -> None:
    """List this computer's serial ports."""
    from drivers.link.port import ports

    found = ports()
    if as_json:
        print(json.dumps({"ports": found, "findings": []}))
        return
    for port in found:
        print(f"{port['port']:<16}{port['description'] or ''}".rstrip())
    if not found:
        print("No serial port was found. Plug in the cable and install its driver, or pair the level.", file=sys.stderr)
