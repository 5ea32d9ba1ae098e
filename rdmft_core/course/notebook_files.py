"""The cells of a notebook file, ours or a student's, and the handout without its solutions."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError, reason_for
from .manual import carried

_LARGEST = 200_000_000  # Bytes.
_CHECK = re.compile(r"""\bcheck\(\s*(?:name\s*=\s*)?(["'])(.+?)\1""")


@dataclass(frozen=True)
class Notebook:
    title: str  # The first line of its first cell.
    code: dict[int, str]  # By the cell's number, from 1 and among all cells.

    @classmethod
    def read(cls, path: Path) -> "Notebook":
        """Saved outputs are not read."""
        try:
            if path.stat().st_size > _LARGEST:
                raise InputError("It is too large.")
            cells = json.loads(path.read_bytes())["cells"]
            sources = ["".join(cell.get("source", "")) for cell in cells]
            numbers = [k for k, cell in enumerate(cells) if cell.get("cell_type") == "code"]
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as bad:
            raise InputError(f"The file is damaged, or is no notebook. {reason_for(bad)}") from bad
        title = "".join(sources[:1]).partition("\n")[0].strip()
        return cls(title, {number + 1: sources[number] for number in numbers})

    @property
    def exercises(self) -> list[str]:
        """The names that its code passes to `check`."""
        return [match[2] for source in self.code.values() for match in _CHECK.finditer(source)]


def course_notebooks() -> list[Path]:
    return sorted(carried("notebooks").glob("*.ipynb"))


def without_solutions(contents: bytes) -> bytes:
    """Less the cells that have the tag `solution`."""
    notebook = json.loads(contents)
    cells = notebook["cells"]
    notebook["cells"] = [c for c in cells if "solution" not in c["metadata"].get("tags", ())]
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()
