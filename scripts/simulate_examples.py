"""Write the tables of the three simulated studies in data/. None of their numbers is real."""

from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(__file__).resolve().parents[1] / "data"


def autocorrelated(rng: np.random.Generator, size: int, phi: float) -> np.ndarray:
    values = rng.normal(size=size)
    for i in range(1, size):
        values[i] = phi * values[i - 1] + np.sqrt(1 - phi**2) * values[i]
    return values


def search(rng: np.random.Generator) -> pd.DataFrame:
    """log(run) = 9 − 0.4 temperature + 0.3 upwelling − 0.2 upwelling², and nine idle indices."""
    names = ["temperature", "upwelling", *(f"index_{letter}" for letter in "abcdefghi")]
    table = pd.DataFrame({name: autocorrelated(rng, 36, 0.4) for name in names}).round(2)
    signal = 9 - 0.4 * table.temperature + 0.3 * table.upwelling - 0.2 * table.upwelling**2
    run = np.exp(signal + rng.normal(0, 0.3, 36)).round().astype("Int64")
    table.insert(0, "run", run.mask(table.index == 35))
    table.insert(0, "year", range(1990, 2026))
    return table


def broods(rng: np.random.Generator) -> pd.DataFrame:
    """Three Ricker stocks that share an ocean, with ages 1.1, 1.2 and 1.3."""
    years, sst, rows = range(1980, 2025), autocorrelated(rng, 50, 0.5), []
    for stock, size in (("Alder Creek", 40_000), ("Birch Lake", 250_000), ("Cedar River", 90_000)):
        fish = np.zeros((55, 3))
        fish[:5] = size * np.array([0.1, 1.2, 0.7])
        for i, year in enumerate(years):
            spawners = round(fish[i].sum() * rng.uniform(0.35, 0.55))
            recruits = spawners * np.exp(
                1.5 - 0.7 * spawners / size - 0.3 * sst[i + 2] + rng.normal(0, 0.35)
            )
            for age, share in enumerate(rng.dirichlet([5, 45, 28])):
                fish[i + age + 3, age] = recruits * share
                if i >= 5:
                    rows.append(
                        (
                            stock,
                            year,
                            f"1.{age + 1}",
                            round(fish[i, age]),
                            spawners,
                            round(sst[i], 2),
                        )
                    )
    return pd.DataFrame(rows, columns=["stock", "year", "age", "returns", "spawners", "sst"])


def counts(rng: np.random.Generator) -> pd.DataFrame:
    """A bell-shaped run whose size and timing vary. The last season stops on 8 July."""
    rows, sizes = [], 500_000 * np.exp(0.4 * autocorrelated(rng, 21, 0.6))
    for year, size in zip(range(2005, 2026), sizes, strict=True):
        days = pd.date_range(f"{year}-06-15", f"{year}-07-31")
        shape = np.exp(-0.5 * ((np.arange(len(days)) - rng.normal(22, 2.5)) / 7) ** 2)
        daily = size * shape / shape.sum() * rng.lognormal(0, 0.25, len(days))
        for day, fish, caught in zip(days, daily, rng.beta(12, 8, len(days)), strict=True):
            if day <= pd.Timestamp("2025-07-08"):
                rows.append((day.date(), round(fish * caught), round(fish * (1 - caught))))
    return pd.DataFrame(rows, columns=["date", "catch", "escapement"])


if __name__ == "__main__":
    for name, make in (("search", search), ("broods", broods), ("inseason", counts)):
        folder = DATA / f"simulated-{name}"
        folder.mkdir(exist_ok=True)
        make(np.random.default_rng(1)).to_csv(folder / f"simulated-{name}.csv", index=False)
