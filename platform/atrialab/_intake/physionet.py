"""Download a public database from PhysioNet, once, with its checksums verified."""

import hashlib
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path, PurePosixPath
from urllib.parse import quote
from urllib.request import urlopen
from uuid import uuid4

from atrialab._errors import InputError, unknown
from atrialab._runs.run import Progress

PREFIX = "physionet:"
FILES_URL = "https://physionet.org/files"
TIMEOUT_S = 30
CONNECTIONS = 6


@dataclass(frozen=True)
class PublicData:
    version: str
    credit: str
    # Counts a mV, where the headers are wrong.
    gain: float | None = None


DATABASES = {
    "ludb": PublicData("1.0.1", "LUDB, Kalyakulina et al. (ODC-By 1.0)", gain=1000.0),
    "qtdb": PublicData("1.0.0", "QT Database, Laguna et al. (ODC-By 1.0)"),
    "mitdb": PublicData("1.0.0", "MIT-BIH Arrhythmia Database, Moody and Mark (ODC-By 1.0)"),
}


def describe(name: str) -> PublicData:
    if name not in DATABASES:
        raise unknown("PhysioNet database", name, DATABASES)
    return DATABASES[name]


def download(name: str, progress: Progress | None = None) -> list[Path]:
    """The records' headers. Files that are there and whole are not fetched again."""
    place = f"{name}/{describe(name).version}"
    url = f"{os.environ.get('ATRIALAB_PHYSIONET_URL', FILES_URL).rstrip('/')}/{place}"
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / "atrialab" / "physionet" / place
    listing = _fetch(url, folder, "SHA256SUMS.txt", None)
    lines = (line.split(maxsplit=1) for line in listing.read_text(errors="replace").splitlines())
    sums = {parts[1].strip(): parts[0] for parts in lines if len(parts) == 2}
    if "RECORDS" not in sums:
        listing.unlink()
        raise InputError(f"{url}: this is no PhysioNet database. Is a proxy in the way?")
    records = _fetch(url, folder, "RECORDS", sums["RECORDS"]).read_text().split()
    wanted = [file for file in sums if file.rpartition(".")[0] in set(records)]
    threads = ThreadPoolExecutor(CONNECTIONS)
    try:
        fetched = threads.map(lambda file: _fetch(url, folder, file, sums[file]), wanted)
        for done, _ in enumerate(fetched, 1):
            if progress:
                progress(done, len(wanted))
    finally:
        threads.shutdown(cancel_futures=True)
    return [folder / file for file in wanted if file.endswith(".hea")]


def _fetch(url: str, folder: Path, file: str, sha256: str | None) -> Path:
    target = folder / file
    if PurePosixPath(file).is_absolute() or not target.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{url}: it lists {file!r}, which lies outside the database.")
    if target.is_file() and sha256 in (None, _digest(target)):
        return target
    partial = target.with_name(f".{uuid4().hex}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with (
            urlopen(f"{url}/{quote(file)}", timeout=TIMEOUT_S) as source,
            partial.open("wb") as out,
        ):
            shutil.copyfileobj(source, out)
        if sha256 not in (None, _digest(partial)):
            raise OSError("its checksum is wrong")
        return partial.replace(target)
    except (OSError, HTTPException, ValueError) as error:
        partial.unlink(missing_ok=True)
        raise InputError(
            f"{url}/{file}: the download failed ({getattr(error, 'reason', error)}). "
            "Try again, or fetch the database yourself and import its folder."
        ) from None


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
