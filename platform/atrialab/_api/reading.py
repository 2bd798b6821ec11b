"""Read a file without a store."""

import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from atrialab._data.leads import spelt_as
from atrialab._data.record import Record
from atrialab._data.recording import Recording
from atrialab._data.source import REFERENCE, Labels, ReadOptions
from atrialab._errors import AtrialabWarning, InputError, unknown
from atrialab._intake.files import blamed_on, open_array, open_file
from atrialab._registry.discovery import registry

AnyPath = str | PathLike[str]


def read(
    path: AnyPath,
    *,
    fs: float | None = None,
    units: str | None = None,
    leads: Sequence[str] | None = None,
    gain: float | None = None,
) -> Record:
    """A whole file in memory, in mV. What the reader noted comes as an `AtrialabWarning`.

    Args:
        fs: the rate in Hz, for a file that has none.
        units: V, mV, uV, nV or counts, in place of the file's unit.
        leads: the channels to read, in place of all ECG channels.
        gain: counts a mV for every lead, in place of the file's gains.
    """
    return open_signal(path, read_options(fs, units, leads, gain)).window()


def read_labels(path: AnyPath, name: str = REFERENCE, *, fs: float | None = None) -> Labels:
    """The labels that come with a file."""
    found = open_file(Path(path), registry().readers(), ReadOptions(fs=fs)).labels
    with blamed_on(Path(path)):
        for labels in found:
            if labels.name == name:
                return labels
        raise unknown("labels", name, [labels.name for labels in found])


def read_options(
    fs: float | None, units: str | None, leads: Sequence[str] | None, gain: float | None
) -> ReadOptions:
    if units and gain:
        raise InputError("--gain gives counts a mV, so it cannot go with --units. Use one.")
    if isinstance(leads, str):
        leads = [lead.strip() for lead in leads.split(",")]
    return ReadOptions(fs=fs, units=units, leads=tuple(leads) if leads else None, gain=gain)


def open_signal(signal: AnyPath | ArrayLike | Record, options: ReadOptions) -> Recording:
    if isinstance(signal, Record):
        if options.fs not in (None, signal.fs) or options.units or options.gain:
            raise InputError("A Record has its own rate and unit. Leave fs, units and gain out.")
        leads = spelt_as(signal.leads, options.leads or ())
        return Recording.of(signal.select(leads) if leads else signal)
    if isinstance(signal, str | PathLike):
        recording = open_file(Path(signal), registry().readers(), options)
    else:
        recording = open_array(signal, options)
    for note in recording.notes:
        warnings.warn(f"{recording.name}: {note}", AtrialabWarning, stacklevel=3)
    return recording
