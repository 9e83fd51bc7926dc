"""Finds the column that an output names, or says why there is none."""

import re
from collections import deque

from bbopt.problem.simulation import Output
from bbopt.simulator.readers.scan import NotFound, Scan
from bbopt.simulator.readers.tables.heading import MOST_LINES
from bbopt.simulator.readers.tables.layout import Layout, has_wide_gaps, is_labelled
from bbopt.simulator.readers.tables.rows import Table
from bbopt.simulator.readers.tables.runs import separator_if_row
from bbopt.text.numbers import stands_for_number
from bbopt.text.suggestions import did_you_mean
from bbopt.text.wording import counted, excerpt, listing

NO_ROWS = "the table has no rows"
_ROW_BEHIND_TEXT = re.compile(r"\n\s*(\w+:|#)(?: +[-+.\d]\S*){2}")  # as `DAV:  1  0.42E+02`


def column_in(table: Table, column: str | int, line: int) -> int:
    """The index of a column that is given by its heading or its number."""
    layout, heading = table.layout, table.heading
    if isinstance(column, int):
        if column > layout.longest:
            raise NotFound(f"the table has only {counted(layout.longest, 'column')}", line)
        return column - 1
    line = table.heading_lines[-1].number if table.heading_lines else line
    columns = heading.columns(column)
    if not columns:
        known = filter(None, map(heading.full_name, range(heading.width)))
        cure = did_you_mean(column, known, "Give `where` the column's number.").removesuffix(".")
        raise NotFound(f"the table has no column `{excerpt(column, 40)}`. {cure}", line)
    if len(columns) > 1:
        names = list(dict.fromkeys(map(heading.full_name, columns)))
        spelled = f"one of {listing((f'`{name}`' for name in names), 'or', 6)}, or " if len(names) > 1 else ""
        numbers = listing(index + 1 for index in columns)
        raise NotFound(f"columns {numbers} are all headed `{column}`. Use {spelled}`after` and a number", line)
    if layout.is_delimited and (columns[0] >= layout.longest or not _is_heading_as_wide(table)):
        raise NotFound(str(Layout.misfit(layout.width, heading.width)), line + 1)
    return columns[0]


def _is_heading_as_wide(table: Table) -> bool:
    """More names than any row has cells may mean that a name has the delimiter in it."""
    layout, names = table.layout, table.heading.width
    has_unnamed_cells = any(layout.split(layout.model)[names:])
    return not has_unnamed_cells and (names <= layout.width or layout.may_be_ragged)


def why_no_table(scan: Scan, output: Output) -> NotFound:
    """Looks for the last line that has the heading, to say what is wrong below it."""
    words = r"[ \t_]*".join(map(re.escape, str(output.column).split()))
    pattern = re.compile(
        rf"{words}(?!\w)(?=(.{{0,200}}).{{0,100000}}((?:\n.{{0,2000}}){{0,{MOST_LINES}}}))", re.IGNORECASE
    )
    scan = scan if output.after is None else scan.after(output.after, first=output.blocks == "all")
    line, below = None, ""
    first = scan.first_line
    for block in scan.blocks():
        last = deque((match for match in pattern.finditer(block) if _may_be_heading(block, match)), maxlen=1)
        if last:
            line, below = first + block.count("\n", 0, last[0].start()), last[0][2]
        first += block.count("\n")
    if line is None:
        return NotFound(f"no table has the heading `{output.column}`")
    if row := _ROW_BEHIND_TEXT.match(below):
        return NotFound(f"a line that starts with `{row[1]}` is not taken for a row. Read it with a `regex`", line + 1)
    misfit = "no row fits its heading. For a heading of several lines, use `after` and the column's number"
    return NotFound(misfit if any(map(_may_be_row, below.split("\n"))) else NO_ROWS, line)


def _may_be_row(line: str) -> bool:
    cells = line.split()
    is_spread = has_wide_gaps(line) and any(map(stands_for_number, cells)) and not is_labelled(cells)
    return is_spread or separator_if_row(line, []) is not None


def _may_be_heading(block: str, match: re.Match[str]) -> bool:
    before = block[max(match.start() - 200, 0) : match.start()].rpartition("\n")[2]
    is_whole_word = not re.search(r"\w$", before)
    is_label = match[1].lstrip().startswith(("=", ":")) or bool({"=", ":"} & set((before + match[1]).split()))
    return is_whole_word and not is_label
