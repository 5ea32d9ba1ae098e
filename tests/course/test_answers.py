"""For every exercise: fair answers pass, and likely slips fail with a hint that fits them."""

import inspect
from functools import cache

import numpy as np
import pytest
from numpy import exp, log, log10, outer, sqrt
from numpy.linalg import eigh, eigvalsh, inv, norm, solve
from scipy import stats
from scipy.linalg import cosm, expm
from scipy.optimize import brentq
from scipy.special import erf, erfc

import rdmft_core
from rdmft_core.course import check, reference_occupations
from rdmft_core.course.marking import EXERCISES
from rdmft_core.extend import damping_prefactor


def representable(g, count, slack=1e-8, size=abs, symmetric=np.allclose):
    n = eigvalsh(g)
    is_within = -slack <= n.min() and n.max() <= 2 + slack
    return symmetric(g, g.T) and is_within and size(n.sum() - count) <= slack


def rotation(angles, size, sign=-1, exponential=expm, lower=False):
    x = np.zeros((size, size))
    x[np.tril_indices(size, -1) if lower else np.triu_indices(size, 1)] = angles
    return exponential(x + sign * x.T)


def occupations(x, count, power=2, xtol=1e-12):
    def n(mu):
        return (erf(x + mu) + 1) ** power / 2 ** (power - 1)

    return n(brentq(lambda mu: n(mu).sum() - count, -10, 10, xtol=xtol))


def trust_step(g, h, radius, lowest=None, unit=None):
    def step(shift):
        return -solve(h + shift * (np.eye(len(g)) if unit is None else unit), g)

    lowest = 1e-9 - eigvalsh(h)[0] if lowest is None else lowest
    return step(brentq(lambda shift: norm(step(shift)) - radius, lowest, 1e4))


def interval(old, new, factor=None, ddof=1):
    d = log(new / old)
    half = (factor or stats.t.ppf(0.975, len(d) - 1)) * d.std(ddof=ddof) / sqrt(len(d))
    return exp(d.mean() - half), exp(d.mean() + half)


def of_eigenvalues(function, matrix):
    values, vectors = eigh(matrix)
    return vectors * function(values) @ vectors.T


def papers(move):
    return damping_prefactor(move.variable_step, move.epsilon)


@cache
def promoted(first=5):
    water = rdmft_core.molecule("H2O")
    ours = rdmft_core.solve(water).occupations
    return ours[first:].sum() / reference_occupations(water)[first:].sum()


def letters(right):
    return [right, f"({right.upper()})"], dict.fromkeys(set("abc") - {right}, "")


