"""Parts of two builds are never mixed, though their version is the same."""

from pathlib import Path

import pytest

from sqlimpute.parts import build, job
from tests.parts.census import census, run, write_plan
from tests.support import put

SOURCE = {"api.py": "a\nb\n", "page/report.html": "c\n", "page/style.css": "d\n"}


def digest(name, files, template="select 1\n", is_wheel=False):
    templates = Path(name, "package/sql_templates" if is_wheel else "sql_templates")
    for file, text in files.items():
        put(f"{name}/package/{file}", text)
    put(templates / "step/one.sql", template)
    return build.source_digest(Path(name, "package"), templates)


def test_a_wheel_on_windows_is_the_build_of_its_checkout():
    on_windows = {name: text.replace("\n", "\r\n") for name, text in SOURCE.items()}
    extras = {"__pycache__/api.pyc": "x", "._api.py": "x"}
    assert digest("wheel", on_windows | extras, "select 1\r\n", is_wheel=True) == digest("checkout", SOURCE)


def test_any_change_makes_another_build():
    changed = [digest(str(number), SOURCE | {name: "e"}) for number, name in enumerate([*SOURCE, "new.py"])]
    assert len({digest("same", SOURCE), digest("template", SOURCE, "select 2\n"), *changed}) == 6


@pytest.fixture
def one_part():
    census().query("state == 'OR'").to_parquet("in.parquet", index=False)
    write_plan()
    yield
    build.this_build.cache_clear()


def test_another_builds_parts_arent_kept(one_part, monkeypatch):
    run()
    monkeypatch.setattr(build, "source_digest", lambda *_: "another")
    build.this_build.cache_clear()
    assert "another build" in run("--resume", status=2)
    assert "0 kept" in run("--resume", "--overwrite")


def test_a_worker_of_another_build_is_refused(one_part, monkeypatch):
    monkeypatch.setattr(job, "this_build", lambda: "another build")
    assert f"A worker has another build, and the driver {build.this_build()}." in run(status=1)
