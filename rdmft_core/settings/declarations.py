"""Every option's default, bounds, role and help, declared once."""

import param

from .. import registry
from ..registry import Feature
from .kinds import Count, LibraryName, Named, Numbers, Quantity, Role, Switch, Use


class Declarations(param.Parameterized):
    """Widgets, flags, URL parameters and run files all derive from these."""

    functional = Named(
        "muller",
        registry.FUNCTIONALS,
        Use(Role.ENERGY, names_itself=True),
        label="Functional",
        doc="The approximation to the electrons' interaction energy.",
    )
    alpha = Quantity(
        0.7,
        Use(Role.ENERGY, Feature.ALPHA, ladder=(0.5, 0.55, 0.6, 0.7, 0.8, 0.9, 1.0), symbol="α"),
        bounds=(0, 1),
        inclusive_bounds=(False, True),
        label="Power α",
        doc="Exponent of the Power functional: 0.5 is Müller, 1 is Hartree-Fock.",
    )
    parameters = Numbers(
        Use(Role.ENERGY),
        label="Parameters",
        doc="The functional's own numbers, such as GNOF's h_c, where they are not its defaults.",
    )
    weak_orbitals = Count(
        None,
        Use(Role.ENERGY, Feature.PAIRS),
        bounds=(1, 1000),
        allow_None=True,
        label="Weak orbitals a pair",
        doc="Weakly occupied orbitals in each pair. None: as many as the basis allows.",
    )
    frozen_pairs = Count(
        None,
        Use(Role.ENERGY, Feature.PAIRS),
        bounds=(0, 1000),
        allow_None=True,
        label="Frozen core pairs",
        doc="Lowest pairs that stay at n = 2. None: as few as the basis allows.",
    )
    hops = Count(
        None,
        Use(Role.START, Feature.HOPPING),
        bounds=(0, 1000),
        allow_None=True,
        label="Hops between pairings",
        doc="Minima tried before the lowest is refined. None: as many as suit. 0: no search.",
    )
    hessian = Named(
        "matrix-free",
        registry.HESSIANS,
        Use(Role.METHOD, Feature.TRUST_REGION, names_itself=True),
        label="Hessian",
        doc="The curvature that shapes each step.",
    )
    epsilon = Quantity(
        1e-3,
        Use(
            Role.METHOD,
            Feature.DAMPED,
            search=(1e-5, 1.0),
            ladder=(1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0),
            symbol="ε",
        ),
        bounds=(1e-12, 100),
        allow_None=True,
        label="Damping ε",
        doc="BFGS fades in once occupation steps fall below ε. None: no damping, A = 1.",
    )
    prefactor = Named(
        "paper",
        registry.PREFACTORS,
        Use(Role.METHOD, Feature.DAMPED, search=[]),
        label="Prefactor rule",
        doc="How the weight A of the BFGS part follows the run.",
    )
    coupling = Switch(
        True,
        Use(Role.METHOD, Feature.CHART, search=[True, False]),
        label="Occupation-orbital coupling",
        doc="Off sets the occupation-orbital block of the Hessian to zero.",
    )
    procedure = Named(
        "one-step",
        registry.PROCEDURES,
        Use(Role.METHOD, names_itself=True),
        label="Procedure",
        doc="The optimiser: a trust region with a Hessian, or a method that has none.",
    )
    preconditioner = Named(
        "diagonal",
        registry.PRECONDITIONERS,
        Use(Role.METHOD, Feature.PRECONDITIONED, search=[]),
        label="Preconditioner",
        doc="What the gradient is divided by, in a first-order procedure.",
    )
    learning_rate = Quantity(
        0.02,
        Use(
            Role.METHOD,
            Feature.LEARNING_RATE,
            search=(1e-3, 0.2),
            ladder=(0.002, 0.005, 0.01, 0.02, 0.05, 0.1),
        ),
        bounds=(1e-8, 1),
        label="Learning rate",
        doc="The first length of ADAM's step in each rotation, in radians.",
    )
    parametrisation = Named(
        "ebi",
        registry.PARAMETRISATIONS,
        Use(Role.METHOD, Feature.PARAMETRISED, names_itself=True),
        label="Parametrisation",
        doc="How occupations are kept between 0 and 2 with the right sum.",
    )
    step_solver = Named(
        "default",
        registry.STEP_SOLVERS,
        Use(Role.METHOD, Feature.CHART, names_itself=True),
        label="Step solver",
        doc="How the trust-region subproblem is solved.",
    )
    initial_radius = Quantity(
        1.0,
        Use(
            Role.METHOD,
            Feature.TRUST_REGION,
            search=(0.1, 8.0),
            ladder=(0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0),
        ),
        bounds=(1e-6, 16),
        label="Initial trust radius",
        doc="The longest first step, at the start and after each restart.",
    )
    inner_rule = Named(
        "gradient",
        registry.INNER_RULES,
        Use(Role.METHOD, Feature.ALTERNATING, search=[]),
        label="Inner stopping rule",
        doc="What ends the orbital half of a two-step macro-iteration.",
    )
    inner_tol = Quantity(
        None,
        Use(Role.METHOD, Feature.ALTERNATING, search=(1e-6, 0.1)),
        bounds=(1e-14, 1),
        allow_None=True,
        label="Inner tolerance",
        doc="Threshold of the inner rule. None: 1e-6 (gradient), 1e-4 (step), 1e-2 (shrinking).",
    )
    inner_shrink = Quantity(
        2.0,
        Use(Role.METHOD, Feature.SHRINKING, search=(1.2, 10.0), ladder=(1.5, 2.0, 3.0, 5.0, 10.0)),
        bounds=(1, 100),
        inclusive_bounds=(False, True),
        label="Shrink factor",
        doc="The supplement's α: the step threshold is divided by it after each macro-iteration.",
    )
    max_occupation_steps = Count(
        None,
        Use(Role.METHOD, Feature.ALTERNATING, search=(1, 30)),
        bounds=(1, 100_000),
        allow_None=True,
        label="Occupation steps",
        doc="Cap on occupation iterations in one macro-iteration. None: no cap.",
    )
    max_orbital_steps = Count(
        None,
        Use(Role.METHOD, Feature.ALTERNATING, search=(1, 30)),
        bounds=(1, 100_000),
        allow_None=True,
        label="Orbital steps",
        doc="Cap on orbital iterations in one macro-iteration. None: no cap.",
    )
    guess = Named(
        "auto",
        registry.GUESSES,
        Use(Role.START, search=["fermi-dirac", "graded"]),
        label="Guess",
        doc="The 1-RDM to start from.",
    )
    beta = Quantity(
        0.6,
        Use(
            Role.START,
            Feature.THERMAL,
            search=(0.2, 10.0),
            ladder=(0.2, 0.4, 0.6, 1.0, 2.0, 4.0, 8.0),
            symbol="β",
        ),
        bounds=(1e-3, 100),
        label="Inverse temperature β",
        doc="Sharpness of the Fermi-Dirac guess, in 1/Eh.",
    )
    seed = Count(
        0,
        Use(Role.START),
        bounds=(0, 2**31 - 1),
        label="Seed",
        doc="Seed of the random guess, starts and hops.",
    )
    shake = Count(
        0,
        Use(Role.START),
        bounds=(0, 2**31 - 1),
        label="Shake",
        doc="Seed of a slight turn of the starting orbitals, to see how much is luck. 0: none.",
    )
    starts = Count(
        1,
        Use(Role.START),
        bounds=(1, 100),
        label="Starts",
        doc="Starts from different seeded guesses. The lowest minimum is kept.",
    )
    spectrum = Named(
        "off",
        registry.SPECTRA,
        Use(Role.RECORD),
        label="Negative eigenvalues",
        doc="Which Hessian's negative eigenvalues are counted at each iteration.",
    )
    gradient_tol = Quantity(
        1e-5,
        Use(Role.STOPPING),
        bounds=(1e-14, 1),
        label="Gradient tolerance",
        doc="Converged needs a gradient norm below this.",
    )
    energy_tol = Quantity(
        1e-8,
        Use(Role.STOPPING),
        bounds=(1e-14, 1),
        label="Energy tolerance",
        doc="Converged also needs less than this much energy, in Eh, left to gain.",
    )
    max_iterations = Count(
        1000,
        Use(Role.STOPPING, ladder=(30, 100, 300, 1000, 3000)),
        bounds=(1, 1_000_000),
        label="Iteration limit",
        doc="The run gives up after this many iterations, rejected steps included.",
    )
    integrals = Named(
        "auto",
        registry.INTEGRALS,
        Use(Role.RESOURCES),
        label="Integrals",
        doc="How two-electron integrals are held.",
    )
    cholesky_tol = Quantity(
        1e-8,
        Use(Role.RESOURCES, Feature.FACTORISED),
        bounds=(1e-12, 1e-2),
        label="Cholesky tolerance",
        doc="Largest error, in Eh, of any factorised integral.",
    )
    auxbasis = LibraryName(
        Use(Role.RESOURCES, Feature.FITTED),
        label="Auxiliary basis",
        doc="For fitted integrals, such as cc-pv5z-ri. None: PySCF's choice for the basis.",
    )
    max_memory = Quantity(
        None,
        Use(Role.RESOURCES, ladder=(0.01, 0.1, 1.0, 10.0)),
        bounds=(0.001, 1e6),
        allow_None=True,
        label="Memory limit (GB)",
        doc="Most memory the run may plan on, in GB. None: what the machine has free.",
    )