# By exercise: the fair answers, and the slips with words from the hint that each should get.
ANSWERS = {
    "density matrix": (
        [lambda c: 2 * np.einsum("pk,qk", c, c), lambda c: (2 * c @ c).tolist()],
        {lambda c: c @ c.T: "two electrons", lambda c: 2 * c * c.T: "over k"},
    ),
    "natural occupations": (
        [lambda g: sorted(np.linalg.eig(g)[0].real, reverse=True), lambda g: -eigvalsh(-g)],
        {eigvalsh: "largest should come first", np.diag: "Diagonalise"},
    ),
    "representable": (
        [representable, lambda g, n: representable(g, n, 1e-6)],
        {
            lambda g, n: np.isclose(np.trace(g), n): "2.5 electrons",
            lambda g, n: representable(g, 2): "`electrons`",
            lambda g, n: representable(g, n, size=float): "too small",
            lambda g, n: representable(g, n, 0): "round-off",
            lambda g, n: representable(g, n, 0.01): "no round-off",
            lambda g, n: representable(g, n, symmetric=np.array_equal): "round-off",
            lambda g, n: representable(g, n, symmetric=lambda *_: True): "symmetric",
            lambda g, n: representable(np.diag(g.diagonal()), n): "diagonal",
        },
    ),
    "muller energy": (
        [lambda n, h, j, k: n @ h + np.sum(outer(n, n) * j - sqrt(outer(n, n)) * k) / 2],
        {
            lambda n, h, j, k: n @ h + n @ j @ n / 2 - n @ k @ n / 4: "Hartree-Fock",
            lambda n, h, j, k: n @ h + n @ j @ n / 2 - sqrt(n) @ k @ sqrt(n): "½",
        },
    ),
    "promoted electrons": ([4, 4.0], {5: "[5:]", 3: "[5:]", 0.25: "other way"}),
    "two configurations": (
        [lambda n, h, j, k: n @ (h + np.diag(j) / 2) - sqrt(np.prod(n)) * k[1, 0]],
        {
            lambda n, h, j, k: n @ (h + np.diag(j) / 2) + sqrt(np.prod(n)) * k[1, 0]: "sign",
            lambda n, h, j, k: n @ (h + np.diag(j) / 2) - k[1, 0]: "",
        },
    ),
    "ionic weight": (
        [lambda n: (1 - sqrt(n * (2 - n))) / 2],
        {lambda n: (1 + sqrt(n * (2 - n))) / 2: "covalent", lambda n: (n - 1) / 2: ""},
    ),
    "muller error": ([-32.2, -32], {32.2: "Subtract", -0.0322: "mEh", 238: ""}),
    "fractional occupations": letters("b"),
    "fitted power": ([0.515, 0.516], {0.5: "larger", 0.55: "smaller", 2: "between"}),
    "rotation": (
        [rotation, lambda a, n: rotation(-a, n).T],
        {
            lambda a, n: rotation(a, n, exponential=exp): "entry by entry",
            lambda a, n: rotation(a, n, sign=0): "antisymmetric",
            lambda a, n: rotation(a, n).T: "above the diagonal",
            lambda a, n: rotation(a, n, lower=True): "triu",
        },
    ),
    "occupations": (
        [occupations, lambda x, n: occupations(x, n, xtol=1e-7)],
        {
            lambda x, n: occupations(x, n, power=1): "²",
            lambda x, n: (erf(x) + 1) ** 2 / 2: "μ = 0",
        },
    ),
    "slope": (
        [lambda e, d, t: 0.5 * (e(d * t) - e(-d * t)) / t],
        {
            lambda e, d, t: (e(t * d) - e(-t * d)) / 2 * t: "multiplies",
            lambda e, d, t: (e(t * d) - e(0 * d)) / t: "forward",
        },
    ),
    "newton step": (
        [lambda g, h: -inv(h) @ g, lambda g, h: solve(h, -g)],
        {lambda g, h: solve(h, g): "minus", lambda g, h: -g / np.diag(h): "Solve"},
    ),
    "trust-region step": (
        [trust_step],
        {
            lambda g, h, r: -r * g / norm(g): "any λ",
            lambda g, h, r: r * g / norm(g): "uphill",
            lambda g, h, r: trust_step(g, h, r, lowest=0.0): "large",
            lambda g, h, r: trust_step(g, h, r, unit=1.0): "",
        },
    ),
    "flat tails": letters("b"),
    "shared orbital": (
        [lambda m: (4 * m - 6) / (m**2 - m)],
        {lambda m: 2 / m: "M − 2", lambda m: 4 * (m - 2) / (m**2 - m): "itself"},
    ),
    "bfgs update": (
        [lambda b, s, y: b + outer(y, y) / (s @ y) - b @ outer(s, s) @ b / (s @ b @ s)],
        {
            lambda b, s, y: b + (y @ y) / (s @ y) - (b @ s) @ (b @ s) / (s @ b @ s): "outer",
            lambda b, s, y: b + outer(y - b @ s, y - b @ s) / ((y - b @ s) @ s): "",
        },
    ),
    "damping factor": (
        [lambda s, e: erfc(log10(norm(s, np.inf)) - log10(e)) / 2],
        {
            lambda s, e: None: "return",
            lambda s, e: erfc(log(abs(s).max() / e)) / 2: "log10",
            lambda s, e: erfc(log10(s.max() / e)) / 2: "abs",
            lambda s, e: erfc(log10(norm(s) / e)) / 2: "largest entry",
        },
    ),
    "tiny epsilon": letters("a"),
    "typical ratio": (
        [lambda old, new: np.prod(new / old) ** (1 / len(old))],
        {
            lambda old, new: np.mean(new / old): "logarithms",
            lambda old, new: np.median(new / old): "",
        },
    ),
    "interval": (
        [interval, lambda old, new: list(1 / np.array(interval(new, old))[::-1])],
        {
            lambda old, new: interval(old, new, 1.96): "Student",
            lambda old, new: interval(old, new, ddof=0): "ddof",
            lambda old, new: interval(old, new, 2.7764451): "another",
        },
    ),
    "profile": (
        [lambda spent, tau: [np.mean(row / spent.min(0) <= tau + 1e-12) for row in spent]],
        {
            lambda spent, tau: np.mean(spent < tau * spent.min(0), 1): "another",
            lambda spent, tau: np.sum(spent <= tau * spent.min(0), 1): "shares",
        },
    ),
    "winner's curse": letters("c"),
    "mixed weight": (
        [lambda m: (lambda p: -sqrt(1 - m) * p, lambda p: sqrt(m * p))],
        {lambda m: [lambda p: m * sqrt(p), lambda p: (1 - m) * p]: "root of its share"},
    ),
    "sum rule": (
        [lambda n, m: m + (1 - m) * (n @ n) / (2 * sum(n))],
        {
            lambda n, m: np.sum(m * n + (1 - m) * n**2 / 2): "Divide",
            lambda n, m: np.sum(m * n + (1 - m) * n**2 / 2) / 2: "",
        },
    ),
    "csanyi-arias": (
        [(lambda p: sqrt(p - p * p), lambda p: p)],
        {(lambda p: p, lambda p: p * (1 - p)): "two terms", (lambda p: p + sqrt(p - p * p),): ""},
    ),
    "self-interaction": (
        [
            lambda i, j, s: (i.p * j.p) ** 0.5 + s * (i.index == j.index) * (i.p**2 - i.p),
            lambda i, j, s: np.where(
                i.index != j.index, np.sqrt(i.p * j.p), (1 - s) * j.p + s * j.p**2
            ),
        ],
        {
            lambda i, j, s: (1 - s) * (i.p * j.p) ** 0.5 + s * i.p * j.p: "only the diagonal",
            lambda i, j, s: (i.p * j.p) ** 0.5 + s * (i.p == j.p) * (i.p**2 - i.p): "`index`",
            lambda i, j, s: i.p if i.index == j.index else j.p: "failed",
        },
    ),
    "smoothed rule": (
        [lambda move: move.previous + (papers(move) - move.previous) / 3],
        {
            lambda move: (move.previous + 2 * papers(move)) / 3: "two thirds",
            lambda move: papers(move) / 3: "move.previous",
        },
    ),
    "central difference": (
        [lambda f, r, h: (f(r + h) - f(r - h)) / h / 2],
        {lambda f, r, h: (f(r + h) - f(r)) / h: "ahead", lambda f, r, h: f(r): ""},
    ),
    "wavenumber": (
        [lambda k, a, b: 219475 * sqrt(k * (1 / a + 1 / b) / 1823)],
        {
            lambda k, a, b: 219474.6 * sqrt(k * (1 / a + 1 / b)): "electron masses",
            lambda k, a, b: 219474.6 * sqrt(k / a / 1822.89): "μ",
        },
    ),
    "mean errors": (
        [lambda c, m: [100 * np.mean((c - m) / m), 100 * np.mean(abs(c - m) / m)]],
        {
            lambda c, m: [100 * np.mean((m - c) / m), 100 * np.mean(abs(c - m) / m)]: "Subtract",
            lambda c, m: [100 * np.mean((c - m) / c), 100 * np.mean(abs(c - m) / c)]: "measured",
        },
    ),
    "soft bonds": letters("b"),
    "total hole": (
        [lambda n: sum(2 - x for x in n if x >= 0.99 * 2)],
        {lambda n: sum(2 - x for x in n if x > 1.99): "1.98", lambda n: sum(2 - n[:3]): "another"},
    ),
    "hole ratio": (
        [lambda x: (1 - erf(x + 0.5 / x)) / (1 - erf(x))],
        {lambda x: exp(-1): "1 / (2x)", lambda x: erfc(x - 0.5 / x) / erfc(x): "other way"},
    ),
    "spectral step": (
        [lambda t, d: np.eye(len(t)) - cosm(2 * (np.diag(t) + d))],
        {
            lambda t, d: 2 * np.sin(np.diag(t) + d) ** 2: "entry by entry",
            lambda t, d: of_eigenvalues(lambda x: 2 * np.sin(x) ** 2, t + d): "np.diag",
        },
    ),
    "remembered field": (
        [lambda known, images, v: images.T @ inv(images @ known.T) @ images @ v],
        {lambda known, images, v: images.T @ solve(known @ known.T, known @ v): "right"},
    ),
    "no damping": letters("b"),
    "downhill": (
        [lambda g, rate: [-rate * x for x in g]],
        {lambda g, rate: rate * g: "uphill", lambda g, rate: -rate * g / norm(g): "−rate"},
    ),
    "preconditioned step": (
        [lambda g, d, rate: -np.minimum(np.maximum(g / d * rate, -0.5), 0.5)],
        {
            lambda g, d, rate: -rate * np.clip(g / d, -0.5, 0.5): "np.clip",
            lambda g, d, rate: np.maximum(-rate * g / d, -0.5): "another",
        },
    ),
    "momentum": (
        [lambda step, last, beta: beta * last + step],
        {lambda step, last, beta: (1 - beta) * step + beta * last: "average"},
    ),
    "hidden cost": letters("c"),
}


