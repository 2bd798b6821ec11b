import subprocess
import sys
from typing import ClassVar

import numpy as np
import pytest

import atrialab
from atrialab._registry import specs
from atrialab.plugin import Beats, Record, Skip
from atrialab.synthetic import generate
from atrialab.testing import check
from atrialab_plugins.peers import EcgDeli, NeuroKit, OpenEcg
from atrialab_plugins.peers.base import Peer, valid_waves
from benchmarks.common import LUDB_GAIN, score

PEERS = (NeuroKit, EcgDeli, OpenEcg)


class Fussy(Peer):
    """Fails on a lead whose first sample is negative."""

    name: ClassVar[str] = "fussy"

    def delineate(self, lead, fs):
        if lead[0] < 0:
            raise IndexError("too few beats")
        return {"P": np.array([[1.0, 2.0, 3.0]])}


def ramps(*starts):
    return Record(np.add.outer(np.arange(1000.0), starts), 500)


@pytest.mark.parametrize("peer", PEERS)
def test_conforms(peer):
    check(peer(leads="first"))


@pytest.mark.parametrize("peer", PEERS)
def test_a_missing_peer_says_how_to_install_it(peer, monkeypatch):
    monkeypatch.setattr(specs, "package_version", lambda _: None)
    with pytest.raises(atrialab.InputError, match=f"Install it: pip install {peer.requires[0]}"):
        atrialab.analyse(generate().record, detector=peer.name)


def test_the_plugin_loads_without_the_peers():
    hidden = "import sys; sys.modules.update(neurokit2=None, ecgdeli=None, openecg=None)"
    subprocess.run([sys.executable, "-c", f"{hidden}; import atrialab_plugins.peers"], check=True)


def test_marks_become_valid_waves():
    marks = [[50, 60, 55], [-4, 10, 20], [8, 10, 22], [30, np.nan, 40], [95, 90, 120], [0, 100, 0]]
    waves = valid_waves(np.array(marks), "P", "II", 100)
    np.testing.assert_array_equal(
        np.column_stack([waves.onset, waves.peak, waves.offset]),
        [[np.nan, 10, 20], [50, 60, np.nan], [np.nan, 90, np.nan]],
    )


def test_a_failure_in_one_lead_costs_only_that_lead():
    with pytest.warns(atrialab.AtrialabWarning, match="fussy failed on lead ECG2"):
        waves = Fussy().detect(ramps(0, -1, 0), Beats.empty())
    assert list(waves.lead) == ["ECG1", "ECG3"]


def test_a_failure_in_every_lead_skips_the_record_with_the_cause():
    with pytest.raises(Skip, match="too few beats"):
        Fussy().detect(ramps(-1, -1), Beats.empty())


def test_only_the_first_lead_if_asked():
    assert list(Fussy(leads="first").detect(ramps(0, 0), Beats.empty()).lead) == ["ECG1"]


@pytest.mark.parametrize("method", ["dwt", "prominence", "cwt", "peak"])
def test_neurokit_gives_the_peaks_of_the_package(method):
    import neurokit2 as nk

    record = generate().record.select(["II"])
    cleaned = nk.ecg_clean(record.lead("II").astype(float), sampling_rate=500)
    beats = nk.ecg_peaks(cleaned, sampling_rate=500)[1]["ECG_R_Peaks"]
    peaks = np.array(nk.ecg_delineate(cleaned, beats, 500, method)[1]["ECG_P_Peaks"], float)
    found = NeuroKit(method=method).detect(record, Beats.empty()).of("P")
    assert len(found) > 5
    np.testing.assert_array_equal(found.peak, peaks[np.isfinite(peaks)])


@pytest.mark.parametrize("duration_s", [7, 13.3, 16])
def test_openecg_places_waves_to_the_end_of_any_length(duration_s):
    example = generate(duration_s, 360)
    found = OpenEcg().detect(example.record.select(["II"]), Beats.empty()).of("P")
    truth = example.labels.waves.of("P").peak[2:-1]  # the model misses those at the ends
    distance = np.abs(truth[:, None] - found.peak).min(axis=1)
    assert distance.max() < example.record.samples(25)


@pytest.mark.filterwarnings("ignore::atrialab.AtrialabWarning")
@pytest.mark.parametrize("peer", PEERS)
def test_on_a_real_record(peer, data_dir):
    record = atrialab.read(data_dir / "ludb/2.hea", gain=LUDB_GAIN)
    assert score("ludb", {"2": peer().detect(record, Beats.empty())})["f1"] > 90
    assert bool(record.fingerprints() & peer().seen()) == (peer is OpenEcg)
