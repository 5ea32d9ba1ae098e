"""Add a part of your own. It then appears in Settings and on the page, and reaches workers.

Adding a name again replaces it.
"""

import os
import runpy
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .analysis.taylor import TaylorOrders, random_direction, taylor_orders
from .coordinates.chart import ChartPoint
from .coordinates.own_shape import own_shape
from .density.jet import Jet, Occupation
from .driver.solve import solve  # noqa: F401  (registers the built-in choices)
from .errors import InputError, ignoring_errors, quoted, warn
from .functionals.definition import general, separable
from .functionals.formula import Formula, Term, bound, hartree, taken_by
from .functionals.own import guarded_matrix, guarded_vector
from .functionals.separable import Weight
from .hessians.damping import Move, PrefactorRule, damping_prefactor
from .hessians.own_model import ModelFunction, OwnModel
from .optimize.family import family_of
from .optimize.first_order.objective import Motionless, Objective
from .optimize.guesses import random
from .optimize.state import OptimiserState, Trial
from .registry import (
    FUNCTIONALS,
    HESSIANS,
    PARAMETRISATIONS,
    PREFACTORS,
    PROCEDURES,
    Choice,
    Entry,
    Feature,
    Registry,
)
from .runtime.arguments import checks_arguments
from .runtime.users_code import reported
from .settings import Settings
from .settings.kinds import checked_parameters
from .system.hamiltonian import Hamiltonian, System
from .system.molecule import molecule

__all__ = [
    "Move",
    "add_functional",
    "add_hessian",
    "add_optimiser",
    "add_parametrisation",
    "add_prefactor_rule",
    "check_derivatives",
    "damping_prefactor",
    "load_plugin",
]
_DIFFERENTIABLE = (
    "It gets one argument that carries its derivatives. So it can use + - * / ** and NumPy's exp, "
    "log, sqrt, sin, cos, tanh and arctan, but not the math module or comparisons."
)
_FAR_FROM_ONE = 0.2  # A fitted weight may be a little off. Taking n for p is off by far more.


def _add(registry: Registry[Entry], choice: Choice[Entry]) -> None:
    if choice.name in registry and not registry[choice.name].is_users:
        raise InputError(f"The name '{choice.name}' is built in. Choose another.")
    registry.add(replace(choice, is_users=True))


def _weight_fault(returned: object) -> str | None:
    if not isinstance(returned, Jet):
        return f"must return an expression in its argument, not {_described(returned)}"
    return "must return real weights" if np.iscomplexobj(returned.value) else None


def _shape_fault(returned: object) -> str | None:
    is_array = isinstance(returned, np.ndarray | np.floating) and returned.dtype.kind == "f"
    if is_array or isinstance(returned, Jet):
        return None
    return f"must return one occupation for each x, not {_described(returned)}"


def _prefactor_fault(returned: Any) -> str | None:
    number = np.asarray(returned)
    if number.ndim or number.dtype.kind not in "fiub" or not np.isfinite(number):
        return f"must return one number from 0 to 1, not {_described(returned)}"
    return None


def _described(value: object) -> str:
    if isinstance(value, np.ndarray) and value.ndim:
        return f"an array of shape {value.shape}"
    return quoted(value)


@checks_arguments
def add_functional(
    name: str,
    *weights: Weight,
    exchange: Term | None = None,
    coulomb: Term | None = None,
    occupation_term: Term | None = None,
    pairs: bool = False,
    parameters: Mapping[str, float] | None = None,
    summary: str = "Your own functional.",
    formula: str = "",
) -> None:
    """The functional E = E_nuc + 2 Σ pᵢ hᵢᵢ + Σ (Aᵢⱼ Jᵢⱼ − Bᵢⱼ Kᵢⱼ) + Σ g(pᵢ), where p = n/2.

    `exchange(i, j)` gives B, `coulomb(i, j)` gives A (by default 2 pᵢ pⱼ), and `occupation_term(p)`
    gives g. `i` is a column of all orbitals and `j` a row, each with `p`, `index` and `is_strong`.
    With `pairs` they are paired as in PNOF5, and also have `pair`, `pair_hole`, `is_paired` and
    `is_single`.

    `weights` f in place of `exchange` make a separable functional, B = Σ f(pᵢ) f(pⱼ).
    Each function gets those `parameters` that it names, as keywords. Derivatives follow.
    """
    defaults = checked_parameters(parameters or {})
    if bool(weights) == bool(exchange):
        raise InputError(
            "A functional needs at least one weight, such as lambda p: p**0.6, or else exchange=, "
            "but not both."
        )
    if weights and (coulomb or pairs):
        raise InputError("coulomb and pairs go with exchange=, and not with weights.")
    terms = [term for term in (*weights, exchange, coulomb, occupation_term) if term]
    for unused in defaults.keys() - {name for term in terms for name in taken_by(term, defaults)}:
        raise InputError(f"None of the functions of '{name}' takes the parameter {unused}.")

    what = f"functional '{name}'"
    g = occupation_term and guarded_vector(occupation_term, f"occupation_term of the {what}")
    if exchange:
        a = guarded_matrix(coulomb, f"coulomb of the {what}") if coulomb else hartree
        written = Formula(guarded_matrix(exchange, f"exchange of the {what}"), a, g)
        _add(FUNCTIONALS, general(name, name, summary, formula, written, pairs, defaults))
        return
    guarded = [reported(weight, what, _DIFFERENTIABLE, _weight_fault) for weight in weights]
    with ignoring_errors():  # A weight that fails is reported by the run that uses it.
        one = Occupation.in_roots(np.array([np.pi / 2]))
        full = sum(bound(f, defaults)(one).value[0] ** 2 for f in guarded)
        if abs(full - 1) > _FAR_FROM_ONE:
            warn(
                f"Two full orbitals have the exchange weight {full:.3g} in '{name}', not 1 as in "
                "Hartree-Fock. Each f takes p = n/2, from 0 to 1."
            )
    _add(FUNCTIONALS, separable(name, name, summary, formula, guarded, g, defaults))


