"""Every option's default, bounds and help, declared once."""

import difflib
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import param

from .. import registry
from ..errors import InputError, quoted
from ..registry import Choice
from .kinds import Count, Named, Quantity, Switch

# What a setting or a choice can need, in the words that finish "... applies only to".
FEATURES = {
    "alpha": "the Power functional",
    "separable": "separable functionals, which the cheap part presumes",
    "power-family": "the Müller, Power and Hartree-Fock functionals",
    "one-trace": "functionals with a single trace constraint, not the pair functionals",
    "pairs": "the pair functionals (pnof5, pnof7, gnof)",
    "trust-region": "the trust-region procedures (one-step, two-step)",
    "dense": "the paper's Hessian modes, such as exact or cheap-bfgs, not matrix-free",
    "damped": "the cheap + BFGS modes",
    "ebi": "the EBI parametrisation",
    "alternating": "the two-step procedure",
    "shrinking": "the two-step procedure with the shrinking-step rule",
    "thermal": "the Fermi-Dirac guess, which the paper's modes start from",
    "factorised": "integrals that may be factorised (auto, cholesky)",
}

# docs/tuning.md has the evidence for "tuned".
RECIPES: dict[str, dict[str, Any]] = {
    "paper": {"hessian": "cheap-bfgs"},
    "tuned": {"hessian": "cheap-bfgs"},
}

_PROBLEM = ("functional", "alpha", "weak_orbitals", "frozen_pairs")


