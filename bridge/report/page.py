"""What the web page says: the memo, its follow-up, and then all the detail for reviewers."""

from collections.abc import Iterator

from bridge.report.blocks import Block, Details, Figure, Heading
from bridge.report.lookup import RunTables
from bridge.report.memo import harvest, last_year
from bridge.report.memo.content import forecasts, memo
from bridge.report.review.content import review

_EVERY = 10_000


def _folded(blocks: list[Block]) -> Iterator[Block]:
    """Where the memo starts a page for a stock, the web page folds that stock away."""
    starts = [at for at, one in enumerate(blocks) if isinstance(one, Heading) and one.starts_page]
    yield from blocks[: starts[0] if starts else None]
    for start, end in zip(starts, [*starts[1:], len(blocks)], strict=False):
        if isinstance(heading := blocks[start], Heading):
            yield Details(heading.text, f"memo-{start}", blocks[start + 1 : end])


def follow_up(run: RunTables) -> Iterator[Block]:
    """The records of the harvest advice and of the issued forecasts."""
    stocks = forecasts(run)
    if advised := [one for one in stocks if harvest.has_goal(one.advice)]:
        yield Heading("The harvest advice", anchor="harvest")
        for one in advised:
            caption = f"{one.stock}: the chance of meeting the goal, after each size of catch."
            yield Figure("catch", caption, one.stock)
        yield from harvest.past_advice(stocks)
    if "issued" in run.tables or "changes" in run.tables:
        yield Heading("Issued forecasts", anchor="issued")
        yield from last_year.issued_table(run, stocks, _EVERY)
        if len(stocks) == 1:
            yield from last_year.issued_by_age(stocks[0])
        yield from last_year.changes(run, with_settings=True)


def page(run: RunTables) -> list[Block]:
    return [*_folded(memo(run)), *follow_up(run), *review(run)]
