import numpy as np
import pytest

from mpisgi.storage.history import HistoryWriter, read_history


@pytest.fixture
def path(tmp_path):
    """A history of three rows, and the start of a fourth."""
    path = tmp_path / "history.csv"
    writer = HistoryWriter(path, ["time_yr", "step", "dt_yr", "energy"])
    for step in (0, 16, 32):
        writer.add(step / 3, step, 0.1, -np.pi * 1e40)
        writer.flush()
    with path.open("a") as file:
        file.write("16,4")
    return path


def test_numbers_come_back_to_the_bit_without_the_unfinished_row(path):
    history = read_history(path)
    assert list(history["time_yr"]) == [0, 16 / 3, 32 / 3]
    assert list(history["energy"]) == [-np.pi * 1e40] * 3
