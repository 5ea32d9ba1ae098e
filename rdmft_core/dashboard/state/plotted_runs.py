"""The runs on the plots: which they are, what they are called, and which one is picked."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import param

from ...plots.style import PALETTE
from ...plots.traces import Trace, has_budget
from ...settings.labels import labels, traits, with_changes
from ...system.identity import fingerprint
from .count_scheduler import CountScheduler
from .run import Run
from .workspace import Workspace


class PlottedRuns(param.Parameterized):
    """An open experiment shows its runs in place of the visitor's `own`, which stay behind it."""

    runs = param.List([], doc="The runs on the plots, oldest first.")
    picked = param.Parameter(None, doc="The run that the visitor has chosen, if any.")
    pointed = param.Parameter(None, doc="The run whose name the visitor points at, if any.")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.own: list[Run] = []
        self.crowded_out: list[Run] | None = None  # If a list, it gets those that leave for room.
        self.counts = CountScheduler(workspace.host.pool)
        workspace.param.watch(self._show, "lesson")

    @property
    def shows_experiment(self) -> bool:
        lesson = self._workspace.lesson
        return lesson is not None and lesson.view == "Convergence"

    def _show(self, *events: object) -> None:
        runs = self.own
        if self.shows_experiment:
            runs = [run for run in self._workspace.lesson.runs if run.job]
        # Each keeps its colour if it can, and those on show come first.
        taken: dict[str, Run] = {}
        for run in sorted(runs, key=lambda run: run not in self.runs):
            taken.setdefault(run.colour, run)
        free = (colour for colour in PALETTE if colour not in taken)
        for run in runs:
            if not run.colour or taken[run.colour] is not run:
                run.colour = next(free)
        self.param.update(runs=list(runs), picked=self.picked if self.picked in runs else None)

    def _keep(self, runs: Sequence[Run]) -> None:
        """Make these the visitor's own: the latest that there are colours for."""
        finished = [run for run in runs if not run.is_running]
        crowded_out = finished[: max(len(runs) - len(PALETTE), 0)]
        kept = [run for run in runs if run not in crowded_out]
        self.counts.stop([run for run in self.own if run not in kept and not run.label])
        self.own = kept
        self._show()
        if self.crowded_out is not None:
            self.crowded_out += crowded_out
        for run in crowded_out:
            if not run.label:
                where = "It is under Runs." if run.key in self._workspace.archive else run.warning
                words = f"The plots hold {len(PALETTE)} runs, so the oldest has left them. {where}"
                self._workspace.tell(words.strip())

    def _leave_experiment(self) -> None:
        """Its runs stay on the plots, in place of an earlier one's. The visitor's are hidden."""
        if self.shows_experiment and self.runs:
            earlier = [run for run in self.own if not run.label]
            for run in earlier:
                if not (run.is_hidden or run.is_running):
                    run.is_hidden = run.is_set_aside = True
            self._keep([*self.runs, *earlier])
        self._workspace.param.update(lesson=None, view="Convergence")

    def _join(self, runs: Iterable[Run]) -> None:
        """Put finished runs beside the others, before any that is under way."""
        new = {run.key: run for run in runs}
        others = [run for run in self.own if run.key not in new or run.is_running]
        running = [run for run in others if run.is_running]
        added = [run for key, run in new.items() if key not in {r.key for r in running}]
        self.picked = None
        self._keep([*(run for run in others if run not in running), *added, *running])

    def clear(self) -> None:
        """Close the experiment, or else take off the visitor's runs that have ended."""
        workspace = self._workspace
        lesson = workspace.lesson
        if not self.shows_experiment:
            self._take_off(lambda run: not run.is_running)
        workspace.lesson = None
        if lesson and self.own and workspace.form.to_query() == lesson.query:
            workspace.form.from_query(workspace.own_query)

    def _take_off(self, goes: Callable[[Run], bool]) -> None:
        if self.crowded_out:
            self.crowded_out.clear()
        self._keep([run for run in self.own if not goes(run)])

    def find(self, key: str) -> Run | None:
        return next((run for run in (*self.runs, *self.own) if run.key == key), None)

    def hide_or_show(self, run: Run) -> None:
        run.is_hidden = not run.is_hidden
        run.is_set_aside = False
        if run.is_hidden and run is self.picked:
            self.picked = None
        self.param.trigger("runs")

    def pick(self, run: Run) -> None:
        run.is_hidden = False
        self.picked = run

    def pick_like_form(self) -> None:
        """After Back or Forward: the run that the address describes, or one of its molecule."""
        form = self._workspace.form
        for run in self.runs:
            if run.is_set_aside:
                run.is_hidden = run.is_set_aside = False
        self.param.trigger("runs")
        if form.system is None:
            return
        wanted = fingerprint(form.system)
        alike = [run for run in self.visible if fingerprint(run.request.system) == wanted]
        same = [run for run in alike if traits(run.request.settings) == traits(form.settings)]
        found = next(reversed(same or alike), None)
        self.picked = None if found is self.latest else found

    @property
    def visible(self) -> list[Run]:
        return [run for run in self.runs if not run.is_hidden]

    @property
    def latest(self) -> Run | None:
        return self.runs[-1] if self.runs else None

    @property
    def chosen(self) -> Run | None:
        """The run that the figures and the finding are for: the one picked, or else the latest."""
        candidates = [run for run in self.runs if not run.is_hidden or run.is_running]
        return self.picked or next(reversed(candidates), None)

    @property
    def examined(self) -> Run | None:
        """The run that the other tabs show: the chosen one, or while that runs, the one before."""
        ended = [run for run in self.visible if run.result]
        return self.picked if self.picked in ended else next(reversed(ended), None)

    @property
    def foremost(self) -> Run | None:
        """For the plots that have room for one run."""
        candidates = (self.pointed, self.chosen, *reversed(self.runs))
        return next((run for run in candidates if run in self.visible), None)

    @property
    def diagnosed(self) -> Run | None:
        """The run whose worst finding is on show: the chosen one, or the one that it is to cure."""
        if self._workspace.projector and self._workspace.lesson:
            return None  # There an experiment needs the room, and tells its own story.
        chosen = self.chosen
        candidates = (chosen, chosen.cures if chosen else None)
        return next((run for run in candidates if run in self.visible and run.findings), None)

    def labels(self) -> dict[Run, str]:
        """What tells each from the others. An experiment's runs keep their given names."""
        described = [run.traits for run in self.runs]
        names = []
        for run, name in zip(self.runs, labels(described), strict=True):
            origin = " · continued" if run.is_continued else ""
            names.append(with_changes((run.label or name) + origin, run.changes))
        return dict(zip(self.runs, _numbered(names), strict=True))

    def title(self, run: Run) -> str:
        """Its label, with its molecule in any case."""
        label = self.labels()[run]
        name = run.request.name
        return label if label.startswith(name) else f"{name} · {label}"

    def traces(self) -> list[Trace]:
        """One for each of `runs`."""
        shaded = {}
        if diagnosed := self.diagnosed:
            shaded[diagnosed] = diagnosed.findings[0].first, diagnosed.findings[0].last
        return [
            Trace(
                label,
                run.colour,
                run.history,
                run.reference.energy,
                self.is_estimated(run),
                shaded.get(run),
            )
            for run, label in self.labels().items()
        ]

    def is_estimated(self, run: Run) -> bool:
        """Whether its error is the budget's, because no run has found its minimum yet."""
        alike = (other.result for other in self.runs if other.reference is run.reference)
        is_known = run.reference.tight or any(result and result.converged for result in alike)
        return not is_known and has_budget(run.history)


def _numbered(names: list[str]) -> list[str]:
    """A name that comes again gets a number."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name} ({seen[name]})" if seen[name] > 1 else name)
    return numbered
