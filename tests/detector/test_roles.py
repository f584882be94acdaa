import numpy as np
import pytest

from yasa_spark._detector.roles import Role, parts_of, role_of

CASES = {
    Role.WEATHER: ["Amb_Temp_Avg", "TT-001 air temperature", "Temperatura ambiente", "Amb_WindSpeed", "fluid_methane"],
    Role.SETTING: ["Bearing temp SP", "FCV-203", "Abertura da válvula", "Blds_PitchAngle", "cooling water flow"],
    Role.LOAD: ["Gen_RPM_Avg", "Rotação", "FT-1201", "motorCurrent", "Plant/Compressor/Power/PV"],
    Role.UNKNOWN: ["N017", "T30", "PT-101", "discharge pressure", "Power Plant/K-101/x7", "ZT-108 axial position"],
    Role.PROCESS: ["discharge temperature", "Temperatura de sucção", "Temperature", "filter dp", "ras_ph"],
    Role.HEAT: [
        "Gen_Bear2_Temp_Avg",
        "TE-4410A",
        "Temperatura do mancal",
        "power turbine bearing temp",
        "cooling air temp",
    ],
    Role.VIBRATION: ["VT-301X", "Vibração radial", "B1_rms", "high speed shaft vib"],
}


@pytest.mark.parametrize(("name", "role"), [(name, role) for role, names in CASES.items() for name in names])
def test_a_name_gives_a_role(name, role):
    assert role_of(name) == role


def test_a_unit_counts_where_the_words_say_nothing():
    assert [role_of("K-101 DE", unit) for unit in ("mm/s", "°C", "rpm", "bar")] == [
        Role.VIBRATION,
        Role.HEAT,
        Role.LOAD,
        Role.UNKNOWN,
    ]
    assert role_of("axial position", "µm") == Role.UNKNOWN


def test_only_numbered_temperatures_of_one_part_share_a_part():
    names = ["Gen_Phase1_Temp", "Gen_Phase2_Temp", "Gear_Oil_Temp", "TT-101", "TT-102", "line flow 1", "line flow 2"]
    assert parts_of(names, np.array([role_of(name) for name in names]), [None] * 7).tolist() == [0, 0, 1, 2, 3, 4, 5]


def test_a_temperature_with_one_word_for_a_name_is_heat_if_that_names_a_part():
    assert [role_of(name, "°C") for name in ("bearing", "Mancal", "T5")] == [Role.HEAT, Role.HEAT, Role.PROCESS]
