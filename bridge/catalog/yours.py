"""Build the models that are the user's own: saved fits, R scripts and Python functions."""

from dataclasses import replace
from pathlib import Path

from bridge.catalog.context import Context, Options, StudyTable
from bridge.core.protocol import Model
from bridge.errors import BridgeError, Remedy
from bridge.models.yours.cutting import Cutter, side_cutter, table_cutter
from bridge.models.yours.python_function import FileFunction, PythonFunction
from bridge.models.yours.saved import Saved, describe_saved
from bridge.models.yours.script import Script
from bridge.models.yours.whole_script import WholeScript
from bridge.options.building import build
from bridge.options.table import TableFile
from bridge.procedures.calibrated import PastErrors
from bridge.tables import columns as cols
from bridge.tables.rows import Rows


def _file(options: Options) -> str:
    if not isinstance(options.get("file"), str):
        raise BridgeError("the option file is missing.\nName the file.")
    return str(options.pop("file"))


def one_stocks_rows(table: StudyTable) -> Rows | None:
    """The table's rows, if they are simply one stock's years."""
    draft = table.draft
    if draft.has_ages or len(draft.stock_rows()) > 1:
        return None
    years = cols.years(draft.frame, draft.year) + table.data.add_years
    return Rows.from_frame(draft.frame.assign(**{draft.year: years}))


def saved(options: Options, context: Context) -> Model:
    file = context.inputs.file(_file(options))
    asked: dict[str, str] = {
        key: str(options[key]) for key in ("object", "response") if key in options
    }
    asked |= {"file": str(file), "target": context.target, "columns": context.target}
    asked |= {"refit": "1"} if options.get("refit", True) else {}
    rows = None
    if table := context.table:
        draft, rows = table.draft, one_stocks_rows(table)
        columns = [name for name in draft.frame.columns if name != draft.shape.stock]
        asked |= {
            "time": draft.year,
            "columns": "\n".join([*columns, *table.later]),
            "later": "\n".join(table.later),
        }
    found = describe_saved(asked, rows, context.r)
    return build(Saved, options, family=None, method=None, **found)


def cutters(table: StudyTable, others: list[str], context: Context) -> tuple[Cutter, ...]:
    """The data file's cutter, and then those of the other tables that are to be cut."""
    if len(table.draft.stock_rows()) > 1:
        raise BridgeError(
            f"a whole script forecasts one stock.\nChoose the stock with {Remedy('where')}."
        )
    main = table_cutter(context.inputs.data_file(table.data), table.draft)
    sides = [side_cutter(context.inputs.data_file(TableFile(file=file)), main) for file in others]
    return (main, *sides)


def script(options: Options, context: Context) -> Model:
    file = context.inputs.script(_file(options))
    table = context.table
    if "function" in options:
        data = Path(table.data.file).name if table else ""
        return PastErrors(build(Script, options, script=file, data_name=data), keep_own=True)
    if table is None:
        raise BridgeError("in season, a script must be a function of (train, new).\nName it.")
    if "result" not in options:
        raise BridgeError(
            "the option result is missing.\nGive the R expression that holds the script's "
            "forecast, or else name a function of (train, new) as function."
        )
    others = options.pop("cut", [])
    found = cutters(table, [others] if isinstance(others, str) else list(others), context)
    return PastErrors(build(WholeScript, options, script=file, cutters=found), keep_own=True)


def python(options: Options, context: Context) -> Model:
    reference = _file(options)
    if reference.endswith(".pickle"):
        function = context.inputs.function(reference)
        label = f"{getattr(function, '__name__', 'function')}()"
        model = build(PythonFunction, options, call=function, label=label)
    else:
        if not isinstance(name := options.pop("function", None), str):
            raise BridgeError("the option function is missing.\nName a function of (train, new).")
        in_file = FileFunction(context.inputs.script(reference), name)
        model = build(PythonFunction, options, call=in_file, label="")
        model = replace(model, label=f"{in_file.script.name}, {name}()")
    return PastErrors(model, keep_own=True)
