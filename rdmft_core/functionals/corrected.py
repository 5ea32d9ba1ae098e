"""Corrections to Müller's exchange weight: E = E_nuc + 2 Σ nᵢ hᵢᵢ + Σ (2x Jᵢⱼ − Fᵢⱼ Kᵢⱼ), x = nᵢnⱼ.

Occupations are per spin here. The forms are those of the programs MOLGW, PyNOF and ReRDMFT.
"""

from collections.abc import Callable

import numpy as np

from ..density.jet import Jet, Occupation
from ..density.rdm import OneRDM
from ..errors import InputError
from ..numerics.arrays import Array, Matrix, Vector
from ..registry import Choice, Feature
from ..runtime.lazy import lazy
from ..system.hamiltonian import Hamiltonian
from .base import FUNCTIONALS, FunctionalType
from .general import GeneralExpansion, GeneralFunctional
from .separable import SeparableFunctional

# F from x, √x and the strong orbitals.
ExchangeWeight = Callable[[Jet, Jet, Vector], Jet]

_MOST_TERMS = 3  # Each costs an exchange build. More are slower than truncated factors.


class ExchangeWeightFunctional(GeneralFunctional):
    def __init__(
        self,
        hamiltonian: Hamiltonian,
        weight: ExchangeWeight,
        has_classes: bool = False,
        own_weight: ExchangeWeight | None = None,
    ) -> None:
        """`own_weight` takes the place of `weight` for an orbital with itself."""
        if hamiltonian.system.spin:
            raise InputError("This functional is defined only for closed shells.")
        super().__init__(hamiltonian)
        self.weight = weight
        self._own_weight = own_weight
        self.has_classes = has_classes

    def at(self, rdm: OneRDM) -> "ExchangeWeightExpansion":
        return ExchangeWeightExpansion(self, rdm)

    def coefficients(self, strong: Vector, *occupations: Occupation) -> tuple[Jet, Jet]:
        p, q = occupations
        arguments = p * q, p**0.5 * q**0.5, strong
        exchange = self.weight(*arguments)
        if self._own_weight:
            unit = np.eye(self.size)
            exchange = unit * self._own_weight(*arguments) + (1 - unit) * exchange
        return 2 * p * q, exchange


class ExchangeWeightExpansion(GeneralExpansion):
    """If F = Σ ± v vᵀ but for its diagonal, an exact product needs only a K for each v."""

    functional: ExchangeWeightFunctional

    @lazy
    def _terms(self) -> tuple[Vector, Matrix]:
        """The eigenvalues of F with the diagonal of `weight`, and its eigenvectors as rows."""
        p, q = self._occupations()
        weight = self.functional.weight(p * q, p**0.5 * q**0.5, self._strong)
        values, vectors = np.linalg.eigh(weight.value)
        is_needed = abs(values) > 1e-14 * abs(values).max()
        return values[is_needed], vectors.T[is_needed]

    @lazy
    def _own_fields(self) -> Array:
        """Each orbital's response to its own change, through the rest of F's diagonal."""
        values, vectors = self._terms
        rest = self.weights[1].diagonal() - values @ vectors**2
        return np.asarray(2 * rest[:, None, None] * (self._coulomb + self._exchange))

    def _exact_response(self, rotation: Matrix) -> Matrix:
        values, vectors = self._terms
        if len(values) > _MOST_TERMS:
            return super()._exact_response(rotation)
        (orbitals,) = self.rdm.orbitals
        occupations = self.rdm.occupations
        halves = orbitals @ (rotation * np.vstack([occupations, vectors])[:, None]) @ orbitals.T
        density, *exchanged = halves + halves.mT
        built = self.functional.hamiltonian.integrals.builds(density, exchanged)
        fields = orbitals.T @ np.array(built) @ orbitals
        felt = np.vstack([occupations, -2 * values[:, None] * vectors])
        own = (self._own_fields @ rotation.T[:, :, None])[:, :, 0].T
        return np.asarray(np.einsum("tap,tp->ap", fields, felt) - own)

    def truncated_product(self, tolerance: float) -> Callable[[Vector], Vector]:
        integrals = self.functional.hamiltonian.integrals
        if not integrals.has_rough_copy and len(self._terms[0]) <= _MOST_TERMS:
            return self.product
        return super().truncated_product(tolerance)


