"""Find the records among files and folders, and open each with the reader that takes it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from atrialab._data.arrays import Array
from atrialab._data.methods import Reader
from atrialab._data.record import numbered_leads
from atrialab._data.recording import Recording
from atrialab._data.source import Channel, ReadOptions, Source
from atrialab._errors import AtrialabError, InputError, StoreError
from atrialab._intake.prepare import prepare

# Text that comes with data sets, and is no ECG.
_PAPERWORK = ("readme", "license", "licence", "sha256sums", "records", "annotators")


@dataclass
class Found:
    """The files that are records, and the others that a folder held."""

    records: list[Path] = field(default_factory=list)
    ignored: list[Path] = field(default_factory=list)


def find_records(paths: Iterable[Path], readers: Sequence[Reader]) -> Found:
    """Each record once. A file that is named outright is tried even if no reader knows it."""
    candidates: dict[Path, Path] = {}
    others: list[Path] = []
    for path in paths:
        if not path.is_dir():
            candidates.setdefault(path.resolve(), path)
            continue
        for file in sorted(path.rglob("*")):
            hidden = any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)
            if hidden or file.stem.lower() in _PAPERWORK or not file.is_file():
                continue
            if any(file.suffix.lower() in reader.suffixes for reader in readers):
                candidates.setdefault(file.resolve(), file)
            else:
                others.append(file)
    parts: set[Path] = set()
    # Headers first: they own signal files, which a reader may also take when named outright.
    for resolved, path in sorted(candidates.items(), key=lambda item: item[0].suffix != ".hea"):
        if resolved not in parts:
            with suppress(Exception):  # opening the file reports it
                parts |= {part.resolve() for part in _reader_of(path, readers).parts(path)}
                parts.discard(resolved)
    return Found(
        [path for resolved, path in candidates.items() if resolved not in parts],
        [path for path in others if path.resolve() not in parts],
    )


def open_file(path: Path, readers: Sequence[Reader], options: ReadOptions) -> Recording:
    if not path.exists() and Path(f"{path}.hea").exists():
        path = Path(f"{path}.hea")  # WFDB tools name a record without its ending
    with blamed_on(path):
        if not path.is_file():
            cause = "it is a folder" if path.is_dir() else "there is no such file or folder"
            raise InputError(f"{cause}. Check the path.")
        source = _reader_of(path, readers).open(path, options)
        recording = prepare(source, options)

    def read(start: int, stop: int) -> Array:
        with blamed_on(path):
            raw = np.asarray(recording.read(start, stop))
            if raw.shape != (stop - start, len(recording.leads)):
                raise InputError("it holds fewer samples than it declares. Copy it again.")
            return raw

    return replace(recording, read=read)


def open_array(signal: ArrayLike, options: ReadOptions, name: str = "signal") -> Recording:
    """`options.leads` names the columns."""
    if options.fs is None:
        raise InputError("An array needs its sampling rate: give fs, in Hz.")
    try:
        values = np.asarray(signal)
        if values.dtype.kind not in "iuf":
            values = values.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The signal is no array of numbers: {error}") from None
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or 0 < len(values) < values.shape[1]:
        raise InputError(f"A signal has the shape (samples[, leads]), not {values.shape}.")
    columns = getattr(signal, "columns", ())  # a DataFrame names its leads
    named = [column for column in columns if isinstance(column, str)]
    leads = options.leads or named or numbered_leads(values.shape[1])
    if len(leads) != values.shape[1]:
        raise InputError(f"The signal has {values.shape[1]} leads, but {len(leads)} are named.")
    source = Source(
        name=name,
        fs=options.fs,
        samples=len(values),
        channels=[Channel(lead, "mV") for lead in leads],
        read=lambda start, stop: values[start:stop],
    )
    with blamed_on(name):
        return prepare(source, replace(options, leads=tuple(leads)))


@contextmanager
def blamed_on(path: Path | str) -> Iterator[None]:
    """Whatever goes wrong inside becomes one line that names the file."""
    try:
        yield
    except StoreError:
        raise
    except AtrialabError as error:
        text = str(error)
        raise InputError(text if text.startswith(f"{path}:") else f"{path}: {text}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. Check the file.") from error
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise InputError(f"{path}: it cannot be read ({cause}). It may be damaged.") from error


def _reader_of(path: Path, readers: Sequence[Reader]) -> Reader:
    for reader in readers:
        if reader.accepts(path):
            return reader
    endings = " ".join(sorted({suffix for reader in readers for suffix in reader.suffixes}))
    raise InputError(f"no reader takes this file. Known endings: {endings}")
