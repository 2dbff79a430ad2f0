"""Miller and Brenner (2019): the 2020 forecast, its diagnostics and Table 1."""

from collections.abc import Iterator

from bridge.papers.compare import Row, compare, printed_table, run

_ROUNDED_TWICE = "One in the last digit: the report rounded to seven decimals, and then to six."


def rows() -> Iterator[Row]:
    result = run("seak-pink")
    forecast, fit, scores = (
        result.tables[name].set_index("model").loc["m2"].to_dict()
        for name in ("forecast", "diagnostics", "metrics")
    )
    yield compare("2020 forecast, millions", "11.8", forecast["point"])
    yield compare("80% interval, lower", "7.4", forecast["lower"])
    yield compare("80% interval, upper", "18.8", forecast["upper"])
    yield compare("Category", "weak", forecast["category"])
    yield compare("Adjusted R²", "0.77", fit["adjusted_r2"])
    yield compare("Leverage cut-off", "0.27", fit["leverage_cutoff"])
    yield compare(
        "Cook's distance cut-off",
        "0.87",
        fit["cooks_cutoff"],
        "The report takes the median of F(4, 18), counting the intercept twice. This is F(3, 19).",
    )
    yield compare("MAPE on the log scale, %", "8.1", scores["log_mape"])
    yield compare(
        "MAPE in fish, %", "", scores["mape"], "The report gives only the log-scale error."
    )
    residuals = result.tables["residuals"].set_index(["model", "year"])
    for printed in printed_table("seak-pink/table1.csv"):
        year = int(printed.pop("year"))
        for column, value in printed.items():
            yield compare(
                f"Table 1, {year}, {column}", value, residuals[column]["m2", year], _ROUNDED_TWICE
            )
