from itertools import combinations

import numpy as np
import pytest

from host.errors import InputError
from host.recordings import Channel, Recording
from host.vcg.leads import eight_leads
from host.vcg.matrices import LEADS

LIMBS = {"I": 2, "II": 6, "III": 4, "aVR": -4, "aVL": -1, "aVF": 5}
CHEST = {f"V{number}": 10 * number for number in range(6, 0, -1)}
EXPECTED = [2, 6, 10, 20, 30, 40, 50, 60]


def leads_of(values):
    return eight_leads(Recording.from_array([[each] for each in values.values()], 500, list(values)))


@pytest.mark.parametrize("pair", list(combinations(LIMBS, 2)))
def test_any_two_limb_leads_will_do(pair):
    leads = leads_of(CHEST | {lead: LIMBS[lead] for lead in pair})
    assert leads.names == LEADS
    assert leads.physical()[:, 0] == pytest.approx(EXPECTED)
    assert len(leads.notes) == (pair != ("I", "II"))


def test_a_derived_lead_allows_for_gains_and_baselines():
    leads = leads_of({Channel("II", "mV", 2, 100): 103, Channel("III", "uV", 500, -8): 0} | CHEST)
    assert leads.physical()[:, 0] == pytest.approx(EXPECTED)
    assert leads.notes == ("derived I from II and III",)


def test_a_holter_lead_stands_in_last_and_with_a_note():
    assert "took MLII as II" in leads_of({"I": 2, "MLII": 6} | CHEST).notes[0]
    assert leads_of({"I": 2, "MLII": 99, "III": 4} | CHEST).physical()[:, 0] == pytest.approx(EXPECTED)


def test_every_missing_lead_is_named():
    with pytest.raises(InputError, match="lacks leads I, V2, V3, V4, V6:"):
        leads_of({"II": 1, "V1": 1, "V5": 1})
    assert np.array_equal(leads_of(CHEST | LIMBS).read()[:, 0], EXPECTED)
