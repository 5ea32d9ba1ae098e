"""The process in which one returned notebook runs. It reports each cell and each answer."""

import json
import resource
import sys
from pathlib import Path
from typing import Any

from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from .. import course
from ..errors import reason_for
from ..extend import load_plugin
from . import marking

_LARGEST_FILE = 200_000_000  # Bytes. A loop that writes must not fill the lecturer's disk.


def main(task_file: str, events_file: str) -> None:
    task = json.loads(Path(task_file).read_text(encoding="utf-8"))
    resource.setrlimit(resource.RLIMIT_FSIZE, (_LARGEST_FILE,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (task["cpu_seconds"],) * 2)  # If the marker is killed.
    for plugin in task["plugins"]:
        load_plugin(plugin)
    markers = dict(marking.EXERCISES)  # The notebook may add others under the same names.

    def report(**event: Any) -> None:
        with open(events_file, "a", encoding="utf-8") as file:
            print(json.dumps(event), file=file)

    def check(name: str, answer: Any) -> None:
        if name in markers:
            is_right, words = marking.verdict(markers[name], answer)
            report(exercise=name, is_right=is_right, words=words)

    course.check = marking.check = check
    config = Config({"HistoryManager": {"enabled": False}})
    shell = InteractiveShell.instance(config=config, ast_node_interactivity="none")
    for number, source in task["cells"]:
        report(cell=number)
        shell.user_ns["check"] = check
        ran = shell.run_cell(source)
        error = ran.error_before_exec or ran.error_in_exec
        if error is not None:
            report(error=reason_for(error), cell=number)
    report(is_done=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
