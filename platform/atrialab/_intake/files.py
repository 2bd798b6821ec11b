"""Find the records among files and folders, and open each with the reader that takes it."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from atrialab._data.arrays import Array
from atrialab._data.channels import choose_channels, millivolts_per
from atrialab._data.methods import Reader
from atrialab._data.record import numbered_leads
from atrialab._data.recording import Recording
from atrialab._data.source import Channel, ReadOptions, Source
from atrialab._errors import AtrialabError, InputError, StoreError
from atrialab._intake.prepare import prepare

# Text that comes with data sets, and is no ECG.
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|odc-by|changelog|(sha\d+|md5)sums).*\.(txt|md)"
    r"|(readme|licen[cs]e|(sha\d+|md5)sums|records|annotators|dicomdir)(\.txt)?",
    re.IGNORECASE,
)


@dataclass
class Found:
    """The files that are records, and the others that a folder held."""

    records: list[Path] = field(default_factory=list)
    ignored: list[Path] = field(default_factory=list)


def find_records(paths: Iterable[Path], readers: Sequence[Reader]) -> Found:
    """Each record once. A file that is named outright is tried even if no reader knows it."""
    candidates: dict[Path, Path] = {}
    others: list[Path] = []
    suffixes = {suffix for reader in readers for suffix in reader.suffixes}
    for path in paths:
        if not path.is_dir():
            candidates.setdefault(_real(path), path)
            continue
        for file in _files_in(path, set()):
            if file.suffix.lower() in suffixes:
                candidates.setdefault(_real(file), file)
            else:
                others.append(file)
    parts: set[Path] = set()
    # Headers first: they own signal files, which a reader may also take when named outright.
    for real, path in sorted(candidates.items(), key=lambda item: item[1].suffix.lower() != ".hea"):
        if real not in parts and path.is_file():
            with suppress(Exception):  # opening the file reports it
                parts |= {_real(part) for part in _reader_of(path, readers).parts(path)} - {real}
    found = Found([path for real, path in candidates.items() if real not in parts])
    for real, path in {_real(path): path for path in others}.items():
        if real not in parts and real not in candidates:
            # DICOM files have no ending, or end in a number, and are known by their content.
            known = not path.suffix[1:].isalpha() and any(r.accepts(path) for r in readers)
            (found.records if known else found.ignored).append(path)
    return found


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # `resolve` raises on a link to itself


def _files_in(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Links are followed, each folder once. A broken link is kept, so that it is reported."""
    seen.add(_real(folder))
    with blamed_on(folder):
        entries = sorted(folder.iterdir())
    for path in entries:
        if path.name.startswith((".", "~$", "__MACOSX")):
            continue
        if path.is_dir() and os.access(path, os.R_OK | os.X_OK):
            if _real(path) not in seen:
                yield from _files_in(path, seen)
        elif not _PAPERWORK.fullmatch(path.name) and not (path.is_fifo() or path.is_socket()):
            yield path


def open_file(path: Path, readers: Sequence[Reader], options: ReadOptions) -> Recording:
    if not path.exists() and Path(f"{path}.hea").exists():
        path = Path(f"{path}.hea")  # WFDB tools name a record without its ending
    with blamed_on(path):
        if not path.is_file():
            cause = "it is a folder" if path.is_dir() else "there is no such file or folder"
            raise InputError(f"{cause}. Check the path.")
        if not path.stat().st_size:
            raise InputError("it is empty. Copy or export it again.")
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
        masked = isinstance(signal, np.ma.MaskedArray)
        values = np.ma.asarray(signal, float).filled(np.nan) if masked else np.asarray(signal)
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
    channels = [_column(lead) for lead in leads]
    chosen, notes = list(range(len(leads))), list[str]()
    if not options.leads:
        with suppress(InputError):  # a DataFrame may have its times beside its leads
            chosen, notes = choose_channels(channels, options)
    source = Source(
        name=name,
        fs=options.fs,
        samples=len(values),
        channels=[channels[index] for index in chosen],
        read=lambda start, stop: values[start:stop, chosen],
        notes=notes,
    )
    with blamed_on(name):
        return prepare(source, replace(options, leads=tuple(leads)))


def _column(name: str) -> Channel:
    """In mV, unless the name ends in another voltage, as `II (µV)` does."""
    if (parts := re.fullmatch(r"(.*?)\s*[(\[](.+)[)\]]", name)) and millivolts_per(parts[2]):
        return Channel(parts[1], parts[2])
    return Channel(name, "mV")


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
    raise InputError(f"no reader takes this file. Save it as one of: {endings}")
