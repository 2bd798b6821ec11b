"""One person's work, as a process: python -m tests.core.lab_member STORE FOLDER LEAD_MS..."""

import sys

import atrialab
from tests.helpers import Before, quick_run


def work(address, folder, leads_ms, progress=None):
    with atrialab.Store(address) as store:
        assert not store.import_files(folder, "d", progress=progress).failed
        assert not quick_run(store, *detectors(leads_ms), progress=progress).failed


def detectors(leads_ms):
    return [Before(lead_ms=lead_ms, pause_s=0.01) for lead_ms in leads_ms]


def exported(address, leads_ms):
    with atrialab.Store(address) as store:
        assert store.check() == []
        tables = [store.table("waves", "d", detector=own) for own in detectors(leads_ms)]
        return [table.to_csv() for table in (store.table("beats", "d"), *tables)]


if __name__ == "__main__":
    work(*sys.argv[1:3], map(float, sys.argv[3:]), lambda *step: print(*step, flush=True))
