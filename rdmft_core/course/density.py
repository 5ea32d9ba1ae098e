"""Exercises on density matrices and functionals: notebooks 1, 2 and 6."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from ..driver.solve import solve
from ..geometry.scan import stretched
from ..numerics.arrays import Matrix, Vector
from ..result import Result
from ..settings import Settings
from ..system.molecule import molecule
from .ingredients import orbital_integrals, reference_occupations, two_electron_state
from .marking import Wrong, add_exercise, call, compare, numbers


def _hydrogen_density(name: str = "H2") -> Matrix:
    state = two_electron_state(molecule(name))[0]
    return np.asarray(2 * state @ state.T)


@add_exercise("density matrix", cases=[("H2",), ("H2-stretched",)])
def _density_matrix(answer: Any, name: str) -> str:
    state = two_electron_state(molecule(name))[0]
    right = 2 * state @ state.T
    slips = {
        "Its trace is 1, but there are two electrons.": right / 2,
        "`*` multiplies entry by entry. The sum over k is a matrix product: use `@`.": 2 * state**2,
    }
    compare(call(answer, state), right, "Sum C_pk C_qk over k, and count both electrons.", slips)
    return "That is γ. Its trace is 2, the number of electrons."


@add_exercise("natural occupations", cases=[("H2",), ("H2-stretched",)])
def _natural_occupations(answer: Any, name: str) -> str:
    density = _hydrogen_density(name)
    right = np.linalg.eigvalsh(density)[::-1]
    slips = {
        "These are the eigenvalues, but the largest should come first.": right[::-1],
        "That is the diagonal of γ. Diagonalise it first.": density.diagonal(),
        "That is the sorted diagonal of γ. Diagonalise it first.": np.sort(density.diagonal())[
            ::-1
        ],
    }
    compare(call(answer, density), right, "Try np.linalg.eigvalsh, and sort its result.", slips)
    return f"For H₂ they begin {right[0]:.4f}, {right[1]:.4f}, {right[2]:.4f}."


@add_exercise("representable")
def _representable(answer: Any) -> str:
    cases = [
        (np.diag([1.5, 0.5]), 2, True, "occupations of 1.5 and 0.5 are allowed"),
        (np.ones((2, 2)), 2, True, "occupations of exactly 2 and 0 are allowed"),
        (_hydrogen_density(), 2, True, "the FCI matrix is allowed; leave room for round-off"),
        (np.diag([2.0, 1.5, 0.5]), 4, True, "the trace should be `electrons`, which is 4 here"),
        (np.diag([2 + 1e-11, 0]), 2, True, "allow for round-off above 2, and in the trace"),
        (np.diag([1, 1, -1e-11]), 2, True, "allow for round-off below 0, and in the trace"),
        (np.array([[1, 1e-12], [0, 1]]), 2, True, "allow for round-off in the symmetry"),
        (np.diag([1.5, 1.0]), 2, False, "a trace of 2.5 is not 2 electrons"),
        (np.diag([1.0, 0.5]), 2, False, "a trace can also be too small"),
        (np.diag([1.0, 1.001]), 2, False, "a trace that is off by 1e-3 is no round-off"),
        (np.diag([2.5, 1.5]), 4, False, "no orbital holds 2.5 electrons"),
        (np.diag([1.2, 1.2, -0.4]), 2, False, "no occupation is negative"),
        (np.array([[1, 1.5], [1.5, 1]]), 2, False, "a fine diagonal can hide bad eigenvalues"),
        (np.array([[1, 0.3], [-0.3, 1]]), 2, False, "γ must be symmetric"),
    ]
    for matrix, electrons, right, why in cases:
        if numbers(call(answer, matrix, electrons), ()) != right:
            raise Wrong(f"It should be {right} for one of the test matrices: {why}.")
    return f"Right on all {len(cases)} test matrices."


@add_exercise("muller energy", cases=[("LiH",), ("H2",)])
def _muller_energy(answer: Any, name: str) -> str:
    result = solve(mol := molecule(name, basis="6-31g"))
    n = result.occupations
    (core, coulomb, exchange) = orbital_integrals(mol, result.orbitals)
    right = result.energy - result.molecule.energy_nuc()
    swap = np.sqrt(n) @ exchange @ np.sqrt(n) / 2
    slips = {
        "The Hartree term needs its ½.": right + n @ coulomb @ n / 2,
        "The exchange term needs its ½.": right - swap,
        "The exchange term is subtracted.": right + 2 * swap,
        "That is Hartree-Fock's exchange. Müller's has √(nᵢnⱼ).": right
        + swap
        - n @ exchange @ n / 4,
        "Keep the terms with i = j.": right - (n**2 - n) @ coulomb.diagonal() / 2,
    }
    hint = "A double sum Σ aᵢ Mᵢⱼ aⱼ is `a @ M @ a`. Check each of the three terms."
    compare(call(answer, n, core, coulomb, exchange), right, hint, slips)
    return "For LiH, which you had not seen, it equals the energy from `solve` within 1e-8 Eh."


@add_exercise("promoted electrons")
def _promoted(answer: Any) -> str:
    water = molecule("H2O")
    ours = solve(water).occupations[5:].sum()
    best = reference_occupations(water)[5:].sum()
    slips = {"Divide Müller's sum by CCSD's, not the other way.": best / ours}
    hint = "Sum each list without its first five entries, as in `[5:]`, and divide."
    rounded = round(ours / best)  # The question asks how many times, so that will do.
    if numbers(answer, ()) != rounded:
        compare(answer, ours / best, hint, slips, 0.1)
    return f"Müller promotes {ours:.2f} electrons, and CCSD {best:.2f}."


@add_exercise("two configurations", cases=[(3.0,), (1.2,)])
def _two_configurations(answer: Any, distance: float) -> str:
    mol = stretched(molecule("H2", basis="sto-3g"), (1, 2), distance)
    state, orbitals, energy = two_electron_state(mol)
    core, coulomb, exchange = orbital_integrals(mol, orbitals)
    n = 2 * state.diagonal() ** 2
    right = energy - mol.energy_nuc()
    mixing = np.sqrt(n.prod()) * exchange[0, 1]
    slips = {
        "The last term lowers the energy: check its sign.": right + 2 * mixing,
        "The last term is 2 cos θ sin θ K, which is √(n₁n₂) K with no ½.": right + mixing / 2,
        "Each Jᵢᵢ has the weight nᵢ/2.": right + n @ coulomb.diagonal() / 2,
    }
    hint = "Put cos²θ = n₁/2 and sin²θ = n₂/2 into E(θ)."
    compare(call(answer, n, core, coulomb, exchange), right, hint, slips)
    return "At the FCI occupations it gives the FCI energy: this functional is exact."


@add_exercise("ionic weight")
def _ionic_weight(answer: Any) -> str:
    firsts = np.array([2.0, 1.7, 1.0])
    cosines = np.sqrt(firsts / 2)
    sines = np.sqrt(1 - firsts / 2)
    right = (cosines - sines) ** 2 / 2
    slips = {
        "That is for one atom. Both electrons can be on either.": right / 2,
        "That is the covalent weight, the rest.": 1 - right,
    }
    given = [numbers(call(answer, float(first)), ()) for first in firsts]
    compare(given, right, "Square the two ionic amplitudes and add them. n₁ = 2 gives ½.", slips)
    return "It falls from ½ at n₁ = 2 to zero at n₁ = 1."


def _hydrogen(distance: float, **settings: Any) -> tuple[Result, float]:
    mol = stretched(molecule("H2"), (1, 2), distance)
    return solve(mol, Settings(**settings)), two_electron_state(mol)[2]


@add_exercise("muller error")
def _muller_error(answer: Any) -> str:
    result, exact = _hydrogen(5.0)
    right = 1e3 * (result.energy - exact)
    slips = {"Subtract FCI from Müller.": -right, "Give it in mEh: multiply by 1000.": right / 1e3}
    compare(answer, right, "Take the last row of `curves`.", slips, 0.6)
    return f"Müller lies {-right:.0f} mEh too low, even with the atoms far apart."


@add_exercise("fitted power")
def _fitted_power(answer: Any) -> str:
    alpha = float(numbers(answer, ()))
    if not 0.5 <= alpha <= 1:
        raise Wrong("α lies between 0.5, which is Müller, and 1, which is Hartree-Fock.")
    result, exact = _hydrogen(0.74, functional="power", alpha=alpha)
    error = 1e3 * (result.energy - exact)
    if abs(error) > 2:
        raise Wrong(
            f"That is {error:+.1f} mEh from FCI. Try a {'smaller' if error > 0 else 'larger'} α."
        )
    return f"It is {error:+.1f} mEh from FCI."


add_exercise(
    "fractional occupations",
    "b",
    choices={
        "a": "Water has no nearly degenerate orbitals, and CCSD gives that orbital almost 2.",
        "b": "Only an independent method can tell correlation from a functional's own error.",
        "c": "The run converged, and Müller has just one minimum: that is its true answer.",
    },
)


@add_exercise("mixed weight", cases=[(0.75, 0.3, 0.8), (0.1, 0.6, 0.05)])
def _mixed_weight(answer: Any, m: float, p: float, q: float) -> str:
    weights = call(answer, m)
    if not isinstance(weights, list | tuple):
        raise Wrong("Return a list of two functions, such as [lambda p: ..., lambda p: ...].")
    given = sum(numbers(call(f, p), ()) * numbers(call(f, q), ()) for f in weights)
    slips = {
        "Each f appears twice in F, so it carries the root of its share.": (
            m**2 * (p * q) ** 0.5 + (1 - m) ** 2 * p * q
        ),
        "The shares are the wrong way round.": (1 - m) * (p * q) ** 0.5 + m * p * q,
    }
    right = m * (p * q) ** 0.5 + (1 - m) * p * q
    compare(given, right, "Σ f(pᵢ) f(pⱼ) should be m √(pᵢpⱼ) + (1 − m) pᵢpⱼ.", slips)
    return "These two terms sum to the mixture."


@add_exercise(
    "sum rule", cases=[(np.array([1.8, 1.3, 0.8, 0.1]), 0.75), (np.array([1.2, 0.7, 0.1]), 0.2)]
)
def _sum_rule(answer: Any, n: Vector, share: float) -> str:
    right = 2 * np.sum(share * n / 2 + (1 - share) * n**2 / 4) / n.sum()
    slips = {
        "Divide by the number of electrons.": right * n.sum(),
        "Remember that p = n/2.": np.sum(share * n + (1 - share) * n**2) / n.sum(),
    }
    compare(call(answer, n, share), right, "Fᵢᵢ = m pᵢ + (1 − m) pᵢ², with p = n/2.", slips)
    return "It is 1 only for m = 1, or for occupations of 0 and 2."


@add_exercise("csanyi-arias", cases=[(0.3, 0.8), (0.6, 0.05)])
def _csanyi_arias(answer: Any, p: float, q: float) -> str:
    if not isinstance(answer, list | tuple):
        raise Wrong("Give a list of functions of p.")
    given = sum(numbers(call(f, p), ()) * numbers(call(f, q), ()) for f in answer)
    right = p * q + (p * q * (1 - p) * (1 - q)) ** 0.5
    compare(given, right, "F has two terms. Write each as f(pᵢ) f(pⱼ).")
    return "That is the Csányi-Arias weight."


@add_exercise(
    "self-interaction", cases=[(np.array([0.9, 0.6, 0.3]), 0.25), (np.array([0.8, 0.5, 0.5]), 0.9)]
)
def _self_interaction(answer: Any, p: Vector, s: float) -> str:
    index = np.arange(len(p))
    i = SimpleNamespace(p=p[:, None], index=index[:, None])
    j = SimpleNamespace(p=p[None], index=index[None])
    muller, product = np.sqrt(np.outer(p, p)), np.outer(p, p)
    change = product - muller
    is_diagonal = np.eye(len(p))
    slips = {
        "Change only the diagonal, where `i.index == j.index`.": muller + s * change,
        "The shares are the wrong way round.": muller + (1 - s) * is_diagonal * change,
        "Two orbitals may have the same p: compare their `index`.": (
            muller + s * (i.p == j.p) * change
        ),
    }
    right = muller + s * is_diagonal * change
    hint = "Use np.where to choose (1 − s) p + s p² on the diagonal, and √(pᵢpⱼ) elsewhere."
    compare(call(answer, i, j, s), right, hint, slips)
    return "That is Müller at s = 0, and Goedecker-Umrigar at s = 1."
