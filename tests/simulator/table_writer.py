"""Writes random tables as simulators print them, and knows what an engineer would read from each."""

import random
from dataclasses import dataclass, field

NAMES = ["stress", "Ux", "drag", "T3", "p_max", "flow", "Cd", "gain"]
PARTS = ["wing", "J12", "tail", "boom", "C3", "rib", "spar", "n7", "fin", "hub", "P41", "keel"]
REMARKS = ["WARNING: slow convergence", " *** USER WARNING MESSAGE 4124", "Writing checkpoint to disk"]
PROSE = ["Solver version 12, built in May", "Reading the mesh", "tolerance = 1e-6", "Licence held by the lab"]
FORMATS = ["{:.4f}", "{:.5E}", "{:.3e}", "{:.6g}"]


@dataclass
class Case:
    text: str
    reader: dict
    values: list  # that the reader should take from
    should_read: bool  # nothing in the file is in doubt


@dataclass
class Writer:
    random: random.Random
    lines: list = field(default_factory=list)

    def __post_init__(self):
        choose = self.random.choice
        self.style = choose(["fixed", "fixed", "fortran", "blank", ",", ";", "\t", "|", "vector"])
        self.key = choose(["node", "node", "time", "part"])
        self.names = self.random.sample(NAMES, self.random.randint(2, 5))
        self.format = "{:.5E}" if self.style == "fortran" else choose(FORMATS)
        self.rule = choose(["", "", "-", "=", "*"])
        self.has_units = self.style != "vector" and self.chance(0.3)
        self.has_two_lines = self.style == "fixed" and self.chance(0.3)
        self.has_type = self.style in ("fixed", ",") and self.chance(0.3)
        self.is_ragged = self.style == "," and self.chance(0.4)
        self.has_heading = True
        self.page = 0

    def chance(self, probability):
        return self.random.random() < probability

    def joined(self, cells):
        if self.style in ("fixed", "fortran"):
            width = 12 if self.style == "fortran" else 15
            return "".join(f"{cell:>{width if index else 8}}" for index, cell in enumerate(cells))
        if self.style == "vector":
            return f"{cells[0]}\t({' '.join(cells[1:])})"
        if self.style == "|":
            return "|" + "|".join(f"{cell:>12}" for cell in cells) + "|"
        return (" " if self.style == "blank" else self.style).join(cells)

    def heading(self, names):
        if not self.has_heading:
            return
        lead = [self.key, *["kind"] * self.has_type]
        extra = ["daily"] * self.is_ragged
        if self.has_two_lines:
            self.lines.append(self.joined([""] * len(lead) + ["peak"] * len(names)))
        self.lines.append(("# " if self.style == "vector" else "") + self.joined(lead + names + extra))
        if self.has_units:
            self.lines.append(self.joined(["[-]"] * len(lead) + ["[m]"] * len(names + extra)))
        if self.rule:
            self.lines.append(self.rule * 60)

    def title(self, title, label):
        self.lines += [label] if label else []
        self.lines += [self.rule * len(title), title, self.rule * len(title)] if self.rule else [title]
        self.lines += [""] * self.chance(0.5)

    def page_break(self):
        self.page += 1
        self.lines.append(self.random.choice([f"1    JOB 7      MAY  5, 2026      PAGE {self.page:5d}", "\f"]))

    def keys(self, count):
        if self.key == "part":
            return PARTS[:count]
        steps = [self.random.choice([1, 1, 1, 2]) for _ in range(count)]
        return [str(sum(steps[: row + 1]) / 4 if self.key == "time" else sum(steps[: row + 1])) for row in range(count)]

    def table(self, title, names, keys, label="", breaks=()):
        """Returns each row's key and numbers."""
        self.title(title, label)
        self.heading(names)
        rows = []
        for index, key in enumerate(keys):
            if index >= 2 and breaks and self.chance(0.3):
                self.interrupt(self.random.choice(breaks), title, names, label)
            cells = [self.format.format(self.random.uniform(-900, 900)) for _ in names]
            rows.append((key, list(map(float, cells))))
            if self.style == ";":
                key, *cells = [cell.replace(".", ",") for cell in (key, *cells)]
            daily = ["7.5"] * (self.is_ragged and index % 3 == 2)
            self.lines.append(self.joined([key, *["G"] * self.has_type, *cells, *daily]))
        return rows

    def interrupt(self, kind, title, names, label):
        if kind == "remark":
            self.lines.append(self.random.choice(REMARKS))
        if kind in ("page", "titled page"):
            self.page_break()
        if kind == "titled page":
            self.title(title, label)
        if kind in ("heading", "titled page") or (kind == "page" and self.chance(0.5)):
            self.heading(names)


