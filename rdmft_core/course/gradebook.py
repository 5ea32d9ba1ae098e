"""Marks for a folder of returned notebooks."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError, quoted, reason_for
from .marking import EXERCISES
from .notebook_files import Notebook, course_notebooks
from .returned_notebook import Allowance, Answers, answers_of

if TYPE_CHECKING:
    import pandas

_MOST_PROBLEMS = 5  # One failed import makes every later cell fail too.


@dataclass
class Submission:
    path: Path
    name: str  # Its path within the folder.
    notebook: Notebook | None = None
    failure: str = ""  # Why it could not be read or run.
    exercises: list[str] = field(default_factory=list)  # Those that were set for it.
    answers: Answers | None = None

    @property
    def marks(self) -> dict[str, int]:
        verdicts = self.answers.verdicts if self.answers else {}
        return {name: int(name in verdicts and bool(verdicts[name][0])) for name in self.exercises}

    @property
    def problems(self) -> list[str]:
        if self.answers is None or self.notebook is None:
            return [self.failure or "It was not marked: the marking was interrupted."]
        found = [words for _, words in sorted(self.answers.problems.items())]
        if len(found) > _MOST_PROBLEMS:
            found[_MOST_PROBLEMS:] = [f"{len(found) - _MOST_PROBLEMS} more cells failed."]
        present = {*self.notebook.exercises, *self.answers.verdicts}
        if missing := [name for name in self.exercises if name not in present]:
            found.append(f"The cell is missing that checks: {', '.join(missing)}.")
        return found

    def hints(self) -> str:
        """For the student."""
        verdicts = self.answers.verdicts if self.answers else {}
        lines = [f"{self.name}: {sum(self.marks.values())} of {len(self.exercises)}", ""]
        for name in self.exercises:
            is_right, words = verdicts.get(name, (None, "Its check did not run."))
            lines.append(f"{'✓' if is_right else '✗'} {name}: {words}")
        return "\n".join([*lines, "", *self.problems]).strip() + "\n"


def submissions(folder: Path, handout: Path | None = None) -> list[Submission]:
    """Those in the folder and below it, each with the exercises that were set for it.

    Without a `handout`, a notebook of the course has its own, and any other all that are met.
    """
    if not folder.is_dir():
        raise InputError(f"There is no folder {quoted(str(folder), 200)}.")
    found = [
        _read(path, folder) for path in sorted(folder.rglob("*")) if _is_returned(path, folder)
    ]
    if not found:
        raise InputError(f"There is no notebook (.ipynb) in {quoted(str(folder), 200)}.")
    course = {each.title: each.exercises for each in map(Notebook.read, course_notebooks())}
    met = [
        name
        for notebook in (entry.notebook for entry in found if entry.notebook)
        for name in (*course.get(notebook.title, ()), *notebook.exercises)
    ]
    if handout:
        course, met = {}, Notebook.read(handout).exercises
        for name in set(met) - EXERCISES.keys():
            raise InputError(
                f"The handout's exercise {quoted(name)} is unknown. Give its --plugin."
            )
    known = [name for name in dict.fromkeys(met) if name in EXERCISES]
    of_the_course = {name for names in course.values() for name in names}
    for entry in found:
        entry.exercises = known
        if entry.notebook and entry.notebook.title in course:
            own = {*course[entry.notebook.title], *entry.notebook.exercises}
            entry.exercises = [name for name in known if name in own or name not in of_the_course]
    return found


def _is_returned(path: Path, folder: Path) -> bool:
    """Jupyter's checkpoints, and what macOS adds to an archive, begin with a dot."""
    is_hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
    return path.suffix.lower() == ".ipynb" and not is_hidden and path.is_file()


def _read(path: Path, folder: Path) -> Submission:
    name = path.relative_to(folder).as_posix().encode(errors="replace").decode()
    try:
        return Submission(path, name, Notebook.read(path))
    except InputError as error:
        return Submission(path, name, failure=str(error))


def marked(
    returned: Sequence[Submission],
    allowance: Allowance,
    plugins: Sequence[Path],
    workers: int,
    cancel: threading.Event,
) -> Iterator[Submission]:
    """Each, as soon as it has its answers."""

    def mark(entry: Submission) -> Submission:
        if entry.notebook and not cancel.is_set():
            try:
                answers = answers_of(entry.notebook.code, allowance, plugins, cancel)
            except Exception as error:  # Whatever its code has done, the others go on.
                entry.failure = f"It could not be run. {reason_for(error)}"
            else:
                entry.answers = None if cancel.is_set() else answers
        return entry

    with ThreadPoolExecutor(workers) as pool:
        try:
            for future in as_completed([pool.submit(mark, entry) for entry in returned]):
                yield future.result()
        except BaseException:
            cancel.set()
            raise


def unknown_exercises(returned: Sequence[Submission]) -> list[str]:
    names = (name for entry in returned if entry.notebook for name in entry.notebook.exercises)
    return sorted(set(names) - EXERCISES.keys())


def gradebook(returned: Sequence[Submission]) -> "pandas.DataFrame":
    """An exercise that was not set is empty. So are all of a notebook that was not marked."""
    import pandas

    names = list(dict.fromkeys(name for entry in returned for name in entry.exercises))
    records = []
    for entry in returned:
        marks = entry.marks | {"total": sum(entry.marks.values())}
        records.append(
            {"file": entry.name, "problem": " ".join(entry.problems)}
            | (marks if entry.answers or entry.failure else {})
        )
    table = pandas.DataFrame(records, columns=["file", *names, "total", "problem"])
    return table.astype(dict.fromkeys([*names, "total"], "Int64"))
