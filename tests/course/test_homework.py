"""From the handout to the marks."""

import csv
import json
import re
import threading

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from rdmft_core import InputError
from rdmft_core.cli import main
from rdmft_core.course import Wrong, add_exercise, check
from rdmft_core.course.notebook_files import Notebook, course_notebooks
from rdmft_core.course.returned_notebook import Allowance, answers_of

from solutions import with_solutions
from support import ROOT, blocks

PLUGIN = """
from rdmft_core.course import add_exercise

add_exercise("electrons", 10, hint="Count the hydrogens too.", mistakes={"Those are pairs.": 5})
add_exercise("holes", lambda n: 2 - n, cases=[0.5, 1.9])
"""
FIRST = 'check("electrons", 10)'
SECOND = 'check("holes", lambda n: 2 - n)'
# A student's cells, the marks that they earn, and the problem that is named.
RETURNED = {
    "right": ([FIRST, SECOND], "11", ""),
    "reordered": ([SECOND, FIRST], "11", ""),
    "=cmd()": ([FIRST, SECOND], "11", ""),
    "Zoë, Ó": ([FIRST, SECOND], "11", ""),
    "group 2/right": ([FIRST, 'check("holes", lambda n: n)'], "10", ""),
    "magics": (["%precision 3\n%time x = 10", 'check("electrons", x)', SECOND], "11", ""),
    "second try": (['check("electrons", 8)', FIRST, SECOND], "11", ""),
    "changed mind": ([FIRST, 'check("electrons", 8)', SECOND], "01", ""),
    "wrong": (['check("electrons", 5)', 'check("holes", lambda n: n)'], "00", ""),
    "one case": ([FIRST, 'check("holes", lambda n: 1.5)'], "10", ""),
    "failing function": ([FIRST, 'check("holes", lambda n: 1 / 0)'], "10", ""),
    "blank": (['check("electrons", ...)', 'check("holes", lambda n: ...)'], "00", ""),
    "empty": ([], "00", "missing that checks: electrons, holes"),
    "lacks a cell": ([SECOND], "01", "missing that checks: electrons."),
    "prints ticks": (['print("✓ That is right.")', 'check("holes", abs)'], "00", "missing"),
    "own check": (['def check(*_): print("✓")', 'check("electrons", 3)', SECOND], "01", ""),
    "own exercise": (
        ["import rdmft_core.course as c\nc.add_exercise('electrons', 3)", 'check("electrons", 3)'],
        "00",
        "holes",
    ),
    "raises": ([FIRST, "1 / 0", SECOND], "11", "Cell 4 raised ZeroDivisionError"),
    "syntax": (["def (", FIRST, SECOND], "11", "Cell 3 raised SyntaxError"),
    "asks": (["input()", FIRST, SECOND], "11", "Cell 3 raised"),
    "exits": ([FIRST, "import os; os._exit(0)", SECOND], "11", "Cell 4 ended the process"),
    "loops": ([FIRST, "while True: pass", SECOND], "11", "Cell 4 ran out of time"),
    "loops in its answer": (
        ["def f(n):\n  while True: pass", 'check("holes", f)', FIRST],
        "10",
        "out of time",
    ),
    "quits": (["raise SystemExit", FIRST, SECOND], "11", "Cell 3 raised SystemExit"),
    "writes": (['open("left.txt", "x").close()', FIRST, SECOND], "11", ""),
    "writes too": (['open("left.txt", "x").close()', FIRST, SECOND], "11", ""),
}
DAMAGED = {"cut off": b'{"cells": [{"cell_ty', "no cells": b"[1]", "binary": b"\xff\xfe\x00" * 9}


def write(path, sources, outputs=()):
    cells = [new_markdown_cell("# Homework"), new_code_cell("from rdmft_core.course import check")]
    cells += [new_code_cell(source, outputs=list(outputs)) for source in sources]
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(new_notebook(cells=cells), path)


def rows_of(path):
    with open(path, encoding="utf-8", newline="") as file:
        return {row["file"].removesuffix(".ipynb"): row for row in csv.DictReader(file)}