class Settings(param.Parameterized):
    """How to minimise the energy. Widgets, flags, URL parameters and run files derive from it."""

    functional = Named(
        "muller",
        registry.FUNCTIONALS,
        label="Functional",
        doc="The approximation to the electrons' interaction energy.",
    )
    alpha = Quantity(
        0.7,
        "alpha",
        bounds=(0, 1),
        inclusive_bounds=(False, True),
        label="Power α",
        doc="Exponent of the Power functional: 0.5 is Müller, 1 is Hartree-Fock.",
    )
    weak_orbitals = Count(
        None,
        "pairs",
        bounds=(1, 1000),
        allow_None=True,
        label="Weak orbitals a pair",
        doc="Weakly occupied orbitals in each pair. None: as many as the basis allows.",
    )
    frozen_pairs = Count(
        None,
        "pairs",
        bounds=(0, 1000),
        allow_None=True,
        label="Frozen core pairs",
        doc="Lowest pairs that stay at n = 2. None: as few as the basis allows.",
    )
    hessian = Named(
        "matrix-free",
        registry.HESSIANS,
        "trust-region",
        label="Hessian",
        doc="The curvature that shapes each step.",
    )
    epsilon = Quantity(
        1e-3,
        "damped",
        bounds=(1e-12, 100),
        allow_None=True,
        label="Damping ε",
        doc="BFGS fades in once occupation steps fall below ε. None: no damping, A = 1.",
    )
    prefactor = Named(
        "paper",
        registry.PREFACTORS,
        "damped",
        label="Prefactor rule",
        doc="How the weight A of the BFGS part follows the run.",
    )
    coupling = Switch(
        True,
        "dense",
        label="Occupation-orbital coupling",
        doc="Off sets the occupation-orbital block of the Hessian to zero.",
    )
    procedure = Named(
        "one-step",
        registry.PROCEDURES,
        label="Procedure",
        doc="Whether occupations and orbitals move together or in turn.",
    )
    parametrisation = Named(
        "ebi",
        registry.PARAMETRISATIONS,
        "dense",
        label="Parametrisation",
        doc="How occupations are kept between 0 and 2 with the right sum.",
    )
    step_solver = Named(
        "default",
        registry.STEP_SOLVERS,
        "dense",
        label="Step solver",
        doc="How the trust-region subproblem is solved.",
    )
    initial_radius = Quantity(
        1.0,
        "trust-region",
        bounds=(1e-6, 16),
        label="Initial trust radius",
        doc="The longest first step, at the start and after each restart.",
    )
    inner_rule = Named(
        "gradient",
        registry.INNER_RULES,
        "alternating",
        label="Inner stopping rule",
        doc="What ends the orbital half of a two-step macro-iteration.",
    )
    inner_tol = Quantity(
        None,
        "alternating",
        bounds=(1e-14, 1),
        allow_None=True,
        label="Inner tolerance",
        doc="Threshold of the inner rule. None: 1e-6 (gradient), 1e-4 (step), 1e-2 (shrinking).",
    )
    inner_shrink = Quantity(
        2.0,
        "shrinking",
        bounds=(1, 100),
        inclusive_bounds=(False, True),
        label="Shrink factor",
        doc="The supplement's α: the step threshold is divided by it after each macro-iteration.",
    )
    max_occupation_steps = Count(
        None,
        "alternating",
        bounds=(1, 100_000),
        allow_None=True,
        label="Occupation steps",
        doc="Cap on occupation iterations in one macro-iteration. None: no cap.",
    )
    max_orbital_steps = Count(
        None,
        "alternating",
        bounds=(1, 100_000),
        allow_None=True,
        label="Orbital steps",
        doc="Cap on orbital iterations in one macro-iteration. None: no cap.",
    )
    guess = Named("auto", registry.GUESSES, label="Guess", doc="The 1-RDM to start from.")
    beta = Quantity(
        0.6,
        "thermal",
        bounds=(1e-3, 100),
        label="Inverse temperature β",
        doc="Sharpness of the Fermi-Dirac guess, in 1/Eh.",
    )
    seed = Count(0, bounds=(0, 2**31 - 1), label="Seed", doc="Seed of the random guess and starts.")
    shake = Count(
        0,
        bounds=(0, 2**31 - 1),
        label="Shake",
        doc="Seed of a slight turn of the starting orbitals, to see how much is luck. 0: none.",
    )
    starts = Count(
        1,
        bounds=(1, 100),
        label="Starts",
        doc="Starts from different seeded guesses. The lowest minimum is kept.",
    )
    spectrum = Named(
        "off",
        registry.SPECTRA,
        label="Negative eigenvalues",
        doc="Which Hessian's negative eigenvalues are counted at each iteration.",
    )
    gradient_tol = Quantity(
        1e-5,
        bounds=(1e-14, 1),
        label="Gradient tolerance",
        doc="Converged needs a gradient norm below this.",
    )
    energy_tol = Quantity(
        1e-8,
        bounds=(1e-14, 1),
        label="Energy tolerance",
        doc="Converged also needs less than this much energy, in Eh, left to gain.",
    )
    max_iterations = Count(
        1000,
        bounds=(1, 1_000_000),
        label="Iteration limit",
        doc="The run gives up after this many iterations, rejected steps included.",
    )
    integrals = Named(
        "auto", registry.INTEGRALS, label="Integrals", doc="How two-electron integrals are held."
    )
    cholesky_tol = Quantity(
        1e-8,
        "factorised",
        bounds=(1e-12, 1e-2),
        label="Cholesky tolerance",
        doc="Largest error, in Eh, of any factorised integral.",
    )
    max_memory = Quantity(
        None,
        bounds=(0.001, 1e6),
        allow_None=True,
        label="Memory limit (GB)",
        doc="Most memory the run may plan on, in GB. None: what the machine has free.",
    )

    def __init__(self, **values: Any) -> None:
        for name in values:
            option(name)
        # NumPy scalars become plain numbers, so that settings can always be written as JSON.
        super().__init__(
            **{k: v.item() if isinstance(v, np.generic) else v for k, v in values.items()}
        )

    def __repr__(self) -> str:
        return f"Settings({', '.join(f'{k}={v!r}' for k, v in self.changed().items())})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Copies and other processes get the values alone, without the registries behind them."""
        return partial(Settings, **self.changed()), ()

    @classmethod
    def from_text(cls, texts: Mapping[str, str]) -> "Settings":
        """Settings from command-line or URL values."""
        return cls(**{name: option(name).parse(text) for name, text in texts.items()})

    @classmethod
    def named(cls, recipe: str, **values: Any) -> "Settings":
        """One of `RECIPES`, with some values changed."""
        if recipe not in RECIPES:
            raise InputError(f"Unknown recipe {quoted(recipe)}. Choose from: {', '.join(RECIPES)}.")
        return cls(**RECIPES[recipe] | values)

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in OPTIONS}

    def changed(self) -> dict[str, Any]:
        """The values that are not the default."""
        return {k: v for k, v in self.to_dict().items() if v != OPTIONS[k].default}

    def replace(self, **values: Any) -> "Settings":
        """An editable copy with some values changed."""
        return Settings(**(self.to_dict() | values))

    def frozen(self) -> "Settings":
        """A read-only copy."""
        copy = self.replace()
        for name in OPTIONS:
            copy.param[name].constant = True
        return copy

    def choice(self, name: str) -> Choice:
        """The registry entry that the setting `name` selects."""
        return OPTIONS[name].registry[getattr(self, name)]

    def features(self) -> set[str]:
        """What the selected choices provide, leaving out those of settings that do not apply."""
        found: set[str] = set()
        for name in ("procedure", *OPTIONS):
            if isinstance(OPTIONS[name], Named) and OPTIONS[name].needs in {"", *found}:
                found.update(self.choice(name).provides)
        if "dense" in found or "trust-region" not in found:
            found.add("in-paper")  # Any method but matrix-free.
        if self.guess == "auto" and {"in-paper", "one-trace"} <= found:
            found.add("thermal")
        return found

    def why_unused(self, name: str) -> str | None:
        """Why the setting `name` has no effect on this run, or None if it has one."""
        needs = OPTIONS[name].needs
        return (
            f"Applies only to {FEATURES[needs]}." if needs not in {"", *self.features()} else None
        )

    def lacks(self, name: str, value: str) -> str | None:
        """In words, what the choice `value` needs that the other settings do not give."""
        features = self.features()
        needs = OPTIONS[name].registry[value].needs
        return next((FEATURES[feature] for feature in needs if feature not in features), None)

    def why_unavailable(self, name: str, value: str) -> str | None:
        """Why `value` cannot be chosen for `name` beside the other settings, or None if it can."""
        needs = self.lacks(name, value)
        return needs and f"{name} '{value}' applies only to {needs}."

    def effective(self) -> "Settings":
        """A copy in which every setting that has no effect is back at its default."""
        return Settings(**{k: v for k, v in self.changed().items() if not self.why_unused(k)})

    def problem(self) -> dict[str, Any]:
        """The settings that define the energy itself, as opposed to how its minimum is found."""
        return {name: getattr(self, name) for name in _PROBLEM if not self.why_unused(name)}

    def check(self) -> None:
        """Refuse a combination that cannot work. A number that has no effect is let through."""
        for name, value in self.changed().items():
            kind = OPTIONS[name]
            if isinstance(kind, Named | Switch) and self.why_unused(name):
                if kind.needs == "dense":
                    raise InputError(f"{name}={value!r} applies only to {FEATURES['dense']}.")
            elif isinstance(kind, Named) and (reason := self.why_unavailable(name, value)):
                raise InputError(reason)


OPTIONS: dict[str, Any] = {
    name: kind for name, kind in Settings.param.objects(False).items() if name != "name"
}


def option(name: str) -> Any:
    """The parameter called `name`, or an error that suggests the nearest."""
    if name not in OPTIONS:
        near = difflib.get_close_matches(name, OPTIONS, 1)
        hint = f"Did you mean '{near[0]}'?" if near else f"Settings: {', '.join(OPTIONS)}."
        raise InputError(f"Unknown setting {quoted(name)}. {hint}")
    return OPTIONS[name]
