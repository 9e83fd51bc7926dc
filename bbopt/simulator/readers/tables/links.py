"""Whether rows that follow some text go on with an earlier table.

The evidence is the text between them (a page header, a remark, a title, the label of a time step), and the rows'
keys: whether the first column goes on counting, or starts over.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from bbopt.simulator.readers.tables import text_lines
from bbopt.simulator.readers.tables.rows import Key, Link, Table
from bbopt.simulator.readers.tables.text_lines import TextLine

_LONGEST_STRIDE = 3  # times the longest step so far, for a key that goes on counting


class Gap:
    """What stands between the last row of a table and a row that looks like it."""

    def __init__(self, table: Table, lines: Sequence[TextLine], key: Key, is_adjacent: bool) -> None:
        """`lines` leave out a repeated heading. `is_adjacent` means that no other table stands in between."""
        self._table, self._lines, self._key, self._is_adjacent = table, lines, key, is_adjacent
        self._texts = [line.text for line in lines]
        self._has_clock = table.heading.starts_with_clock and table.key_columns == range(1)
        self._step = _step(table.last_key, key)
        self.goes_on = self._step is not None and (self._step > 0 or (self._step == 0 and table.rows > 1))

    def under_same_heading(self) -> Link:
        if self._has_spaced_new_title:
            return Link.OTHER_TITLE
        if self._has_clock and self.goes_on:
            return Link.CONTINUES
        link = self._under_same_title()
        if link == Link.CONTINUES and self._goes_back and not self.has_page_break:
            link = Link.STARTS_OVER
        if not self._is_retitled or link == Link.RESTART:
            return link
        is_chatter = text_lines.is_sentence(self._title or "") and not self._has_parallel_title
        return Link.CONTINUES if self.counts_on and is_chatter else Link.OTHER_TITLE

    def under_no_heading(self, is_whole_row: bool, follows_blank: bool) -> Link | None:
        """None if the rows are another table's."""
        has_heading = bool(self._table.heading_lines)
        if self._is_adjacent and all(map(text_lines.is_comment, self._texts)):
            if not is_whole_row:
                return Link.CONTINUES if self.counts_on else None
            is_rewound = self._has_clock and self._starts_over
            return self._under_same_title() if is_rewound else Link.CONTINUES
        if self._has_spaced_new_title or (self._is_retitled and self._has_parallel_title):
            return None
        if not is_whole_row and len(self._texts) > 1 and not self.has_page_break:
            return None
        if self._is_adjacent and (self.has_page_break or self._repeats_title or self._has_only_step_labels):
            if not self._is_retitled:
                return self._under_same_title()
            if self.goes_on:
                return Link.CONTINUES if has_heading else Link.UNCERTAIN
        is_warned = any(text_lines.is_warning(text) or text_lines.tells_of_restart(text) for text in self._texts)
        is_new_list = self._step == 0 and follows_blank and self._title is not None
        if (self.counts_on and not is_new_list) or (self.goes_on and is_warned and self._title is None):
            if has_heading or (self._title is None and self._is_adjacent):
                return Link.CONTINUES
            return Link.UNCERTAIN if self._is_adjacent and not self._is_titled_like_marker else None
        if self._starts_over and any(map(text_lines.tells_of_restart, self._texts)):
            return self._under_same_title()
        if not (is_whole_row and self._is_adjacent):
            return None
        is_remark = is_warned or (not follows_blank and any(map(text_lines.is_remark, self._texts)))
        if is_remark and (has_heading or self._title is None):
            return Link.UNCERTAIN
        if follows_blank or not has_heading:
            return None
        return Link.UNCERTAIN if text_lines.is_sentence((self._title or "").rstrip(": ")) else Link.LOOKALIKE

    def continues_under_marker(self) -> bool | None:
        """Whether a marker only repeats the title of a table that goes on. None if that is in doubt."""
        markers = [text_lines.content(line.text) for line in (*self._table.above, *self._lines) if line.is_marker]
        if len(markers) < 2 or markers[-1] != markers[0] or self._changed_labels or not self._is_adjacent:
            return False
        table = self._table
        if self.has_page_break:
            is_repeated = self._key == table.first_key and (table.rows == 1 or table.first_key != table.last_key)
            if is_repeated:
                return False
            return None if self._starts_over or self._is_retitled else True
        if self._starts_over or self._is_retitled:
            return False
        if self._table.rows < 2 or not self._key:
            return False
        if isinstance(self._key[0], str):
            return None
        is_count = self._has_clock or _is_whole(self._key)
        if not (is_count and self._table.is_rising and self.goes_on):
            return False
        return True if self.counts_on or self._repeats_step_label else None

    @cached_property
    def counts_on(self) -> bool:
        if self._step is None or not self.goes_on:
            return False
        stride = self._table.stride
        return self._step <= _LONGEST_STRIDE * stride if stride else self._step > 0

    def _under_same_title(self) -> Link:
        is_next_step = any(map(text_lines.is_about_a_step, self._changed_labels))
        if self.counts_on:
            return Link.CONTINUES
        if not self._starts_over:
            return Link.NEXT_BLOCK if is_next_step and not self.goes_on else Link.CONTINUES
        is_restarted = any(map(text_lines.tells_of_restart, self._texts))
        from_first = _step(self._table.first_key, self._key) or 0
        if (self._has_clock or is_restarted) and from_first > 0 and self._table.is_rising:
            return Link.RESTART if is_restarted or not is_next_step else Link.STARTS_OVER
        return Link.NEXT_BLOCK if is_next_step and not is_restarted else Link.STARTS_OVER

    @cached_property
    def _starts_over(self) -> bool:
        table = self._table
        is_count = self._has_clock or _is_whole(self._key) or any(map(text_lines.tells_of_restart, self._texts))
        least_rows = 1 if self._has_clock else 2 if is_count else 3  # or they may rise by chance
        is_ordered = table.is_rising and table.rows >= least_rows
        return (bool(self._key) and self._key == table.first_key) or (
            is_ordered and self._step is not None and self._step < 0
        )

    @property
    def _goes_back(self) -> bool:
        """Weaker than `_starts_over`: two rows that rise, perhaps by chance, and then a lower one."""
        return self._table.is_rising and self._table.rows > 1 and (self._step or 0) < 0

    @cached_property
    def has_page_break(self) -> bool:
        return any(text_lines.is_page_header(text) or text_lines.says_continued(text) for text in self._texts)

    @cached_property
    def _changed_labels(self) -> list[str]:
        """The lines that stood above the earlier rows too, but with other numbers."""
        before = {text_lines.wording(line.text): line.text for line in self._table.above}
        latest = {text_lines.wording(text): text for text in self._texts if not text_lines.is_warning(text)}
        changed = []
        for words, text in latest.items():
            if words in before and words and text_lines.content(before[words]) != text_lines.content(text):
                changed.append(text)
        return changed

    @property
    def _repeats_step_label(self) -> bool:
        """Whether a line such as `LOAD STEP= 1` stands above both parts, to the letter."""
        before = {line.squeezed for line in self._table.above if not line.is_marker}
        repeated = (line.text for line in self._lines if line.squeezed in before)
        return any(text_lines.is_about_a_step(text) and any(map(str.isdigit, text)) for text in repeated)

    @cached_property
    def _has_only_step_labels(self) -> bool:
        return self._title is None and any(map(text_lines.is_about_a_step, self._changed_labels))

    @cached_property
    def _title(self) -> str | None:
        title = text_lines.title_among(self._lines)
        return title.text if title else None

    @cached_property
    def _old_title(self) -> str | None:
        title = text_lines.title_among(self._table.above)
        return title.text if title else None

    @cached_property
    def _repeats_title(self) -> bool:
        old = self._old_title
        return old is not None and text_lines.wording(old) in map(text_lines.wording, self._texts)

    @cached_property
    def _is_retitled(self) -> bool:
        if self._title is None or self._old_title is None or self._repeats_title:
            return False
        return text_lines.wording(self._title) not in (text_lines.wording(line.text) for line in self._table.above)

    @cached_property
    def _has_spaced_new_title(self) -> bool:
        old = [text_lines.wording(line.text) for line in self._table.above if text_lines.is_spaced_title(line.text)]
        new = [text_lines.wording(text) for text in self._texts if text_lines.is_spaced_title(text)]
        return bool(old and new) and new[-1] != old[-1]

    @property
    def _has_parallel_title(self) -> bool:
        return text_lines.are_parallel(self._title or "", self._old_title or "")

    @property
    def _is_titled_like_marker(self) -> bool:
        """Whether the new title is short, and is indented as far as the marker above the earlier rows."""
        markers = [line.text for line in self._table.above if line.is_marker]
        if not markers or self._title is None or text_lines.is_sentence(self._title.rstrip(": ")):
            return False
        return _indent(self._title) == _indent(markers[-1])


def start_block(table: Table, above: list[TextLine], is_restart: bool) -> None:
    table.above = above
    table.first_key = table.first_key if is_restart else ()
    table.last_key, table.is_rising, table.rows = (), True, 0


def advance(table: Table, keys: Sequence[Key], rows: int, last_line: int) -> None:
    """Notes that the table has more rows, of which `keys` are some, with the last."""
    for key in filter(None, keys):
        step = _step(table.last_key, key)
        if step is not None:
            table.is_rising = table.is_rising and step >= 0
        table.first_key, table.last_key = table.first_key or key, key
    table.rows += rows
    table.last_line = last_line


def longest_step(keys: Sequence[Key]) -> float:
    return max((_step(before, after) or 0 for before, after in pairwise(keys)), default=0)


def _step(before: Key, after: Key) -> float | None:
    """How far the key has moved, in the first of its cells that differs. None if that is no number."""
    if not before or not after:
        return None
    for old, new in zip(before, after, strict=False):
        if isinstance(old, str) or isinstance(new, str):
            return None
        if old != new:
            return new - old
    return 0.0


def _is_whole(key: Key) -> bool:
    return bool(key) and all(isinstance(cell, float) and cell.is_integer() for cell in key)


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())
