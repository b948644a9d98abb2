"""Values that no ground can have are refused, and the most extreme real ones are not."""

import pytest

import bayes_soil as bs

CLAY = {"RR": 0.02, "CR": 0.2, "C_alpha": 0.01, "OCR": 1.3}
INDICES = {"Cr": 1.0, "Cc": 12.0, "C_alpha_e": 0.7, "e0": 20, "OCR": 1.3}


def layer(**keys):
    return bs.Layer(**{"thickness": 2, "law": "isotache", "parameters": CLAY} | keys)


@pytest.mark.parametrize(
    ("keys", "option"),
    [
        ({"unit_weight": "1500 kN/m^3"}, "unit_weight"),
        ({"unit_weight": ["150 kN/m^3", "170 kN/m^3"]}, "unit_weight"),
        ({"unsaturated_unit_weight": "1500 kN/m^3"}, "unsaturated_unit_weight"),
        ({"density": 15000}, "density"),
        ({"thickness": "400 km"}, "thickness"),
        ({"head": "-1e300 m"}, "head"),
        ({"parameters": CLAY | {"CR": 20}}, "parameters.CR"),
        ({"parameters": INDICES | {"e0": 2}}, "parameters.Cc"),
        ({"parameters": INDICES | {"e0": 150}}, "parameters.e0"),
        ({"law": "isotache-abc", "parameters": {"a": 0.01, "b": 12, "c": 0.01, "OCR": 2}}, "parameters.b"),
    ],
)
def test_an_impossible_layer_is_refused(keys, option):
    with pytest.raises(bs.InputError) as refused:
        layer(**keys)
    assert refused.value.notice.option == option and refused.value.notice.code.endswith(".out-of-range")


@pytest.mark.parametrize("key", ["unit_weight", "saturated_unit_weight"])
def test_an_impossible_fill_is_refused(key):
    with pytest.raises(bs.InputError, match=f"{key} is 1800 kN/m³"):
        bs.SurfaceLoad(**{"thickness": 2, "unit_weight": 18e3, key: "1800 kN/m^3"})


def test_a_steep_draw_from_a_prior_can_still_be_simulated():
    values = {"RR": 0.1, "CR": 1.2, "C_alpha": 0.01, "sigma_p": 30e3, "sigma_0": 20e3, "cv": 1e-7}
    record = bs.simulate("isotache", values, load="40 kPa", duration="1 d", readings=12, height="20 mm")
    assert 0.1 < record.strain[-1] < 0.3


def test_wet_peat_heavy_tailings_and_foam_are_taken():
    assert layer(parameters=INDICES).parameters["Cc"].low == 12
    assert layer(unit_weight="35 kN/m^3").unit_weight == 35e3
    assert bs.SurfaceLoad(thickness=2, unit_weight="0.2 kN/m^3").unit_weight == 200


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({}, True),
        ({"name": "sand with clay"}, True),
        ({"name": "sand", "kind": "clay"}, True),
        ({"name": "sand"}, False),
        ({"name": "clay"}, False),
        ({"kind": "peat"}, False),
    ],
)
def test_a_clay_that_may_be_meant_as_sand_is_told(keys, told):
    notes = bs.Layer(thickness=2, water_content=0.3, drainage="instant", **keys).notes
    assert ("soil.taken-as-clay" in [note.code for note in notes]) == told
