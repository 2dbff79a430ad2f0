"""Models of the past runs themselves: an earlier run, means, return rates and time series."""

from collections.abc import Mapping
from typing import Any

from bridge.catalog.entry import Description, Entry, Need, always, as_list, plain
from bridge.errors import listing
from bridge.formula import rcode
from bridge.models.rate import Rate
from bridge.models.simple import Lag, RecentMean
from bridge.models.time_series import Arima, Smoothing
from bridge.options.building import build

_LAST_RUN = Description("The latest known run.", "R[t] = R[T]")


def _last(years: Any) -> tuple[str, str]:
    """The years that are averaged, in words and as the range of i."""
    if years == "all":
        return "all earlier years", "for i over all years to T"
    count = int(years)
    return f"the last {count} years", f"for i from T − {count - 1} to T"


def _lag(options: Mapping[str, Any]) -> Description:
    years = int(options.get("years", Lag.years))
    if years == 1:
        return _LAST_RUN
    return Description(f"The run of {years} years before.", f"R[t] = R[t − {years}]")


def _mean(options: Mapping[str, Any]) -> Description:
    years, span = _last(options.get("years", RecentMean.years))
    if options.get("geometric"):
        return Description(
            f"The geometric mean of the runs of {years}.", f"R[t] = exp(mean(log(R[i]))), {span}"
        )
    return Description(f"The mean of the runs of {years}.", f"R[t] = mean(R[i]), {span}")


def _rate(options: Mapping[str, Any]) -> Description:
    name = str(options.get("predictor", "x"))
    x, average = rcode.name(name), options.get("average", Rate.average)
    years, span = _last(options.get("years", Rate.years))
    if average == "weighted":
        words, rate = "pooled", f"sum(R[i]) / sum({x}[i])"
    else:
        words, rate = average, f"{average}(R[i] / {x}[i])"
    return Description(
        f"This year's {name}, times the {words} rate of return in {years}.",
        f"R[t] = {x}[t] × {rate}, {span}",
    )


def _scale(options: Mapping[str, Any]) -> tuple[str, str]:
    """What a time series is fitted to, in words and as the left side of an equation."""
    if options.get("log"):
        return "the logs of past runs", "log(R[t] + 1)"
    if options.get("box_cox"):
        return "a Box–Cox power of past runs", "BoxCox(R[t])"
    return "past runs", "R[t]"


def _arima(options: Mapping[str, Any]) -> Description:
    runs, left = _scale(options)
    order, covariates = options.get("order"), as_list(options.get("covariates"))
    model = "an ARIMA model that R's auto.arima chooses"
    if order:
        model = f"an ARIMA({', '.join(str(int(one)) for one in order)}) model"
    if not covariates:
        return Description(f"A time-series model of {runs}: {model}.")
    terms = " + ".join(f"b{i} × {rcode.name(x)}[t]" for i, x in enumerate(covariates, start=1))
    return Description(
        f"A regression of {runs} on {listing(covariates)}, whose errors e follow {model}.",
        f"{left} = a + {terms} + e[t]",
    )


def _smoothing(options: Mapping[str, Any]) -> Description:
    what = f"A mean of {_scale(options)[0]} in which recent years count for more"
    has_no_trend = str(options.get("form", Smoothing.form))[1:2] == "N"
    return Description(f"{what}." if has_no_trend else f"{what}, with a trend if one is fitted.")


ENTRIES = {
    "last_year": Entry(
        lambda making: build(Lag, making.options, years=1), always(*_LAST_RUN), offered="last_year"
    ),
    "lag": Entry(plain(Lag), _lag, ("years",)),
    "mean": Entry(plain(RecentMean), _mean, ("years",), offered="mean(4)"),
    "geometric_mean": Entry(
        plain(RecentMean, geometric=True),
        lambda options: _mean({"geometric": True, **options}),
        ("years",),
    ),
    "smoothing": Entry(
        plain(Smoothing), _smoothing, ("form",), needs=Need.R, offered="smoothing", per_age=True
    ),
    "arima": Entry(
        plain(Arima),
        _arima,
        ("order",),
        columns=("covariates",),
        needs=Need.R,
        offered="arima",
        per_age=True,
    ),
    "rate": Entry(
        plain(Rate),
        _rate,
        ("predictor", "years"),
        columns=("predictor",),
        needs=Need.SMOLTS,
        offered="rate({column})",
        per_age=True,
    ),
}
