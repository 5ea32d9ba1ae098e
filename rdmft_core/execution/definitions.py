"""A user's own choices travel to a worker with each call. They are never stored."""

import sys
import threading
import uuid
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import cloudpickle

from ..errors import InputError, reason_for, warn
from ..runtime.users_code import is_users_file
from ..settings import OPTIONS, Settings
from .provenance import own_choices

_PROCESS = uuid.uuid4().hex
_pickling = threading.Lock()  # cloudpickle has one register of modules for the whole process.


def with_definitions(call: Callable[[], Any], settings: Settings) -> Callable[[], Any]:
    """`call`, after what `settings` need has been added wherever it runs.

    If that fails there, it gives the reason in words, as the calls themselves do.
    """
    choices = own_choices(settings)
    if not choices:
        return call
    try:
        packed = _by_value(choices)
    except Exception as error:
        names = ", ".join(f"'{choice.name}'" for choice in choices.values())
        raise InputError(
            f"{names} cannot be sent to a worker, because of something that it refers to. "
            f"{reason_for(error)}"
        ) from error
    return partial(_defined, _PROCESS, packed, call)


def _by_value(choices: object) -> bytes:
    """With the code of the user's own modules. By name, a worker would keep an older import."""
    with _pickling:
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [
            module
            for name, module in list(sys.modules.items())
            if name not in registered and name != "__main__" and _is_users(name, module)
        ]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(choices))
        except Exception as error:
            reason = reason_for(error)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
        by_name = bytes(cloudpickle.dumps(choices))
    warn(f"Workers will import your module, so restart them after you edit it. {reason}")
    return by_name


def _is_users(name: str, module: object) -> bool:
    # Through vars, as a lazy module would load on any attribute.
    known = vars(module) if isinstance(module, ModuleType) else {}
    file = known.get("__file__") or ""
    return known.get("__name__") == name and file.endswith(".py") and is_users_file(file)


def _defined(sender: str, packed: bytes, call: Callable[[], Any]) -> Any:
    if sender != _PROCESS:
        try:
            for name, choice in cloudpickle.loads(packed).items():
                OPTIONS[name].registry.add(choice)
        except Exception as error:
            return f"Its worker could not load your definition. {reason_for(error)}"
    return call()
