"""What the benchmarks share. They borrow the tests' reference data and browser helpers."""

import json
import sys
import time
from pathlib import Path

from loky import get_reusable_executor

from rdmft_core.runtime.threads import limits_for_process

TESTS = Path(__file__).parent.parent / "tests"
sys.path.append(str(TESTS))
REFERENCE = json.loads((TESTS / "data" / "reference.json").read_text())["systems"]


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print(
        "| " + " | ".join("–" if cell is None else str(cell) for cell in cells) + " |", flush=True
    )


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def pool():
    """Worker processes, with one thread each."""
    return get_reusable_executor(env=limits_for_process(1))