@pytest.fixture
def marked(capsys):
    def verdict(name, answer):
        check(name, answer)
        return capsys.readouterr().out

    return verdict


@pytest.mark.parametrize("name", EXERCISES)
def test_fair_answers_pass_and_slips_are_named(name, marked):
    fair, slips = ANSWERS[name]
    for answer in fair:
        assert marked(name, answer).startswith("✓")
    for slip, words in slips.items():
        verdict = marked(name, slip)
        assert verdict.startswith("✗") and words in verdict


@pytest.mark.parametrize("name", [name for name in EXERCISES if callable(ANSWERS[name][0][0])])
def test_a_function_that_ignores_an_argument_fails(name, marked):
    """As one does that uses a variable of the notebook in its place."""
    right = ANSWERS[name][0][0]
    parameters = inspect.signature(right).parameters.values()
    for ignored in range(sum(p.default is p.empty for p in parameters)):
        first = {}

        def slip(*arguments, ignored=ignored, first=first):
            kept = first.setdefault("value", arguments[ignored])
            return right(*arguments[:ignored], kept, *arguments[ignored + 1 :])

        assert marked(name, slip).startswith("✗"), ignored


def test_promoted_electrons_are_counted_from_the_sixth_orbital(marked):
    assert marked("promoted electrons", promoted()).startswith("✓")
    assert marked("promoted electrons", round(promoted(), 1)).startswith("✓")
    assert all(marked("promoted electrons", promoted(first)).startswith("✗") for first in (4, 6))
