"""PhysioNet's WFDB records, with their reference labels."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from atrialab.plugin import InputError, Reader, ReadOptions, Source, choose_channels
from atrialab_plugins.readers.decoding import looks_like_text
from atrialab_plugins.readers.faults import no_rate, system_faults
from atrialab_plugins.readers.samples import Piece, check_gaps, gap_notes, joined, rate_notes
from atrialab_plugins.readers.vendor_ishne import MAGIC
from atrialab_plugins.readers.wfdb_annotations import read_marks
from atrialab_plugins.readers.wfdb_header import Header, Signal, read_header
from atrialab_plugins.readers.wfdb_labels import label_files, reference_labels
from atrialab_plugins.readers.wfdb_segments import Key, SegmentReader, segments_of
from atrialab_plugins.readers.wfdb_tags import header_tags

_UNUSED_LABELS = ("qrs", "man", "pu", "pu0", "pu1", "q2c", "qt1", "qt2", "xws")


class WfdbReader(Reader):
    """WFDB records (.hea with .dat or .mat), and labels from .atr, .q1c, .pwave or LUDB."""

    name = "wfdb"
    version = "1"
    citation = "Moody, WFDB Applications Guide"
    suffixes = (".hea", ".dat", ".mat")

    def accepts(self, path: Path) -> bool:
        if path.suffix.lower() == ".dat" and not path.with_suffix(".hea").exists():
            return not looks_like_text(path)
        return super().accepts(path)

    def parts(self, path: Path) -> Sequence[Path]:
        if path.suffix.lower() != ".hea":
            return ()
        files = [path.with_suffix(f".{ending}") for ending in ("dat", "mat", *_UNUSED_LABELS)]
        with suppress(OSError), path.with_suffix(".ecg").open("rb") as file:
            if file.read(len(MAGIC)) != MAGIC:  # PhysioNet's beat labels, not a Holter file
                files.append(path.with_suffix(".ecg"))
        with suppress(InputError, OSError):  # `open` reports it
            header = read_header(path)
            files += _own_files(header)
            for name, _ in header.segments:
                segment = header.beside(f"{name}.hea")
                files += [segment, segment.with_suffix(".dat")]
                with suppress(InputError, OSError):
                    files += _own_files(read_header(segment))
        return [file for file in dict.fromkeys(files) if file != path and file.is_file()]

    @system_faults()
    def open(self, path: Path, options: ReadOptions) -> Source:
        header = read_header(_header_of(path))
        segments = segments_of(header)
        signals: dict[Key, Signal] = {}
        for segment in segments:
            signals |= {key: s for key, s in segment.signals.items() if key not in signals}
        if not signals:
            raise InputError("the record has no signals. Import one that has a .dat file.")
        keys = list(signals)
        chosen, notes = choose_channels([s.channel for s in signals.values()], options)
        channels = {keys[index]: signals[keys[index]].channel for index in chosen}

        rates = {s.per_frame for part in segments for k, s in part.signals.items() if k in channels}
        per_frame = max(rates)
        frame_rate = header.fs or (options.fs or 0) / per_frame
        if not frame_rate:
            raise no_rate()
        fs = frame_rate * per_frame

        readers = [SegmentReader(segment, channels, per_frame) for segment in segments]
        samples = per_frame * sum(frames for _, frames in header.segments) or readers[0].stop
        pieces = [Piece(reader.start, reader.stop, reader.read) for reader in readers]
        check_gaps(sum(r.stop - r.start for r in readers if r.files), samples, fs)
        files = label_files(header, [channel.name for channel in channels.values()])
        marks = partial(read_marks, frame_rate=frame_rate, per_frame=per_frame)
        return Source(
            name=header.path.stem,
            fs=fs,
            samples=samples,
            channels=list(channels.values()),
            read=joined(pieces, len(channels)),
            labels=reference_labels(files, marks, fs, samples),
            tags=header_tags(header.comments),
            notes=notes + rate_notes(rates, fs) + gap_notes(pieces, fs),
        )


def _header_of(path: Path) -> Path:
    if path.suffix.lower() == ".hea":
        return path
    for header in (path.with_suffix(".hea"), path.with_suffix(".HEA")):
        if header.is_file():
            return header
    other = " MATLAB files of another kind: save as CSV." if path.suffix == ".mat" else ""
    raise InputError(
        f"its header {path.stem}.hea is missing, and with it the rate and the leads. "
        f"Put the header beside it.{other}"
    )


def _own_files(header: Header) -> list[Path]:
    signal_files = [header.beside(name) for name in {signal.file: 0 for signal in header.signals}]
    return [*signal_files, *label_files(header, [s.channel.name for s in header.signals]).values()]
