"""Looks into a sheet's XML for what calamine reads as an empty cell: errors, and formulas never calculated."""

import io
import posixpath
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from sqlimpute.errors import FileError, counted


def _linked(book: zipfile.ZipFile, part: str, attribute: str, ending: str) -> str:
    """The part that another links to. A workbook's parts may have any names."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(_read(book, posixpath.join(folder, "_rels", f"{name}.rels")))
    targets = [link.attrib["Target"] for link in links if f"/{link.get(attribute)}".endswith(f"/{ending}")]
    if not targets:
        raise KeyError(f"it has no part {ending}")
    return posixpath.normpath(posixpath.join(folder, targets[0].replace("\\", "/"))).lstrip("/")


def _read(book: zipfile.ZipFile, part: str) -> bytes:
    stored = {name.replace("\\", "/").lower(): name for name in book.namelist()}
    return book.read(stored.get(part.lower(), part))


def _sheet_xml(book: zipfile.ZipFile, name: str) -> bytes:
    workbook = _linked(book, "", "Type", "officeDocument")
    sheets = {
        sheet.get("name"): sheet for sheet in ElementTree.fromstring(_read(book, workbook)).iterfind(".//{*}sheet")
    }
    link = next(value for key, value in sheets[name].items() if key.endswith("}id"))
    return _read(book, _linked(book, workbook, "Id", link))


def check_formulas(file: Path, name: str) -> list[str]:
    """Returns warnings."""
    if not zipfile.is_zipfile(file):
        return []
    with zipfile.ZipFile(file) as book:
        xml = _sheet_xml(book, name)
    errors = []
    if re.search(rb"""[<:]f[ />]| t=["']e["']""", xml):
        for _, cell in ElementTree.iterparse(io.BytesIO(xml)):
            if cell.tag.endswith("}c"):
                value = cell.findtext("{*}v")
                if cell.find("{*}f") is not None and not value and cell.get("t") not in ("str", "inlineStr"):
                    raise FileError(
                        f"Can't read {file}: the formula in cell {cell.get('r')} has no stored value. "
                        "Open the workbook in a spreadsheet program and save it."
                    )
                if cell.get("t") == "e" and value != "#N/A":
                    errors.append(f"{value} in {cell.get('r')}")
                cell.clear()
    return [f"{file} has {counted(len(errors), 'error')}, such as {errors[0]}, read as missing."] if errors else []
