import pytest

from benchmarks.vcg_synthesis import frank_correlations
from host.recordings import open_recording


@pytest.mark.parametrize(
    ("name", "expected"), [("s0010_re", [0.98, 0.95, 0.73]), ("s0014lre", [0.99, 0.97, 0.79])]
)
def test_kors_follows_the_measured_frank_leads(records, name, expected):
    record = open_recording(records / "ptb" / "patient001" / f"{name}.hea")
    assert frank_correlations(record, "kors") == pytest.approx(expected, abs=0.005)