def random_case(seed):
    writer = Writer(random.Random(seed))
    choose, chance = writer.random.choice, writer.chance
    spaced = chance(0.3)
    title, other_title = (
        ("L O A D   T A B L E", "R E A C T I O N S") if spaced else ("Member loads", "Support reactions")
    )
    marker = title if chance(0.6) else None
    column = writer.random.randrange(len(writer.names))
    is_numbered = chance(0.4)
    writer.has_heading = not (is_numbered and marker and not writer.is_ragged and chance(0.5))
    keys = writer.keys(writer.random.randint(6 if writer.is_ragged else 1, 12))
    breaks = [kind for kind in ("remark", "page", "titled page", "heading") if chance(0.35)]
    history = choose(["one", "one", "one", "steps", "earlier run", "restart"])
    should_read = not (writer.key == "part" and "remark" in breaks)

    writer.lines += writer.random.sample(PROSE, writer.random.randint(0, 3))
    if chance(0.3) and (marker or not is_numbered):
        writer.table("Mesh quality", ["skew", "aspect"], writer.keys(3))
        writer.lines.append("")
    rows, label = [], ""
    if history == "steps":
        label = "SUBCASE 2"
        earlier = writer.table(title, writer.names, keys, "SUBCASE 1", breaks)
        writer.page_break() if chance(0.5) else writer.lines.append("")
        rows = [] if marker else earlier
        should_read &= marker is not None or not is_numbered
    elif history == "earlier run":
        writer.table(title, writer.names, keys, "", breaks)
        should_read &= marker is not None
    elif history == "restart" and writer.key == "time" and len(keys) > 4 and not marker:
        rows = writer.table(title, writer.names, keys[:-1])[:2]
        writer.lines.append("Restarting from the checkpoint")
        keys = keys[2:]
    rows += writer.table(title, writer.names, keys, label, breaks)

    ending = choose(["", "prose", "page", "other table", "twin", "total"])
    if ending == "prose":
        writer.lines += ["", "Elapsed 12", "Job ended normally"]
    elif ending == "page":
        writer.page_break()
    elif ending == "other table":
        writer.lines.append("")
        writer.table("Timings", [f"t{name}" for name in writer.names], writer.keys(3))
    elif ending == "twin" and (marker or spaced):
        writer.lines.append("")
        writer.table(other_title, writer.names, keys[:3])
        should_read &= marker is not None

    takes = ["max", "min", "absmax", "sum", "mean", "first", "last"]
    if ending == "total":
        writer.lines.append(writer.joined(["Total", *["G"] * writer.has_type, *["99999"] * len(writer.names)]))
        takes.remove("last")
    reader = {"column": column + 2 + writer.has_type if is_numbered else writer.names[column], "take": choose(takes)}
    if chance(0.2):
        key = choose(rows)[0]
        rows = [row for row in rows if row[0] == key]
        reader["where"] = ((1 if is_numbered else writer.key, key if writer.key == "part" else float(key)),)
    text = "\n".join(writer.lines) + "\n"
    return Case(text, reader | {"after": marker}, [numbers[column] for _, numbers in rows], should_read)


def damaged(text, random):
    """The text with a few pieces cut out, and others put in."""
    pieces = [
        "",
        " ",
        "\n",
        ",",
        "\t",
        ";",
        "|",
        '"',
        "(",
        ")",
        "()",
        "*****",
        "NaN",
        "-",
        "0",
        "\f",
        "#",
        "\n1\n",
        "x",
    ]
    for _ in range(random.randint(1, 8)):
        start = random.randrange(len(text) + 1)
        text = text[:start] + random.choice(pieces) + text[start + random.choice([0, 1, 5, 30]) :]
    return text