@checks_arguments
def add_prefactor_rule(name: str, rule: PrefactorRule, summary: str = "Your own rule.") -> None:
    """A rule that takes a `Move` and returns A, from 0 to 1."""
    guarded = reported(rule, f"prefactor rule '{name}'", fault=_prefactor_fault)
    _add(PREFACTORS, Choice(name, name, summary, guarded))


@checks_arguments
def add_optimiser(
    name: str, run: Callable[[Objective], object], summary: str = "Your own optimiser."
) -> None:
    """`run(objective)` minimises in any way it likes. The name becomes a `procedure`.

    It need not return or stop: it is ended once the convergence test is met, the limit is reached,
    or it keeps asking about points that it has had.
    """
    guarded = reported(run, f"optimiser '{name}'")

    def procedure(state: OptimiserState) -> Iterator[Trial]:
        if Feature.FIXED_ORIGIN not in state.settings.features():
            raise InputError(f"'{name}' needs a parametrisation with a fixed origin, such as ebi.")
        with suppress(Motionless):  # The procedure then ends, and so the run has stalled.
            guarded(Objective(state, state.take, is_supervised=True))
        return iter(())

    _add(PROCEDURES, Choice(name, name, summary, procedure, (Feature.PARAMETRISED,)))


@checks_arguments
def add_parametrisation(
    name: str, occupation: Callable[[Any], Any], summary: str = "Your own parametrisation."
) -> None:
    """`occupation(x)` rises from 0 to 1, per spin. The trace and the derivatives follow.

    It may use arithmetic, and NumPy's or SciPy's exp, log, sqrt, sin, cos, tanh, arctan and erf.
    """
    guarded = reported(occupation, f"parametrisation '{name}'", _DIFFERENTIABLE, _shape_fault)

    def quiet(x: Any) -> Any:
        with np.errstate(over="ignore"):  # exp(−x) may overflow in its tail.
            return guarded(x)

    shape = own_shape(quiet)
    _add(PARAMETRISATIONS, Choice(name, name, summary, shape.chart, (Feature.FIXED_ORIGIN,)))


@checks_arguments
def add_hessian(name: str, model: ModelFunction, summary: str = "Your own Hessian model.") -> None:
    """`model(point, state)` returns a matrix, once for each step.

    `point` has `gradient`, `hessian()`, `cheap_hessian()`, and the last `step` and
    `gradient_change`, which are None at first. `state` is a dict that lasts until a restart.
    """
    build = partial(OwnModel, reported(model, f"Hessian model '{name}'"))
    _add(HESSIANS, Choice(name, name, summary, build, (Feature.DENSE,)))


@checks_arguments
def load_plugin(path: str | os.PathLike[str]) -> None:
    """Run a Python file that adds parts. It is code, so load only what you trust."""
    if not os.path.isfile(path):
        raise InputError(f"There is no plugin file {quoted(os.fspath(path), 200)}.")
    # Not as a module: its functions must travel to workers whole, and not by name.
    reported(runpy.run_path, "plugin")(os.fspath(path), None, "rdmft_plugin")


@checks_arguments
def check_derivatives(settings: Settings, system: System | None = None) -> TaylorOrders:
    """The Taylor test of the selected functional and parametrisation, at a random 1-RDM.

    It gives the worse of that parametrisation and the matrix-free coordinates. A Hessian model of
    your own is tested too, by its first matrix, and so passes only if that is exact.
    """
    settings.check_parameters()
    hamiltonian = Hamiltonian.of(system or molecule("LiH", basis="6-31g"))
    functional = settings.choice("functional").build(hamiltonian, settings)
    expansion = functional.at(random(functional, settings))
    chart = settings.choice("parametrisation").build(expansion)
    points = family_of(settings).test.coordinates(expansion), ChartPoint(expansion, chart)
    orders = [taylor_orders(point, random_direction(point, settings.seed)) for point in points]
    if settings.choice("hessian").is_users:
        point = points[1]
        direction = random_direction(point, settings.seed)
        image = settings.choice("hessian").build(settings).matrix(point) @ direction
        orders.append(taylor_orders(point, direction, image))
    return TaylorOrders(min(o.gradient for o in orders), min(o.hessian for o in orders))
