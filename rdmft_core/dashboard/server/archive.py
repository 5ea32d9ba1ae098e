"""One visitor's saved runs, scans and relaxations: a folder of their files, with a trash."""

import os
import secrets
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from ...errors import InputError
from ...geometry import relaxation_file, scan_file
from ...geometry.relaxation import Relaxation
from ...geometry.scan_points import Scan
from ...result import Result
from ...storage import run_file
from ...storage.atomic import write_atomically
from ...storage.container import redescribed
from ...storage.data_folder import data_folder
from ...storage.run_file import Header
from ...system.identity import digest

_TRASH_SECONDS = 7 * 24 * 3600
_LONGEST_NAME = 80
# One for each folder, which a visitor's tabs and solver threads share.
_locks: WeakValueDictionary[Path, Any] = WeakValueDictionary()


class Archive:
    """Runs go by keys made here. Neither a visitor's name nor a run's ever becomes a path.

    A key has one file, which is either listed or in the trash. There its time is that of deletion.
    Once the visitor has signed out, this only takes the last saves of their work.
    """

    def __init__(self, visitor: str) -> None:
        self.folder = data_folder() / "visitors" / digest(visitor)
        self._trash = self.folder / "trash"
        self._lock = _locks.setdefault(self.folder, threading.RLock())
        self._headers: dict[Path, tuple[int, Header | str]] = {}
        self._opened_after = self._last_sign_out()

    def sign_out(self) -> None:
        """Close every `Archive` of this visitor that is open now, in any process."""
        self._make_folder()
        write_atomically(self.folder / "signed-out", secrets.token_hex(8))

    def _last_sign_out(self) -> bytes:
        with suppress(OSError):
            return (self.folder / "signed-out").read_bytes()
        return b""

    @property
    def is_closed(self) -> bool:
        return self._last_sign_out() != self._opened_after

    def check_open(self) -> None:
        if self.is_closed:
            raise InputError("You have signed out. Reload the page to sign in again.")

    @staticmethod
    def new_key() -> str:
        """Keys sort by age."""
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)
        stamp = time.strftime("%Y%m%d-%H%M%S", time.localtime(seconds))
        return f"{stamp}-{nanoseconds // 1000:06d}{secrets.token_hex(4)}"

    def __contains__(self, key: str) -> bool:
        return self._listed(key).exists()

    def _listed(self, key: str) -> Path:
        return self.folder / f"{Path(key).name}.h5"

    def _trashed(self, key: str) -> Path:
        return self._trash / self._listed(key).name

    def _path(self, key: str) -> Path:
        is_trashed = not self._listed(key).exists() and self._trashed(key).exists()
        return self._trashed(key) if is_trashed else self._listed(key)

    def _make_folder(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)

    def save(self, key: str, work: Result | Scan | Relaxation, name: str) -> None:
        """Work that is saved again keeps the name and the place that its owner gave it."""
        with self._lock:
            with suppress(InputError):
                name = run_file.read_header(self._path(key)).name
            self.write(key, _to_bytes(work, name[:_LONGEST_NAME]))

    def write(self, key: str, contents: bytes) -> None:
        self._make_folder()
        with self._lock:
            path = self._path(key)
            deleted = path.stat().st_mtime_ns if path.parent == self._trash else None
            write_atomically(path, contents)
            if deleted:
                os.utime(path, ns=(deleted, deleted))

    def amend(self, key: str, **about: Any) -> None:
        """Change these entries of a file's description."""
        with self._lock:
            self.write(key, redescribed(self._path(key).read_bytes(), **about))

    def load(self, key: str) -> Result:
        self.check_open()
        return run_file.load(self._path(key))

    def load_scan(self, key: str) -> Scan:
        self.check_open()
        return scan_file.load_scan(self._path(key))

    def entries(self, trashed: bool = False) -> dict[str, Header | str]:
        """Newest first. For a file that cannot be read, what is wrong with it."""
        if self.is_closed:
            return {}
        found = {}
        for path in sorted((self._trash if trashed else self.folder).glob("*.h5"), reverse=True):
            with suppress(FileNotFoundError):  # Another tab has just moved it.
                found[path.stem] = self._header(path)
        return found

    def _header(self, path: Path) -> Header | str:
        stat = path.stat()
        version = hash((stat.st_ctime_ns, stat.st_ino, stat.st_size))
        if self._headers.get(path, (None,))[0] != version:
            try:
                self._headers[path] = version, run_file.read_header(path)
            except InputError as error:
                self._headers[path] = version, str(error)
        return self._headers[path][1]

    def rename(self, key: str, name: str) -> str:
        """Gives the name as it is kept."""
        self.check_open()
        name = name.strip()[:_LONGEST_NAME]
        if not name:
            raise InputError("A name cannot be empty.")
        self.amend(key, name=name)
        return name

    def delete(self, *keys: str) -> None:
        """Move to the trash, which keeps a file for a week."""
        self.check_open()
        now = time.time_ns()
        with self._lock:
            self._trash.mkdir(exist_ok=True)
            for key, deleted in self._deletions().items():
                if deleted < now - 10**9 * _TRASH_SECONDS:
                    self._trashed(key).unlink(missing_ok=True)
            for key in keys:
                self._listed(key).replace(self._trashed(key))
                os.utime(self._trashed(key), ns=(now, now))

    def _deletions(self) -> dict[str, int]:
        times = {}
        for path in self._trash.glob("*.h5"):
            with suppress(FileNotFoundError):
                times[path.stem] = path.stat().st_mtime_ns
        return times

    def last_deleted(self) -> list[str]:
        """Those in the trash that went there last, together."""
        times = self._deletions()
        latest = max(times.values(), default=0)
        return [key for key, deleted in times.items() if deleted == latest]

    def undelete(self, keys: Iterable[str]) -> None:
        self.check_open()
        with self._lock:
            for key in keys:
                # An earlier release could leave a run in both places.
                is_taken = self._listed(key).exists()
                self._trashed(key).replace(self._listed(self.new_key() if is_taken else key))

    def experiments(self) -> dict[str, str]:
        """The names of the visitor's own, by key, oldest first. A name holds all of one."""
        found = {}
        for path in [] if self.is_closed else sorted(self.folder.glob("*.experiment")):
            with suppress(OSError):
                found[path.stem] = path.read_text(encoding="ascii", errors="replace")
        return found

    def save_experiment(self, name: str) -> None:
        self.check_open()
        self._make_folder()
        if name not in self.experiments().values():
            write_atomically(self.folder / f"{self.new_key()}.experiment", name)

    def delete_experiment(self, key: str) -> None:
        self.check_open()
        self._listed(key).with_suffix(".experiment").unlink(missing_ok=True)


def _to_bytes(work: Result | Scan | Relaxation, name: str) -> bytes:
    if isinstance(work, Scan):
        return scan_file.to_bytes(work, name)
    if isinstance(work, Relaxation):
        return relaxation_file.to_bytes(work, name)
    return run_file.to_bytes(work, name)
