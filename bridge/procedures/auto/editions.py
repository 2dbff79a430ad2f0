"""What each edition of `auto` does. A stored run names its edition, so none may ever change."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Edition:
    separates_lines: bool  # Odd and even years that differ greatly are forecast apart.
    takes_gaps: bool  # A covariate with gaps is used in the years that have it.
    takes_cohorts: bool  # A covariate that has a value for each age is used.
    takes_ocean: bool  # With --ocean, the PDO at ocean entry moves the forecast.
    follows_count: bool  # Late in a season, a member forecasts the fish still to come.


EDITIONS = {
    1: Edition(
        separates_lines=False,
        takes_gaps=False,
        takes_cohorts=False,
        takes_ocean=False,
        follows_count=False,
    ),
    2: Edition(
        separates_lines=True,
        takes_gaps=True,
        takes_cohorts=True,
        takes_ocean=True,
        follows_count=True,
    ),
}
