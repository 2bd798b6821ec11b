"""What the docs tell a user to type must work."""

import re
from pathlib import Path

import atrialab
from tests.helpers import fill, quick_run, sql

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


def test_the_python_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks("python.md", "python")), names)
    assert len(names["result"].waves) > 8
    assert "p_duration" in set(names["indices"]["name"])


def test_the_queries(store):
    fill(store)
    store.run("d", "gabor")
    queries = [block for block in blocks("store.md", "sql") if block.startswith("SELECT")]
    durations, runs = (sql(store, query) for query in queries)
    assert [80 < row.p_ms < 120 for row in durations] == [True] * 3
    assert ("gabor", "done", 3) in [row[1:4] for row in runs]


def test_the_roles_of_a_lab_server(postgres):
    as_superuser, as_owner = (b.strip().splitlines() for b in blocks("store.md", "sql")[:2])
    postgres.execute(postgres.url("postgres"), *as_superuser)
    postgres.execute(postgres.url("ecg", "lab_owner"), *as_owner)
    atrialab.Store.upgrade(postgres.url("ecg", "lab_owner"))
    with atrialab.Store(postgres.url("ecg", "member1")) as store:
        fill(store)
        quick_run(store)
    with atrialab.Store(postgres.url("ecg", "guest1")) as store:
        assert store.compare("d").detectors["f1"].tolist() == [100]


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
