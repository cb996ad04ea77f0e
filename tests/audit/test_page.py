import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest

from tests.support import cli, deck, edit, example, impute, step, weighted

N = None
HOSTILE = "</svg><script>document.title='$x$'</script>"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href", "xlink:href")]

    def handle_data(self, data):
        self.text += data


def hostile_result():
    data = {HOSTILE: ["<b>x</b>", N, "<b>x</b>"], "g": [1, 1, 2]}
    return impute(
        data, deck(HOSTILE, name=HOSTILE, universe="g = 1"), columns={HOSTILE: {"labels": {"<b>x</b>": "<i>$1$</i>"}}}
    )


def test_users_text_stays_text_and_nothing_is_fetched():
    result = hostile_result()
    result.write("out.parquet", audit="audit")
    page = Page(Path("audit/report.html").read_text(encoding="utf-8"))
    assert not {"script", "i", "link", "img"} & {*page.tags, *Page(result._repr_html_()).tags}
    assert all(link.startswith("#") for link in page.links)
    assert "<i>$1$</i>" in page.text
    assert "was blanked" in page.text and "of the weight" not in page.text


def test_long_tables_are_cut():
    data = {"g": [number // 2 for number in range(20_000)], "y": [1, N] * 10_000}
    impute(data, deck("y", classes="g")).write("out.parquet", audit="audit")
    text = Path("audit/report.html").read_text(encoding="utf-8")
    assert "30 of 10,000 rows; all are in reports/deck.csv" in text
    assert len(text) < 60_000


def page_of(result, **keys):
    result.write("out.parquet", audit="audit", overwrite=True, **keys)
    return Page(Path("audit/report.html").read_text(encoding="utf-8")).text


def test_it_says_when_from_what_and_how():
    result = impute({"w": [1, 2, 3], "g": [1, 1, 2], "y": [10, N, 40]}, deck("y", classes="g", name="pay"), weight="w")
    text = page_of(result)
    manifest = json.loads(Path("audit/manifest.json").read_text())
    facts = [manifest["made"][:10], manifest["versions"]["sqlimpute"], manifest["input"]["fingerprint"]["digest"]]
    line = int(re.search(r"from line (\d+)", text)[1])
    assert all(fact in text for fact in [*facts, 'classes = ["g"]', "Imputes y from a preceding donor", "+15.4%"])
    assert Path("audit/run.sql").read_text().split("\n")[line - 1].startswith('-- Step "pay"')


@pytest.mark.parametrize(
    ("keys", "plan"), [(weighted("y"), {}), (weighted("y"), {"implicates": 3}), (step("fractional")("y"), {})]
)
def test_totals_are_those_of_the_input_and_the_result(keys, plan):
    data = pd.DataFrame({"w": [1, 2, 3, 4, 5, 6], "asked": [1, 1, 1, 1, 1, 0], "y": [10, -9, 40, 900, N, -2]})
    columns = {"y": {"missing": [-9], "universe": "asked = 1", "outside": -2}}
    result = impute(data, edit("y > 100", y=100), keys, weight="w", columns=columns, **plan)
    done = result.to_pandas().query("asked == 1")
    amounts = done["y"] * done.get("ImpWt", done["w"]) / plan.get("implicates", 1)
    totals = result.reports["totals"].set_index("value")
    found = totals.iloc[0]
    assert found["total_before"] == 10 + 3 * 40 + 4 * 900 and found["weight_after"] == pytest.approx(15)
    assert found["rows_imputed"] == 2
    assert found["total_after"] == pytest.approx(amounts.sum())
    assert found["total_imputed"] == pytest.approx(amounts[done["y_imp"] == 1].sum())
    assert totals.loc["900.0", ["weight_before", "weight_after"]].tolist() == [4, 0]


def test_totals_leave_out_the_codes_of_brackets_and_account_for_rules():
    result = impute(
        {"y": [10, 999, N, 20]}, step("brackets")("y", top=100, procedure="median"), edit("y > 12", y="y + 1")
    )
    found = result.reports["totals"].iloc[0]
    sides = ["before", "imputed", "following", "by_rule", "after"]
    assert [found[f"total_{side}"] for side in sides] == [30, 32, 32, 21, 63]
    assert re.search(r"blanked or replaced\s*-20", page_of(result))


def test_the_most_influential_donor_is_by_what_it_gave():
    data = {"n": list("abcde"), "w": [1, 1, 1, 1, 2], "g": [1, 1, 1, 2, 2], "y": [1, N, N, 99, N]}
    lines = impute(data, deck("y", classes="g"), id="n", weight="w").reports["influence"]
    assert lines[["donor", "recipients", "total_given", "percent"]].to_numpy().tolist() == [
        ["d", 1, 198, 66],
        ["a", 2, 2, 0.667],
    ]


def test_the_doubtful_columns_come_first():
    data = {"calm": [N, *[5] * 99], "gappy": [*[N] * 30, *[5] * 70]}
    text = page_of(impute(data, deck("calm"), deck("gappy"))).partition("Worth a look")[2]
    assert text.index("gappy") < text.index("30.0% imputed") < text.index("calm")


def test_a_trees_rules_have_the_values_labels():
    data = {"k": [1, 2] * 20, "y": [N, N, *[10, 90] * 19]}
    for kind, rule in (("category", "k = 2 [Rents]"), ("number", "k >= 1.5 [Rents]")):
        columns = {"k": {"type": kind, "labels": {"1": "Owns", "2": "Rents"}}}
        assert rule in page_of(impute(data, weighted("y", tree=True), columns=columns))


def test_a_page_without_microdata_has_no_id_and_no_single_value():
    rows = range(120)
    data = {
        "n": [f"person-{row}" for row in rows],
        "home": [f"home-{row // 2}" for row in rows],
        "y": [N if row % 4 == 0 else 700_001 + 1013 * row for row in rows],
        "from_one": [*[N] * 30, *[987_654 + row for row in rows[:90]]],
        "once": [N, *[424_242 + row for row in rows[1:]]],
        "kind": ["lone-kind", *([N, "common", "common"] * 40)[1:]],
    }
    steps = [
        deck("y", classes="home"),
        step("nearest")("once", match="y"),
        weighted("kind", tree=True),
        deck("from_one", depth=1),
    ]
    result = impute(data, *steps, id="n", rules={"small": "y < 800000"}, broken_rules="keep")
    secrets = ["person-", "home-", "lone-kind", "701014", "701,014", "424,243", "424243", "987,654"]
    assert [secret in page_of(result) for secret in secrets[:4]] == [True] * 4
    text = page_of(result, microdata=False)
    assert not [secret for secret in secrets if secret in text]
    assert f"{result.to_pandas()['y'].sum():,.0f}" in text
    assert "needs --audit" in cli("run", example("households", Path.cwd()) / "plan.toml", "--no-microdata").stderr


@pytest.mark.skipif(not (shutil.which("chromium") or shutil.which("chromium-browser")), reason="needs Chromium")
def test_in_a_browser(tmp_path):
    cli("run", example("households", tmp_path) / "cyclical.toml", "--audit", "audit")
    probe = """<script>document.title = JSON.stringify([
        document.documentElement.scrollWidth <= innerWidth,
        [...document.querySelectorAll("svg")].every(svg => svg.getBoundingClientRect().width > 200),
        [...document.querySelectorAll("h2")].map(heading => heading.id).join(),
        (document.querySelector("#by-name").click(), [...document.querySelectorAll(".sortable tbody a")]
            .sort((one, other) => one.getBoundingClientRect().top - other.getBoundingClientRect().top)
            .every((link, place, links) => !place || links[place - 1].text < link.text))
    ])</script>"""
    page = re.sub(
        '<meta http-equiv="Content-Security-Policy".*', "", Path("audit/report.html").read_text(encoding="utf-8")
    )
    Path("probed.html").write_text(page.replace("</body>", probe), encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=600,800 --dump-dom"
    flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "probed.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert '<title>[true,true,"summary,warnings,donors,columns,cycles,steps",true]</title>' in shown


def test_a_mean_has_no_donor_reuse_and_the_most_imputed_columns_settle_first():
    data = {"a": [1, 2, 3, 4, N], "b": [1.5, 2, N, N, N]}
    text = page_of(impute(data, deck("a"), step("mean")("b"), cycles=2))
    assert text.count("Donor reuse") == 1
    assert re.search(r"share changed\D*1\s*b", text)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (step("residual")("y", predictors="x"), "plus the residual of a random donor."),
        (step("residual")("y", predictors="x", match="x"), "of a donor who is near in x."),
        (step("nearest")("y", match="x", radius=1), "one of the donors who are near enough in x."),
    ],
)
def test_a_steps_sentence_says_how_its_donor_is_found(keys, words):
    assert words in page_of(impute({"x": [1, 2, 3, 5], "y": [1.5, 2, 4, N]}, keys))
