import pytest

from hpcinv.rock.elastic import elastic_properties
from hpcinv.rock.fluids import PoreFluids
from hpcinv.rock.solid import RockModel

# Change to the base rock, then the impedance changes of Dong's Tables 3.6 and 3.8.
TABLES = [
    ({}, 251978, -526631),
    ({"shaliness": 0.0}, 242795, -502306),
    ({"shaliness": 0.4}, 265121, -562770),
    ({"clay_modulus": 1e10}, 249037, -528152),
    ({"clay_modulus": 3e10}, 252823, -525463),
    ({"sand_modulus": 2.8e10}, 247481, -528241),
    ({"sand_modulus": 4.8e10}, 253692, -523081),
]


def impedance(rock, sw, sg):
    return float(elastic_properties(rock, 0.2, 3e7, sw, sg, PoreFluids()).p_impedance.value)


def test_base_impedance():
    assert impedance(RockModel(), 0.2, 0.0) == pytest.approx(7.004e6, rel=1e-4)


@pytest.mark.parametrize(("changes", "waterflood", "solution_gas"), TABLES)
def test_impedance_changes(changes, waterflood, solution_gas):
    rock = RockModel(**changes)
    base = impedance(rock, 0.2, 0.0)
    assert impedance(rock, 0.6, 0.0) - base == pytest.approx(waterflood, rel=1e-3)
    assert impedance(rock, 0.2, 0.5) - base == pytest.approx(solution_gas, rel=1e-3)
