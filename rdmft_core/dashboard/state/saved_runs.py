"""The Runs tab: this visitor's saved runs, scans and relaxations. It knows each by its key."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime

import pandas as pd

from ...errors import InputError, ignoring_errors
from ...geometry.scan_points import Scan
from ...result import Result
from ...settings.labels import as_shown, differing, traits, with_changes
from ...storage.run_file import Header
from ...system.recipe import recipe
from .convergence import ConvergenceTab
from .run import Run
from .scan import ScanTab
from .workspace import Workspace

COLUMNS = ("Name", "Saved", "Molecule", "Basis", "Status", "Energy", "Iterations", "Settings")
_MOST_NAMED = 6  # In a sentence.


class RunsTab:
    """Each action leaves a word for the user in `message`, whether it worked or not."""

    def __init__(self, workspace: Workspace, convergence: ConvergenceTab, scan: ScanTab) -> None:
        self._workspace = workspace
        self._convergence = convergence
        self._scan = scan
        self.entries: dict[str, Header | str] = {}  # Of the trash, if that is on show.
        self.shows_trash = False
        self.in_trash = 0
        self.message = ""
        self._activities: dict[str, str] = {}
        self._filters: dict[str, str] = {}
        self._ticked: set[str] = set()
        self._table = pd.DataFrame(columns=COLUMNS)

    def reload(self) -> bool:
        """True if anything has changed."""
        before = (self.entries, self._activities)
        trashed = self._workspace.archive.entries(trashed=True)
        self.in_trash = len(trashed)
        self.entries = trashed if self.shows_trash else self._workspace.archive.entries()
        self._activities = {key: self._workspace.host.activity(key) for key in self.entries}
        if before == (self.entries, self._activities):
            return False
        rows = [self._row(key, header) for key, header in self.entries.items()]
        self._table = pd.DataFrame(rows, index=list(self.entries), columns=COLUMNS)
        self.tick(self._ticked)
        return True

    def table(self) -> pd.DataFrame:
        """A row for each of `entries`, with the keys as its index."""
        return self._table.copy()

    def _row(self, key: str, header: Header | str) -> tuple[object, ...]:
        if isinstance(header, str):
            return f"{key}.h5", "", "", "", "damaged", None, None, ""
        status = self._activities[key] or str(header.relaxation or header.status)
        if header.points:
            status = f"scan of {header.points} points, {status}"
        elif header.relaxation:
            status = f"relaxation, {status}"
        when = _local_time(header.saved)
        figures = header.energy, header.iterations
        return header.name, when, header.formula, header.basis, status, *figures, _method(header)

    def filter(self, texts: Mapping[str, str]) -> None:
        """Show the rows that have each text in its column. The others lose their ticks."""
        self._filters = dict(texts)
        self.tick(self._ticked)

    @property
    def on_show(self) -> list[str]:
        table = self._table
        for column, text in self._filters.items():
            table = table[[text.lower() in str(cell).lower() for cell in table[column]]]
        return list(table.index)

    def tick(self, keys: Iterable[str]) -> None:
        """These, as far as they are on show, and no others."""
        self._ticked = set(keys).intersection(self.on_show)

    @property
    def ticked(self) -> list[str]:
        return [key for key in self.entries if key in self._ticked]

    def toggle_trash(self) -> None:
        self.shows_trash = not self.shows_trash
        self.message = ""

    def is_scan(self, key: str) -> bool:
        return bool(getattr(self.entries.get(key), "points", 0))

    def damage(self) -> list[str]:
        return [header for header in self.entries.values() if isinstance(header, str)]

    def differences(self, keys: list[str]) -> list[list[str]]:
        """A table of the settings on which these runs disagree."""
        headers = [h for key in keys[:8] if isinstance(h := self.entries.get(key), Header)]
        described = [
            traits(h.settings, molecule=h.formula, basis=h.basis)
            | {"steered": with_changes("", h.changes).lstrip(" →") or "no"}
            for h in headers
        ]
        rows = [
            [name, *(str(run.get(name, "–")) for run in described)] for name in differing(described)
        ]
        return [["What differs", *(header.name for header in headers)], *rows] if rows else []

    def in_words(self, keys: list[str]) -> str:
        """How many they are, and their names."""
        names = [_shortened(self._name(key)) for key in keys[:_MOST_NAMED]]
        more = f" and {len(keys) - _MOST_NAMED} more" if keys[_MOST_NAMED:] else ""
        return f"{len(keys)} ({', '.join(names)}{more})"

    def overlay(self, keys: list[str]) -> None:
        with self._reporting():
            if not any(map(self.is_scan, keys)):
                self._convergence.open([self._run(key) for key in reversed(keys)])
            elif len(keys) == 1:
                self._scan.open(self._workspace.archive.load_scan(keys[0]))
            else:
                raise InputError("A scan opens by itself: tick only that one.")

    def _run(self, key: str) -> Run:
        """The one on the plots, if it is there: that also knows what it started from."""
        result = self._workspace.archive.load(key)
        run = self._convergence.find(key)
        if run is None or not (run.result or run.is_running):
            return Run.finished(self._workspace.host, self._name(key), result, key=key)
        run.is_hidden = False
        return run

    def keep_and_open(self, name: str, saved: Result | Scan, contents: bytes) -> None:
        """An uploaded run or scan joins the visitor's own."""
        workspace = self._workspace
        key = workspace.archive.new_key()
        with ignoring_errors(lambda why: workspace.tell(f"The file was not kept: {why}")):
            workspace.archive.write(key, contents)
        if isinstance(saved, Result):
            self._convergence.add([Run.finished(workspace.host, name, saved, key=key)])
        elif self._scan.own.is_running:
            workspace.tell("The file is under Runs. Open it once the scan under way has ended.")
        else:
            self._scan.open(saved)

    def restore(self, key: str) -> None:
        with self._reporting():
            result = self._workspace.archive.load(key)
            settings = result.settings_at(result.iterations)
            settings.check()
            arguments = recipe(result.system)
            if arguments is None:
                raise InputError("This run has a basis of its own, which the page cannot set.")
            self._workspace.form.adopt(settings=settings, **arguments)
            which = "last settings" if result.changes else "settings"
            self.message = f"Its molecule and {which} are now on the left."

    def continue_from(self, key: str) -> None:
        with self._reporting():
            result = self._workspace.archive.load(key)
            settings = result.settings_at(result.iterations)
            request = self._workspace.host.request(self._name(key), result.system, settings)
            self._convergence.begin(Run(request, start=result))

    def replay(self, key: str) -> None:
        with self._reporting():
            self._convergence.replay(self._name(key), self._workspace.archive.load(key))

    def start_from(self, key: str) -> None:
        """Run what the form describes, with this run in place of the guess."""
        with self._reporting():
            self._convergence.run(self._workspace.archive.load(key))

    def rename(self, key: str, name: str) -> None:
        with self._reporting():
            name = self._workspace.archive.rename(key, name)
            if run := self._convergence.find(key):
                run.request = replace(run.request, name=name)

    def delete(self, keys: list[str]) -> None:
        if keys:  # The second click of a double click has none.
            with self._reporting():
                self._workspace.archive.delete(*keys)
                self.message = f"Moved {self.in_words(keys)} to the trash. Undo takes that back."

    def put_back(self, keys: list[str]) -> None:
        if keys:
            with self._reporting():
                self._workspace.archive.undelete(keys)
                self.message = f"Brought back {len(keys)} from the trash."

    def undo(self) -> None:
        """The latest deletion, whichever page made it."""
        self.put_back(self._workspace.archive.last_deleted())

    def _name(self, key: str) -> str:
        header = self.entries.get(key)
        return header.name if isinstance(header, Header) else key

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        self.message = ""
        try:
            yield
        except InputError as error:
            self.message = str(error)
        except OSError as error:
            self.message = f"That did not work: {error.strerror}."


def _method(header: Header) -> str:
    settings = header.settings
    shown = {"functional": settings.functional, "hessian": settings.hessian} | settings.changed()
    words = [as_shown(k, v) for k, v in shown.items() if k in (*traits(settings), "parameters")]
    if header.is_continued and not header.relaxation:
        words.append("continued")
    return with_changes(" · ".join(words), header.changes)


def _local_time(stamp: str) -> str:
    try:
        return datetime.fromisoformat(stamp).astimezone().strftime("%m-%d %H:%M")
    except ValueError:
        return ""


def _shortened(name: str) -> str:
    return name if len(name) <= 30 else f"{name[:29]}…"
