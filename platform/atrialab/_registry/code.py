"""A digest of a class's code, for methods that are being written, whose version nobody raises."""

import dis
import hashlib
import re
import sys
import sysconfig
import types
from collections.abc import Iterator
from functools import partial
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import numpy as np

_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_BOOKKEEPING = re.compile(r"__(?!init__|call__)\w+__|_abc_impl|model_config")


def code_digest(cls: type) -> str:
    """Covers the class, its bases, and the user's functions and values that they refer to."""
    digest = hashlib.sha256()
    for piece in _pieces(cls, {}):
        digest.update(piece)
    return digest.hexdigest()


def _pieces(thing: Any, visited: dict[int, Any]) -> Iterator[bytes]:
    if isinstance(thing, str | bytes | int | float | complex | None):
        yield repr(thing).encode()
    elif isinstance(thing, np.ndarray | np.generic):
        yield repr(thing.shape).encode() + thing.tobytes()
    elif not isinstance(thing, type | types.ModuleType) and hasattr(type(thing), "to_csv"):
        yield thing.to_csv().encode()  # pandas
    elif id(thing) not in visited:
        visited[id(thing)] = thing  # holding it keeps its id from being reused
        for child in _children(thing):
            yield from _pieces(child, visited)


def _children(thing: Any) -> list[Any]:
    if isinstance(thing, types.CodeType):
        return [thing.co_code, *thing.co_names, *thing.co_consts, *_imported_files(thing)]
    if isinstance(thing, staticmethod | classmethod | types.MethodType):
        return [thing.__func__]
    if isinstance(thing, property):
        return [thing.fget]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, dict):
        return [*thing.keys(), *thing.values()]
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, set | frozenset):
        return sorted(map(repr, thing))
    if isinstance(thing, types.ModuleType | type | types.FunctionType) and not is_users(thing):
        return [thing.__name__]
    if isinstance(thing, types.FunctionType):
        names = sorted(set(_names(thing.__code__)) & set(thing.__globals__))
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        used = [thing.__globals__[name] for name in names]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, *cells, *used]
    members = sorted(getattr(thing, "__dict__", {}).items())
    own = [value for name, value in members if not _BOOKKEEPING.fullmatch(name)]
    if isinstance(thing, type | types.ModuleType):
        return [*own, *getattr(thing, "__bases__", ())]
    if hasattr(thing, "__wrapped__"):  # cached or compiled functions
        return [thing.__wrapped__]
    if not hasattr(thing, "__dict__"):  # a path, a date, a range
        return [type(thing), re.sub(" at 0x[0-9a-f]+", "", repr(thing))]
    return [type(thing), *own]


def _imported_files(code: types.CodeType) -> Iterator[bytes]:
    """The source of the user's modules that a function imports when it is called, and theirs."""
    waiting = list(_imported_names(code))
    for package in waiting:
        if file := users_file(package):
            files = sorted(file.parent.rglob("*.py")) if file.name == "__init__.py" else [file]
            yield from (own.read_bytes() for own in files)
            further = {name for own in files for name in imported_by(own)}
            waiting += sorted(further - set(waiting))


def users_file(package: str) -> Path | None:
    """The file that `import package` would load, unless that is installed or missing."""
    spec = PathFinder.find_spec(package) if package and not _is_ours(package) else None
    return Path(spec.origin) if spec and spec.origin and not _is_installed(spec.origin) else None


def imported_by(file: Path) -> set[str]:
    """The packages that a file imports, in its functions too."""
    try:
        codes = [compile(file.read_bytes(), file, "exec", dont_inherit=True)]
    except (SyntaxError, ValueError):  # importing it reports that
        return set()
    for code in codes:
        codes += [own for own in code.co_consts if isinstance(own, types.CodeType)]
    return {name for code in codes for name in _imported_names(code)}


def _imported_names(code: types.CodeType) -> Iterator[str]:
    steps = dis.get_instructions(code)
    return (step.argval.partition(".")[0] for step in steps if step.opname == "IMPORT_NAME")


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def is_users(thing: Any) -> bool:
    name = thing.__name__ if isinstance(thing, types.ModuleType) else thing.__module__ or ""
    if _is_ours(name.partition(".")[0]):
        return False
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    return name == "__main__" or not _is_installed(file)


def _is_installed(file: str) -> bool:
    """Packages may also lie outside this environment: the user's own, or the system's."""
    folders = Path(file).parts
    return file.startswith(_INSTALLED) or "site-packages" in folders or "dist-packages" in folders


def _is_ours(package: str) -> bool:
    return package in sys.stdlib_module_names or package in ("atrialab", "atrialab_plugins")