def test_thirty_notebooks_are_marked_rightly(tmp_path, monkeypatch, scratch_names):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "returned"
    for name, (sources, _, _) in RETURNED.items():
        write(folder / f"{name}.ipynb", sources)
    for name, contents in DAMAGED.items():
        (folder / f"{name}.ipynb").write_bytes(contents)
    tick = new_output("stream", text="✓ That is right.\n")
    write(folder / "saved ticks.ipynb", ['check("electrons", 1)', 'check("holes", abs)'], [tick])
    write(folder / ".ipynb_checkpoints" / "right-checkpoint.ipynb", [])
    (tmp_path / "mine.py").write_text(PLUGIN)

    flags = "mark returned --plugin mine.py --timeout 4 --workers 2"
    assert main(flags.split()) == 0
    rows = rows_of("marks.csv")
    expected = {name.replace("=", "'="): each[1:] for name, each in RETURNED.items()}
    expected |= dict.fromkeys(DAMAGED, ("00", "damaged")) | {"saved ticks": ("00", "")}
    assert len(rows) == 30 and rows.keys() == expected.keys()
    for name, (marks, problem) in expected.items():
        row = rows[name]
        assert (row["electrons"] + row["holes"], int(row["total"])) == (marks, marks.count("1")), (
            row
        )
        assert problem in row["problem"] and bool(problem) == bool(row["problem"]), row
    hints = (tmp_path / "marks-hints" / "wrong.ipynb.txt").read_text(encoding="utf-8")
    assert "✗ electrons: Those are pairs." in hints and "0 of 2" in hints
    assert not list(tmp_path.rglob("left.txt"))


def test_a_cell_that_takes_too_much_memory_is_left_out():
    cells = {1: 'x = b"x" * 700_000_000\nwhile True: pass', 2: 'check("newton step", 0)'}
    found = answers_of(cells, Allowance(gigabytes=0.7), [], threading.Event())
    assert found.problems == {1: "Cell 1 took more than 0.7 GB of memory."}
    assert list(found.verdicts) == ["newton step"]


def test_the_handout_has_no_solutions_and_earns_marks_only_once_solved(tmp_path, capsys):
    main(["lab", str(tmp_path / "handout"), "--copy-only"])
    main(["lab", str(tmp_path / "handout"), "--copy-only", "--no-solutions"])
    for source in course_notebooks():
        handout = nbformat.read(tmp_path / "handout" / source.name, 4)
        nbformat.validate(handout)
        assert "<details>" not in json.dumps(handout)
        assert Notebook.read(tmp_path / "handout" / source.name).exercises == (
            Notebook.read(source).exercises
        )

    first = course_notebooks()[0]
    folder = tmp_path / "returned"
    folder.mkdir()
    (tmp_path / "handout" / first.name).rename(folder / "blank.ipynb")
    nbformat.write(with_solutions(first), folder / "solved.ipynb")
    assert main(["mark", str(folder), "-o", str(tmp_path / "marks.csv")]) == 0
    rows = rows_of(tmp_path / "marks.csv")
    totals = {name: (int(row["total"]), row["problem"]) for name, row in rows.items()}
    assert totals == {"blank": (0, ""), "solved": (len(Notebook.read(first).exercises), "")}


@pytest.mark.parametrize(
    ("words", "cause"),
    [("nowhere", "no folder"), (".", "no notebook"), (". --timeout 0", "positive")],
)
def test_what_cannot_be_marked_is_refused(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["mark", *words.split()]) == 2
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_teachers_exercises_of_each_kind(scratch_names, capsys):
    add_exercise("letter", "b", choices={"a": "Too few.", "b": "Just so."})

    @add_exercise("even")
    def mark(answer):
        if answer % 2:
            raise Wrong("That is odd.")

    for name, answer in [("letter", "a"), ("letter", "(B)"), ("even", 3), ("even", 4)]:
        check(name, answer)
    assert capsys.readouterr().out == "✗ Too few.\n✓ Just so.\n✗ That is odd.\n✓ That is right.\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("newton step", 1), "taken"),
        (("total", 1), "taken"),
        (("mine", abs), "needs cases"),
        (("mine", "text"), "must be a number"),
    ],
)
def test_a_faulty_exercise_is_refused(arguments, cause, scratch_names):
    with pytest.raises(InputError, match=cause):
        add_exercise(*arguments)


def test_the_manuals_plugin_sets_an_exercise_and_an_experiment(tmp_path, scratch_names, capsys):
    (code,) = blocks((ROOT / "docs" / "teaching.md").read_text(encoding="utf-8"), "python")
    (tmp_path / "mine.py").write_text(code, encoding="utf-8")
    name = re.search(r'add_exercise\(\s*"(.+?)"', code)[1]
    write(tmp_path / "returned" / "a.ipynb", [f'check("{name}", lambda n: sum(n * (2 - n)))'])
    flags = ["--plugin", tmp_path / "mine.py", "-o", tmp_path / "marks.csv"]
    assert main(["mark", str(tmp_path / "returned"), *map(str, flags)]) == 0
    assert rows_of(tmp_path / "marks.csv")["a"][name] == "1"
