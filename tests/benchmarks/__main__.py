"""Run the benchmarks: python -m tests.benchmarks [check] [network] [import] [live]"""

import sys
import tempfile
from importlib import import_module
from pathlib import Path

MODULES = {"check": "check_speed", "network": "network_speed", "import": "import_speed", "live": "live_latency"}

if __name__ == "__main__":
    # The field loop is timed on a pseudo-terminal, which Windows lacks.
    names = sys.argv[1:] or [name for name in MODULES if name != "live" or sys.platform != "win32"]
    if not set(names) <= set(MODULES):
        sys.exit(__doc__)
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            import_module(f"tests.benchmarks.{MODULES[name]}").main(Path(folder))
