import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest

from tests.support import cli, deck, example, impute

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
    page = Page(Path("audit/report.html").read_text())
    assert not {"script", "i", "link", "img"} & {*page.tags, *Page(result._repr_html_()).tags}
    assert all(link.startswith("#") for link in page.links)
    assert "<i>$1$</i>" in page.text
    assert page.text.index("was blanked") < page.text.index("Weighted distributions")


def test_long_tables_are_cut():
    data = {"g": [number // 2 for number in range(20_000)], "y": [1, N] * 10_000}
    impute(data, deck("y", classes="g")).write("out.parquet", audit="audit")
    text = Path("audit/report.html").read_text()
    assert "30 of 10,000 rows; all are in reports/deck.csv" in text
    assert len(text) < 60_000


@pytest.mark.skipif(not (shutil.which("chromium") or shutil.which("chromium-browser")), reason="needs Chromium")
def test_in_a_browser(tmp_path):
    cli("run", example("households", tmp_path) / "cyclical.toml", "--audit", "audit")
    probe = """<script>document.title = JSON.stringify([
        document.documentElement.scrollWidth <= innerWidth,
        [...document.querySelectorAll("svg")].every(svg => svg.getBoundingClientRect().width > 200),
        [...document.querySelectorAll("h2")].map(heading => heading.id).join()
    ])</script>"""
    page = re.sub('<meta http-equiv="Content-Security-Policy".*', "", Path("audit/report.html").read_text())
    Path("probed.html").write_text(page.replace("</body>", probe))
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=600,800 --dump-dom"
    flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "probed.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert '<title>[true,true,"warnings,columns,cycles,steps"]</title>' in shown
