"""The pages of the docs, and the code in them."""

import re
import textwrap

from tests.project import ROOT

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "benchmarks/README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("examples/*/README.md")),
]
_BLOCK = re.compile(r"(?ms)^ *```(\w*)\n(.*?)^ *```")


def name_of(path):
    return str(path.relative_to(ROOT))


def blocks_of(page, *languages):
    return [textwrap.dedent(code) for language, code in _BLOCK.findall(page.read_text()) if language in languages]


def spans_of(page):
    """The code that stands within the text, each on one line."""
    text = _BLOCK.sub("", page.read_text())
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", text)]
