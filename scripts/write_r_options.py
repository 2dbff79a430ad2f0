"""Write the R package's help page of options, from their declarations in bridge/options/.

Run it after any change to an option: python scripts/write_r_options.py
"""

import re
from collections.abc import Iterable

from bridge.cli.from_r.arguments import ARGUMENTS
from bridge.options.registry import Option
from bridge.options.section import Group
from bridge.resources import R_SCRIPTS

PAGE = R_SCRIPTS / "salmonbridge" / "man" / "salmon_options.Rd"

_OPENING = r"""% Written by scripts/write_r_options.py. Change that, or the option's declaration.
\name{salmon_options}
\alias{salmon_options}
\encoding{UTF-8}
\title{The Options of a Forecast}
\description{
Every setting of a study is an argument of \code{\link{salmon_forecast}},
\code{\link{salmon_inseason}}, \code{\link{salmon_search}} and \code{\link{salmon_inspect}}.
What you leave out is worked out from the table, or has the default that is given here.
}
\details{
\itemize{
\item Several values go in a vector: \code{covariates = c("smolts", "sst")}.
\item Values by name or by stock go in a named vector or list:
  \code{levels = c(closure = 5000)}, \code{goal = list(Alder = c(8000, 12000), Birch = 30000)}.
\item A table may be a data frame or a path: \code{totals = past_runs}.
\item A harvest rule is a matrix of runs and rates: \code{rule = rbind(c(0, 0), c(40000, 0.5))}.
\item A section of a study file is a named list: \code{report = list(author = "Stock assessment")},
  \code{validation = list(through = 2020)}, or
  \code{join = list(file = ocean, time = "year", columns = "sst")}.
  \code{settings} takes a list of such sections.
}
}
"""


# The help is worded for the command, where a flag is repeated and a run always has a folder.
_REWORDED = {
    "Repeat it for each stock.": "It may be named by stock.",
    "Repeat it.": "There may be several.",
    "Repeat for each.": "There may be several.",
    "Repeat for more.": "There may be several.",
    "Repeat to add streams up.": "Several are added up.",
    "By default, runs/NAME.": "By default, a temporary one.",
}


def _escaped(text: str) -> str:
    for for_command, for_r in _REWORDED.items():
        text = text.replace(for_command, for_r)
    return re.sub(r"([\\%{}])", r"\\\1", text)


def _section(title: str, options: Iterable[Option]) -> str:
    items = "".join(
        f"\\item{{\\code{{{one.name}}}}}{{{_escaped(one.about.help)}}}\n" for one in options
    )
    return f"\\section{{{title}}}{{\n\\describe{{\n{items}}}\n}}\n"


def page() -> str:
    sections = [
        _section(group, (one for one in ARGUMENTS.values() if one.about.group == group))
        for group in Group
    ]
    others = (one for one in ARGUMENTS.values() if one.about.group is None)
    return _OPENING + "".join(sections) + _section("Other settings", others)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
