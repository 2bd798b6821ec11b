"""demo."""

import shlex
from pathlib import Path
from typing import Annotated

import atrialab
from atrialab._cli import options as o
from atrialab._cli.output import PART_FAILED, print_frame, say, say_run, stages

_REAL_ECG = "Five minutes of a real ECG with many ventricular ectopics (MIT-BIH, record 208)"


def demo(
    output: Annotated[
        Path,
        o.option(
            "--output", "-o", metavar="DIR", help="The folder to write. Default: demo-report."
        ),
    ] = Path("demo-report"),
    jobs: o.Jobs = None,
    store: o.StoreAddress = None,
) -> int:
    """Analyse one real ECG, and run a small study on synthetic ones."""
    from atrialab._api.demo import analyse_real_ecg, prepare_study

    page, study_file = output / "real-ecg.pdf", output / "study.toml"
    with atrialab.Store(store) as opened:
        with stages() as stage:
            real, values = analyse_real_ecg(opened, page, jobs, stage("Analysing a real ECG"))
        code = say_run(real)
        print_frame(_REAL_ECG, values)
        prepare_study(opened, study_file)
        with stages() as stage:
            study = opened.study(
                study_file, output, jobs=jobs, progress=lambda name, *work: stage(name)(*work)
            )
        flag = f" --store {shlex.quote(opened.address)}" if store else ""
    for line in study.failed:
        say(f"Failed: {line}")
    print(
        f"\nIts printed page, with the ECG and the P wave:\n  {page}"
        "\nA report that compares the methods. Its ECGs are synthetic, so it proves no accuracy:"
        f"\n  {study.path}"
        "\n\nNext, look at the ECGs and correct their marks in a browser:"
        f"\n  atrialab dashboard{flag}"
        "\nGet one row for each of your own ECGs:"
        f"\n  atrialab analyse FOLDER --summary summary.xlsx{flag}"
        "\nDownload real ECGs with cardiologists' labels, and score the detector on them:"
        f"\n  atrialab import physionet:ludb{flag}"
        f"\n  atrialab run --dataset ludb{flag}"
        f"\n  atrialab compare --dataset ludb{flag}"
    )
    return PART_FAILED if study.failed else code
