"""MkDocs hooks that turn the manual's plain Markdown into the site's.

The pages are written to be read as they are, so whatever only the site needs is added here.
"""

import re
import sys
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE), str(HERE.parents[1])]

from reference import SECTIONS  # noqa: E402

GENERATED = re.compile(r"^<!-- generated: (\S+) -->$", re.MULTILINE)
EQUATION = re.compile(r"^```math\n(.*?)^```", re.MULTILINE | re.DOTALL)
NAMED_FILE = re.compile(r"^```(\w+) (\S+)$", re.MULTILINE)
LINK = re.compile(r"\[([^\]]+)\]\((\.\./[^)#]+)[^)]*\)")


def _as_mathml(block: re.Match[str]) -> str:
    """Browsers draw MathML themselves, so an equation needs no script. Each line is one."""
    lines = "".join(convert(line, display="block") for line in block[1].splitlines() if line)
    if unknown := re.search(r"\\\w+", lines):
        raise PluginError(f"An equation has {unknown[0]}, which cannot be drawn:\n{block[1]}")
    return f'<div class="equation">{lines}</div>'


def on_page_markdown(markdown: str, page: Any, config: Any, **_: Any) -> str:
    def within_site(link: re.Match[str]) -> str:
        """The site holds only the manual, so a file elsewhere in the project is named instead."""
        docs = Path(config.docs_dir).resolve()
        target = (Path(page.file.abs_src_path).parent / link[2]).resolve()
        if target.is_relative_to(docs) or not target.exists():
            return link[0]  # MkDocs checks it.
        path = target.relative_to(docs.parent).as_posix()
        return f"`{path}`" if link[1].startswith("`") else f"{link[1]} (`{path}`)"

    markdown = GENERATED.sub(lambda found: "\n".join(SECTIONS[found[1]]()), markdown)
    markdown = EQUATION.sub(_as_mathml, markdown)
    markdown = NAMED_FILE.sub(r'```\1 title="\2"', markdown)
    return LINK.sub(within_site, markdown)
