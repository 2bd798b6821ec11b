"""The cells of a small table of labels or values, as a spreadsheet or a script saved it."""

import csv
import io


def read_cells(data: bytes) -> list[tuple[int, list[str]]]:
    """The rows that are not blank, each with its line's number."""
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    head = next((line for line in text.splitlines() if line.strip() and line[0] != "#"), "")
    # A comma comes late, since beside another separator it is a decimal mark.
    separator = next((mark for mark in "\t;," if mark in head), None)
    if separator is None and head.split() and not head.lstrip()[0].isalpha():
        separator = " "
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator or ";", skipinitialspace=separator == " ")
    return [(reader.line_num, cells) for cells in reader if any(map(str.strip, cells))]
