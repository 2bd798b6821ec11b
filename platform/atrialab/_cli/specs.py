"""Options that choose a method."""

from typing import Any

import typer


def spec_option(kind: str, help: str, flag: str | None = None) -> Any:
    """Its value is a spec, or a Python file that defines a method of this kind."""

    def load_files(value: Any) -> Any:
        if ".py" not in str(value):  # the import below would delay the workers' head start
            return value
        from atrialab._registry.files import with_file_loaded

        if isinstance(value, str):
            return with_file_loaded(value, kind)
        return [with_file_loaded(spec, kind) for spec in value]

    return typer.Option(
        flag or f"--{kind}", metavar="SPEC", help=help, show_default=False, callback=load_files
    )
