import numpy as np
import pandas as pd

import bridge


def test_a_warning_names_its_stock_when_the_other_stocks_have_none(caplog):
    runs = np.random.default_rng(1).integers(500, 1500, 40)
    runs[35] = 0
    table = pd.DataFrame(
        {"river": ["Elk"] * 20 + ["Sixes"] * 20, "year": [*range(2000, 2020)] * 2, "run": runs}
    )
    bridge.forecast(table, time="year", target="run", stock="river", models="mean(4)", jobs=1)
    assert "Sixes, 2015: The run was 0" in caplog.text
    assert "Elk" not in caplog.text
