"""Methods in a plain Python file, which someone names on the command line.

Nothing else may call this: a spec that comes from a store must never run code.
"""

import importlib.util
import inspect
import re
import sys
import traceback
from functools import cache
from pathlib import Path

from atrialab._data.methods import KINDS, Method
from atrialab._errors import InputError
from atrialab._registry.code import imported_by, users_file
from atrialab._registry.discovery import registry

FILE_SPEC = re.compile(r"(?P<file>[^=]+\.py)(?P<parameters>:.*)?")


def with_file_loaded(spec: str, kind: str | None = None) -> str:
    """For `FILE.py[:key=value]`, register the file's method and give its spec. Else `spec`."""
    if not (parts := FILE_SPEC.fullmatch(spec)):
        return spec
    path = Path(parts["file"]).expanduser()
    classes = [cls for cls in _methods_in(path.resolve()) if kind in (None, cls.kind)]
    if len(classes) != 1:
        found = ", ".join(cls.__name__ for cls in classes) or "none"
        base = KINDS[kind].__name__ if kind else "a kind of method"
        raise InputError(f"{path}: it must define one subclass of {base}, and defines {found}.")
    registry().register(classes[0])
    return classes[0].name + (parts["parameters"] or "")


@cache
def _methods_in(path: Path) -> list[type[Method]]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check the path.")
    name = f"atrialab_file_{re.sub(r'[^A-Za-z0-9]', '_', path.stem)}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.parent))  # like a script, it may import the files beside it
    _check_neighbours(path)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        where = f" in line {lines[-1]}" if lines else ""
        raise InputError(f"{path}: {type(error).__name__}{where}: {error}") from None
    own = [cls for _, cls in inspect.getmembers(module, inspect.isclass) if cls.__module__ == name]
    methods = [cls for cls in dict.fromkeys(own) if issubclass(cls, Method)]
    return [cls for cls in methods if not any(cls in other.__mro__[1:] for other in methods)]


def _check_neighbours(path: Path) -> None:
    """Python has one module of each name, so another folder's file could take one's place."""
    files = [path]
    for file in files:
        for name in sorted(imported_by(file) - {""}):  # "" is a relative import
            places = (path.parent / f"{name}.py", path.parent / name / "__init__.py")
            if not (own := next(filter(Path.is_file, places), None)) or own in files:
                continue
            files += [own] if own.stem == name else sorted(own.parent.rglob("*.py"))
            if (found := users_file(name)) and found.resolve() != own.resolve():
                raise InputError(
                    f"{path}: it would import {found} in place of {own}. Rename one of the two, "
                    "or run the methods in separate commands."
                )
