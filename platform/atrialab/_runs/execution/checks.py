"""Refuse nonsense from a method before it reaches the store."""

from typing import Any

import numpy as np

from atrialab._data.arrays import Array
from atrialab._data.leads import ALL
from atrialab._data.record import Record
from atrialab._data.rhythm import BEAT_TYPES, EPISODE_LABELS, Episodes, Rhythm
from atrialab._data.tables import Beats, Classes, Cycles, Measurements, Table, Waves
from atrialab._errors import AtrialabError

WAVE_KINDS = ("P", "QRS", "T")


class Nonsense(AtrialabError):
    """A method returned something that cannot be a result."""


def require(condition: Any, problem: str) -> None:
    if condition is not True and not np.asarray(condition).all():
        raise Nonsense(problem)


def check_type(output: object, expected: type) -> None:
    require(
        isinstance(output, expected),
        f"it returned {type(output).__name__}, not {expected.__name__}",
    )


def checked_beats(beats: Beats, samples: int) -> Beats:
    check_type(beats, Beats)
    require((beats.sample >= 0) & (beats.sample < samples), "a beat lies outside the record")
    require(np.diff(beats.sample) > 0, "the beats are out of order")
    _check_storable(beats)
    return beats


def checked_waves(waves: Waves, leads: tuple[str, ...], samples: int) -> Waves:
    """The waves sorted by kind, lead and time."""
    check_type(waves, Waves)
    require(np.isfinite(waves.peak), "a wave's peak is NaN")
    positions = np.concatenate([waves.onset, waves.offset])
    inside = (waves.peak >= 0) & (waves.peak < samples)
    require(inside, "a wave lies outside the record")
    require(~((positions < 0) | (positions > samples)), "a wave's bound lies outside the record")
    disordered = (waves.onset > waves.peak) | (waves.peak > waves.offset)
    require(~disordered, "a wave's onset, peak and offset are out of order")
    require(~((waves.confidence < 0) | (waves.confidence > 1)), "a confidence is outside 0 to 1")
    group = codes(waves.kind, WAVE_KINDS, "kind") * (len(leads) + 1)
    group += codes(waves.lead, (*leads, ALL), "lead")
    return waves[_grouped_order(group, waves.peak, "waves")]


def checked_rhythm(rhythm: Rhythm, samples: int, beats: Beats | None = None) -> Rhythm:
    """A method was given `beats`. Imported labels have their own, and may leave time unlabelled."""
    check_type(rhythm, Rhythm)
    check_type(rhythm.episodes, Episodes)
    start, stop = rhythm.episodes.start, rhythm.episodes.stop
    codes(rhythm.episodes.label, EPISODE_LABELS, "rhythm")
    require((start >= 0) & (stop <= samples), "an episode lies outside the record")
    require(start < stop, "an episode stops before it starts, or is empty")
    require(start[1:] >= stop[:-1], "the episodes overlap, or are out of order")
    codes(checked_beats(rhythm.beats, samples).label, BEAT_TYPES, "beat type")
    if beats is not None:
        require(np.sum(stop - start) == samples, "the episodes do not cover the record")
        same = np.array_equal(rhythm.beats.sample, beats.sample)
        require(same, "the typed beats are not those that it was given")
    return Rhythm(rhythm.episodes.merged(), rhythm.beats)


def checked_classes(classes: Classes, waves: Waves) -> Classes:
    check_type(classes, Classes)
    require(len(classes) == len(waves), f"it gave {len(classes)} classes for {len(waves)} waves")
    same = (classes.lead == waves.lead) & (classes.peak == waves.peak)
    require(same, "the classes do not follow the order of the waves")
    require(classes.label != "", "a class has no label")
    _check_storable(classes)
    return classes


def checked_cycles(cycles: Cycles, record: Record) -> Cycles:
    check_type(cycles, Cycles)
    require((cycles.start >= 0) & (cycles.stop <= len(record)), "a cycle lies outside the record")
    require((cycles.start <= cycles.beat) & (cycles.beat < cycles.stop), "a cycle lacks its beat")
    _check_storable(cycles)
    return cycles[_grouped_order(codes(cycles.lead, record.leads, "lead"), cycles.beat, "cycles")]


def checked_measurements(rows: Measurements, samples: int) -> Measurements:
    check_type(rows, Measurements)
    require(rows.name != "", "a measurement has no name")
    require(~((rows.sample < 0) | (rows.sample >= samples)), "a value lies outside the record")
    said = np.isfinite(rows.value) | (rows.text != "") | (rows.reason != "")
    require(said, "a value is NaN, with no reason given")
    _check_storable(rows)
    at = np.nan_to_num(rows.sample, nan=-1).tolist()
    places = set(zip(rows.name.tolist(), rows.lead.tolist(), at, strict=True))
    require(len(places) == len(rows), "two values have the same name, lead and sample")
    plain = [array.dtype.kind in "biufcU" for array in rows.arrays.values()]
    require(plain, "an array holds objects")
    return rows


def codes(values: Array, allowed: tuple[str, ...], what: str) -> Array:
    """Each value's index in `allowed`."""
    index = np.full(len(values), -1)
    for position, name in enumerate(allowed):
        index[values == name] = position
    if (index < 0).any():
        raise Nonsense(f"the {what} {str(values[index < 0][0])!r} is none of {', '.join(allowed)}")
    return index


def _grouped_order(group: Array, position: Array, what: str) -> Array:
    order = np.argsort(group, kind="stable")
    rising = (np.diff(position[order]) > 0) | (np.diff(group[order]) > 0)
    require(rising, f"the {what} of a lead are out of order, or one is there twice")
    return order


def _check_storable(table: Table) -> None:
    for name, values in (table._arrays() | table.extra).items():
        if values.dtype.kind == "U":
            require(all(map(str.isprintable, set(values.tolist()))), f"{name} is not plain text")
        require(values.dtype.kind != "f" or ~np.isinf(values), f"{name} is infinite")
