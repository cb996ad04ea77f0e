"""The templates and the Python that names them agree."""

import re

from sqlimpute.database.templates import _environment, statements_in
from tests.support import ROOT

FOLDER = ROOT / "sql_templates"
SOURCES = {}
for file in FOLDER.rglob("*.sql"):
    stem = file.relative_to(FOLDER).with_suffix("").as_posix()
    statements = {f"{stem}/{name}": source for name, source in statements_in(file).items()}
    SOURCES |= statements or {stem: file.read_text(encoding="utf-8")}
TEXT = "".join([*(file.read_text(encoding="utf-8") for file in (ROOT / "sqlimpute").rglob("*.py")), *SOURCES.values()])
FILES = {name.rpartition("/")[0] for name in SOURCES} - {""}


def test_every_statement_compiles_and_is_used():
    patterns = re.findall(r'f"([a-z_/]+/[a-z_]*)\{', TEXT)
    for name in SOURCES:
        _environment().get_template(name)
        assert re.search(f"[\"']{name}[\"']", TEXT) or name.startswith(tuple(patterns)), name


def test_every_statement_that_is_named_exists():
    named = {name for name in re.findall(r"[\"']([a-z_]+/[a-z_0-9/]+)[\"']", TEXT) if name.rpartition("/")[0] in FILES}
    assert len(named) > 400 and named <= SOURCES.keys()


def test_no_file_has_two_statements_of_one_name():
    for file in FOLDER.rglob("*.sql"):
        assert file.read_text(encoding="utf-8").count("{## ") == len(statements_in(file)), file


def test_a_statement_keeps_its_line_numbers_and_gets_its_files_imports(tmp_path):
    text = '{% import "macros" as shared %}\n\n{## macros #}\nfirst\n\n{## other #}\nsecond\nthird\n'
    (tmp_path / "stage.sql").write_text(text)
    found = statements_in(tmp_path / "stage.sql")
    assert found["macros"].splitlines()[3] == "first" and "import" not in found["macros"]
    assert found["other"].splitlines()[6:] == ["second", "third"] and found["other"].startswith("{% import")


def test_no_method_names_the_work_table_or_changes_its_frame():
    for name, source in SOURCES.items():
        if name.startswith(("methods/", "donors/", "models/")):
            assert "work_rows" not in source, name
            assert not re.search(r"(update|insert into|delete from|alter table) \{\{ frame\.table", source), name
