import numpy as np
import pytest


@pytest.fixture(scope="session")
def counts():
    """Four seconds of something like an ECG at 250 Hz, in counts of 5 µV."""
    n = np.arange(1000)
    beats = 220 * np.exp(-(((n % 200 - 60) / 3) ** 2)) + 40 * np.exp(-(((n % 200 - 130) / 14) ** 2))
    signal = np.rint(beats - 25 + np.random.default_rng(1).normal(0, 4, len(n))).astype(np.int64)
    signal.flags.writeable = False
    return signal


@pytest.fixture(scope="session")
def other(counts):
    """A second lead: smaller, and with noise of its own."""
    return -counts // 2 + np.random.default_rng(2).integers(-3, 4, len(counts))


@pytest.fixture
def opened(tmp_path):
    """Write lines to a file, and open it with these hints."""
    from nanoecg.records import Hints, open_source

    def opener(lines, name="log.txt", end="\n", **hints):
        (tmp_path / name).write_text("\n".join(lines) + end, encoding="utf-8")
        return open_source(tmp_path / name, Hints(**hints))

    return opener
