"""The strip of figures above the plots."""

from html import escape

from ..state.lab import Lab
from ..state.run import Run
from . import markup


def whose_figures(lab: Lab) -> str:
    """The name of the chosen run, where it might be taken for another."""
    convergence = lab.convergence
    run = convergence.chosen
    if convergence.active and convergence.active not in convergence.runs:
        return f"Meanwhile, a run of {convergence.active.request.name} is under way."
    if run and (len(convergence.runs) > 1 or run.request.name != lab.form.name_shown):
        return f"These figures are for {convergence.title(run)}"
    return ""


def status_strip(run: Run | None, aside: str = "", brief: bool = False) -> str:
    """`aside` is shown while the solver has nothing slow to report."""
    word, detail = run.state if run else ("Ready", "")
    figures = dict.fromkeys(("Energy", "Error", "Iteration", "Time"), "–")
    if run:
        figures["Time"] = f"{run.seconds:.1f} s"
    if run and (best := run.best):
        error = best.energy - run.reference.energy
        figures["Energy"] = f"{best.energy:.8f} Eh"
        if run.reference.tight:
            figures["Error"] = f"{error:.1e} Eh" if error >= 1e-12 else "< 1e-12 Eh"
        elif budget := run.history[-1].budget:
            figures["Error"] = f"≈ {budget.total:.0e} Eh"
        elif best.error_bound is not None:
            figures["Error"] = f"≤ {best.error_bound:.1e} Eh"
        figures["Iteration"] = str(run.history[-1].index)
    if brief:
        del figures["Error"]
    cells = "".join(
        f'<div class="figure {name.lower()}-figure"><span>{name}</span><b>{escape(value)}</b></div>'
        for name, value in figures.items()
    )
    pill = markup.text(word, f"state {word.split()[0].lower()}", role="status")
    note = markup.text(detail, "failure" if word == "Failed" else "warning")
    pairing = str(run.result.pairing or "") if run and run.result and not brief else ""
    doing = markup.text((run and run.job and run.job.activity) or aside or pairing, "activity")
    return f'<div class="strip">{pill}{cells}{doing}</div>{note}'
