"""Whether R code is sure to give the same value each time, so that its result may be reused.

A formula or an argument may call anything, `read.csv` included. So only the functions that are
known to depend on their arguments alone are trusted.
"""

import re
from functools import lru_cache

_CALLED = re.compile(r"""([\w.]+|[`'")\]}])\s*\(""")
_PURE = frozenset(
    """
    gam bam gamm glm lm s te ti t2 lo offset I poly factor as.factor as.numeric cbind c list rep seq
    log log2 log10 log1p exp expm1 sqrt abs sin cos qlogis plogis scale ifelse is.na pmin pmax min
    max mean median sd sum round gaussian poisson quasipoisson binomial quasibinomial Gamma
    inverse.gaussian quasi nb negbin tw Tweedie scat betar gam.control corAR1
    """.split()  # noqa: SIM905
)


@lru_cache(maxsize=4096)
def is_pure(code: str) -> bool:
    return _PURE.issuperset(_CALLED.findall(code))
