"""`check` meets wrong answers with a hint, and never with an exception."""

import numpy as np
import pytest

from rdmft_core import InputError, Settings, molecule
from rdmft_core.course import check
from rdmft_core.course.marking import EXERCISES
from rdmft_core.diagnostics.landscape import energy_landscape


@pytest.mark.parametrize("name", EXERCISES)
def test_nonsense_is_marked_wrong(name, capsys):
    for answer in ("nonsense", lambda *_: 1 / 0 if name < "m" else np.full(7, 3.0)):
        check(name, answer)
        assert capsys.readouterr().out.startswith("✗")


def test_a_mistyped_exercise_is_pointed_out():
    with pytest.raises(InputError, match="newton step"):
        check("Newton", 1)


def test_the_landscapes_stars_are_at_its_lowest_points():
    found = energy_landscape(molecule("H2", basis="sto-3g"), {"run": Settings(hessian="exact")})
    assert len(found.minima) == 3 and found.energies.min() > found.lowest - 1e-8
    for angle, x in found.minima:
        cell = abs(found.variables - x).argmin(), abs(found.rotations - angle).argmin()
        assert found.energies[cell] < found.lowest + 2e-3
