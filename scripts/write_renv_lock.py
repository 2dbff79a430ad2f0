"""Write renv.lock from this machine's R packages: those that the models use, and all that they need.

python scripts/write_renv_lock.py

Packages that are needed only to compile others, such as RcppArmadillo, must be installed first.
"""

from bridge.r.batches import Session
from bridge.r.lock import lock_text
from bridge.r.tasks import Task
from bridge.resources import RENV_LOCK

if __name__ == "__main__":
    r = Session(1)
    r.solve([Task("use_packages", {"names": "mgcv gam nlme forecast"})])[0].check()
    RENV_LOCK.write_text(lock_text(r.runtime, r.lock), "utf-8")
