import pytest

from tests.live.rig import Cable, Process


@pytest.fixture
def start(tmp_path):
    started = []

    def start_command(*arguments):
        started.append(Process(*arguments, cwd=tmp_path))
        return started[-1]

    yield start_command
    for process in started:
        process.close()


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "day.journal"


@pytest.fixture
def live(start, journal):
    """Start `live`, and wait until it listens."""

    def start_live(port, instrument, *arguments):
        process = start(
            "live", *(["--port", port] if port else []), "--instrument", instrument, "--journal", journal, *arguments
        )
        process.expect(journal.name)
        return process

    return start_live


@pytest.fixture
def level(start):
    """Start a virtual level, and return its port."""
    return lambda instrument, *arguments: start(
        "simulate", "level", "--instrument", instrument, "--interval", 0, *arguments
    ).expect()


@pytest.fixture
def cable():
    cable = Cable()
    yield cable
    cable.close()
