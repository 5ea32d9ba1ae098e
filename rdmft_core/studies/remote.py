"""Calls for another process, which is sent a system as its record."""

from typing import Any

from ..properties.comparison import compare_methods
from ..storage.system_record import system_from_record


def compare_recorded(record: dict[str, Any]) -> dict[str, float | None]:
    return compare_methods(system_from_record(record))
