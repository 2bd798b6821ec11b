"""A new plugin package, from the template's example of one kind."""

import re
from pathlib import Path

from atrialab._data.methods import KINDS
from atrialab._data.source import REFERENCE
from atrialab._errors import InputError, unknown
from atrialab._intake.files import blamed_on
from atrialab._registry.discovery import NAME_PATTERN, registry

_PACKAGE = "src/atrialab_example"


def template_folder() -> Path:
    """A wheel carries it inside the package."""
    packaged = Path(__file__).parents[1] / "_template"
    return packaged if packaged.is_dir() else Path(__file__).parents[3] / "plugins" / "template"


def write_plugin(name: str, kind: str, folder: Path) -> Path:
    if kind not in KINDS:
        raise unknown("kind of method", kind, KINDS)
    if not NAME_PATTERN.fullmatch(name) or not name[-1].isalnum():
        raise InputError(f"{name!r} cannot name a method. Use a-z, 0-9 and '-', as in my-method.")
    taken = {REFERENCE, "plugins", "migrations", "dashboard"}  # the last are atrialab's packages
    if name in taken | {entry.cls.name for entry in registry().entries(kind)}:
        raise InputError(f"The name {name} is taken. Choose another.")
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder}: it exists already. Choose another name, or a folder with -o.")
    module, own = kind.replace("-", "_"), f"Example{KINDS[kind].__name__}"
    words = re.split("[-_]+", name)
    changes = {
        own: "".join(map(str.title, words)) + KINDS[kind].__name__,
        "atrialab_example": "_".join(["atrialab", *words]),
        "atrialab-example": f"atrialab-{name}",
        '"example"': f'"{name}"',
        "check example": f"check {name}",
    }
    pattern = re.compile("|".join(changes))
    files = ["pyproject.toml", "README.md", "tests/test_methods.py"]
    with blamed_on(folder):
        for file in [*files, f"{_PACKAGE}/__init__.py", f"{_PACKAGE}/{module}.py"]:
            lines = (template_folder() / file).read_text("utf-8").splitlines(keepends=True)
            kept = (line for line in lines if own in line or not re.search("Example[A-Z]", line))
            target = folder / pattern.sub(lambda found: changes[found[0]], file)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(pattern.sub(lambda found: changes[found[0]], "".join(kept)), "utf-8")
    return folder
