"""For each cause, the changes of settings that remove it, the smallest first."""

from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from ..registry import Feature
from ..result import Result
from ..settings import OPTIONS, Settings
from ..status import Status

Remedy = tuple[dict[str, Any], str]  # The change, and the words that finish "Try …".

_SPECTRAL = {"parametrisation": "spectral"}, "spectral coordinates, in which holes fill quickly"
_FILLING_MEMORY = (
    {"hessian": "cheap-memory"},
    "Cheap + memory, in whose coordinates holes fill quickly",
)
_MEMORY = (
    {"hessian": "cheap-memory"},
    "Cheap + memory, which learns the response of J and K exactly",
)
_EXACT = {"hessian": "exact"}, "the exact Hessian, whose predictions hold for longer steps"
_CHECKED = {"hessian": "matrix-free"}, "the matrix-free Hessian, which checks doubtful steps"
_CURVED = {"hessian": "matrix-free"}, "the matrix-free Hessian, which sees the way down"
_NEWTON = {"hessian": "matrix-free"}, "the matrix-free Hessian, which converges quadratically"
_DAMPING = {"epsilon": OPTIONS["epsilon"].default}, "damping, which keeps BFGS out of early steps"
_COUPLING = {"coupling": True}, "the coupling of occupations and orbitals"
_TOGETHER = {"procedure": "one-step"}, "moving occupations and orbitals together"
_PRECONDITIONER = {"preconditioner": "diagonal"}, "the diagonal preconditioner"
_CONJUGATE = {"procedure": "conjugate-gradient"}, "conjugate gradients, which do not zigzag"
_WHOLE = (
    {"hessian": "exact"},
    "the exact Hessian, which needs fewer builds, though each step also transforms the integrals",
)
_SHARED_ORBITALS = (
    {"hessian": "cheap-bfgs"},
    "Cheap + BFGS, which knows the curvature between rotations that share an orbital",
)
_LEARNING = {"hessian": "cheap-bfgs"}, "Cheap + BFGS, which learns what the cheap part leaves out"
# benchmarks/general.py chose these.
_BUILDS_OF_BFGS = 100  # The cheap part alone that takes more is likely to gain a third by BFGS.
_BUILDS_OF_A_CURE = 150  # What a slow case takes with the exact Hessian, with the convergence test.
_EXACT_PAYS = 45  # Basis functions. With more, its steps cost more time than its builds save.

_REMEDIES: dict[str, list[Remedy]] = {
    "starved-holes": [_SPECTRAL, _FILLING_MEMORY],
    "collapsed-radius": [_MEMORY, _EXACT, _CHECKED],
    "rejected-steps": [_CHECKED, _EXACT],
    "saddle": [_CURVED],
    "oscillating-prefactor": [({"prefactor": "steady"}, "the steady rule, where A never falls")],
    "slow-tail": [_COUPLING, _MEMORY, _NEWTON],
    "discontinuity": [],
}


def remedies(kind: str, settings: Settings, suggestion: dict[str, Any]) -> Iterator[Remedy]:
    """Each is valid for `settings`, and changes the run. There may be none."""
    candidates = _REMEDIES[kind]
    if suggestion:
        candidates = [(suggestion, "a smaller first trust radius"), *candidates]
    if kind == "slow-tail" and Feature.ALTERNATING in settings.features():
        candidates = [_TOGETHER, *candidates]
    if kind == "rejected-steps" and settings.epsilon is None:
        candidates = [_DAMPING, *candidates]
    if Feature.PRECONDITIONED in settings.features():
        candidates = [_PRECONDITIONER, *([_CONJUGATE] if kind == "slow-tail" else []), *candidates]
    if settings.hessian == OPTIONS["hessian"].default and not settings.why_unused("hessian"):
        # It has the exact curvature already: no other model would do better.
        candidates = [remedy for remedy in candidates if "hessian" not in remedy[0]]
    yield from _valid(candidates, settings)


def general_remedies(kind: str, settings: Settings, result: Result) -> Iterator[Remedy]:
    """For a functional that is not separable, one cure serves every cause of slowness.

    It is offered only if it is likely to save a third of the builds, which it cannot in a run
    that was short, or mostly a search.
    """
    if kind == "discontinuity" and result.status is Status.DISCONTINUITY and settings.starts < 97:
        yield {"starts": settings.starts + 3}, "more starts, as another minimum may lie clear of it"
    builds = result.history[-1].fock_builds
    searching = max((it.fock_builds for it in result.history if "hop" in it.kind), default=0)
    is_short = result.converged and searching + _BUILDS_OF_A_CURE > 2 / 3 * builds
    if kind == "rival-minimum":
        return
    if is_short:
        has_no_memory = settings.hessian == "cheap" and builds - searching > _BUILDS_OF_BFGS
        yield from _valid([_LEARNING] * has_no_memory, settings)
        return
    features = settings.features()
    candidates = [_TOGETHER] if Feature.ALTERNATING in features else []
    if settings.hessian == "frozen-bfgs":
        candidates.append(_SHARED_ORBITALS)
    if result.system.nao <= _EXACT_PAYS and Feature.EXACT not in features:
        candidates.append(_WHOLE)
    elif Feature.TRUST_REGION not in features:
        candidates.append(_SHARED_ORBITALS)
    yield from _valid(candidates, settings)


def _valid(candidates: list[Remedy], settings: Settings) -> Iterator[Remedy]:
    for change, words in candidates:
        if valid := _made_valid(change, settings):
            yield valid, words


def _made_valid(change: dict[str, Any], settings: Settings) -> dict[str, Any] | None:
    """With the settings that it rules out back at their defaults. None if it cannot apply."""
    change = dict(change)
    if "hessian" in change and settings.why_unused("hessian"):
        change["procedure"] = OPTIONS["procedure"].default
    for name in ("procedure", "parametrisation", "step_solver", "coupling", "spectrum"):
        changed = settings.replace(**change)
        if name not in change and _is_in_the_way(name, changed):
            change[name] = "exact" if name == "spectrum" else OPTIONS[name].default
    changed = settings.replace(**change)
    try:
        changed.check()
    except InputError:
        return None
    if changed.effective().changed() == settings.effective().changed():
        return None
    return {name: value for name, value in change.items() if value != getattr(settings, name)}


def _is_in_the_way(name: str, settings: Settings) -> bool:
    if settings.why_unused(name):
        return not settings.implies(name)
    return name != "coupling" and bool(settings.lacks(name, getattr(settings, name)))
