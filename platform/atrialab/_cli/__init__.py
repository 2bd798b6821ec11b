"""The command line. Commands import what they need when called, so that `--help` is instant."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

import atrialab
from atrialab._cli import admin, assets, authoring, demo, listing, results, studies, summary, work
from atrialab._cli.output import BAD_INPUT, say, show_warning
from atrialab._errors import AtrialabError
from atrialab._process import clean_up_when_terminated, collect_garbage_rarely

_INTERRUPTED = 130


def _group(help: str) -> typer.Typer:
    return typer.Typer(
        help=help,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


def _app() -> typer.Typer:
    app = _group(
        "Find, classify, measure and compare the P waves of ECGs. For research, not diagnosis.\n\n"
        "Start with: atrialab demo"
    )
    app.callback(invoke_without_command=True)(_before)
    for command in (
        *(demo.demo, work.analyse, work.import_, listing.datasets, listing.records),
        *(listing.methods, work.run, results.compare, results.export, summary.report),
        studies.study,
        *(listing.history, assets.train, assets.models, assets.design, assets.wavelets),
        admin.dashboard,
    ):
        app.command(command.__name__.rstrip("_"))(command)
    db, plugin = _group("Look after a store."), _group("Write and check plugins.")
    for db_command in (admin.upgrade, admin.check, admin.copy, admin.remove, admin.prune):
        db.command()(db_command)
    plugin.command()(authoring.new)
    plugin.command()(authoring.check)
    app.add_typer(db, name="db")
    app.add_typer(plugin, name="plugin")
    return app


def _before(
    context: typer.Context,
    store: Annotated[str | None, typer.Option(hidden=True)] = None,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    if store:  # as if it stood after the command
        os.environ["ATRIALAB_STORE"] = store
    if version or context.invoked_subcommand is None:
        print(f"atrialab {atrialab.__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit code: 1 if a part of a batch failed, 2 for bad input."""
    collect_garbage_rarely()
    if arguments is None:  # the process is ours
        clean_up_when_terminated()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows may give it an encoding without σ
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", atrialab.AtrialabWarning)
            warnings.showwarning = show_warning
            code = _app()(args=arguments, prog_name="atrialab", standalone_mode=False)
            sys.stdout.flush()
        if code == _INTERRUPTED:  # Typer has caught the Ctrl-C
            raise KeyboardInterrupt
        return code if isinstance(code, int) else 0
    except AtrialabError as error:
        say(f"Error: {error}")
    except typer.TyperException as error:
        command = getattr(getattr(error, "ctx", None), "command_path", "atrialab")
        say(f"Error: {error.format_message().rstrip('.')}. See: {command} --help")
    except (typer.Abort, KeyboardInterrupt):
        say("Stopped. What was stored is whole; run it again to finish.")
        return _INTERRUPTED
    except BrokenPipeError:  # as in `| head`; Python must not complain when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return BAD_INPUT