def hartree_fock(x: Jet, root: Jet, strong: Vector) -> Jet:
    return x


def muller(x: Jet, root: Jet, strong: Vector) -> Jet:
    return root


def bbc1(x: Jet, root: Jet, strong: Vector) -> Jet:
    return root * np.where(np.outer(~strong, ~strong), -1.0, 1.0)


def bbc2(x: Jet, root: Jet, strong: Vector) -> Jet:
    both: Matrix = 1.0 * np.outer(strong, strong)
    return x * both + bbc1(x, root, strong) * (1 - both)


def marques_lathiotakis(x: Jet, root: Jet, strong: Vector) -> Jet:
    return x * (126.3101 + 2213.33 * x) / (1 + 2338.64 * x)


def marques_lathiotakis_sic(x: Jet, root: Jet, strong: Vector) -> Jet:
    return x * (1298.78 + 35114.4 * x) / (1 + 36412.2 * x)


def _general(
    name: str,
    label: str,
    summary: str,
    formula: str,
    weight: ExchangeWeight,
    own_weight: ExchangeWeight | None = None,
    classes: bool = False,
) -> Choice[FunctionalType]:
    return Choice(
        name,
        label,
        summary,
        lambda h, settings: ExchangeWeightFunctional(h, weight, classes, own_weight),
        provides=(Feature.ONE_TRACE,),
        formula=formula,
    )


# These two are sums of separable terms, which keeps the cost of Müller's method.
_CA = (lambda n: n, lambda n: n**0.5 * (1 - n) ** 0.5)
_CGA = (lambda n: 0.5**0.5 * n, lambda n: n**0.5 * (1 - n / 2) ** 0.5)

FUNCTIONALS.add(
    _general(
        "gu",
        "Goedecker-Umrigar",
        "Müller without self-interaction. Good near equilibrium only.",
        "Fᵢⱼ = √(pᵢpⱼ); Fᵢᵢ = pᵢ²; p = n/2",
        muller,
        own_weight=hartree_fock,
    ),
    _general(
        "bbc1",
        "BBC1",
        "Removes part of Müller's overcorrelation, and still breaks bonds.",
        "Fᵢⱼ = √(pᵢpⱼ), negated between two weak orbitals; p = n/2",
        bbc1,
        own_weight=muller,
        classes=True,
    ),
    _general(
        "bbc2",
        "BBC2",
        "Removes more of it: better for many electrons.",
        "As BBC1, but Fᵢⱼ = pᵢpⱼ between two strong orbitals; p = n/2",
        bbc2,
        own_weight=muller,
        classes=True,
    ),
    Choice(
        "ca",
        "Csányi-Arias",
        "Treats particles and holes alike. Little correlation at equilibrium.",
        lambda h, settings: SeparableFunctional(h, _CA),
        provides=(Feature.SEPARABLE, Feature.ONE_TRACE),
        formula="Fᵢⱼ = pᵢpⱼ + √(pᵢpⱼ (1−pᵢ)(1−pⱼ)); p = n/2",
    ),
    Choice(
        "cga",
        "Csányi-Goedecker-Arias",
        "Made for the electron gas; milder than Müller.",
        lambda h, settings: SeparableFunctional(h, _CGA),
        provides=(Feature.SEPARABLE, Feature.ONE_TRACE, Feature.BUDGETED),
        formula="Fᵢⱼ = ½ [pᵢpⱼ + √(pᵢpⱼ (2−pᵢ)(2−pⱼ))]; p = n/2",
    ),
    _general(
        "ml",
        "Marques-Lathiotakis",
        "Fitted to correlation energies at equilibrium.",
        "F = x (126.3101 + 2213.33 x) / (1 + 2338.64 x), x = pᵢpⱼ; p = n/2",
        marques_lathiotakis,
    ),
    _general(
        "ml-sic",
        "ML, no self-interaction",
        "The same fit, made without self-interaction.",
        "F = x (1298.78 + 35114.4 x) / (1 + 36412.2 x); Fᵢᵢ = pᵢ²; p = n/2",
        marques_lathiotakis_sic,
        own_weight=hartree_fock,
    ),
)
