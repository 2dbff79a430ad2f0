"""Build the models that are the user's own: saved fits, R scripts and Python functions."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from bridge.catalog.context import Context, Options, StudyTable
from bridge.core.history import History
from bridge.core.protocol import Model, planned
from bridge.errors import BridgeError
from bridge.models.yours.python_function import FileFunction, PythonFunction
from bridge.models.yours.saved import Saved, describe_saved
from bridge.models.yours.script import Script
from bridge.models.yours.whole.cutting import listed_cutter, table_cutter
from bridge.models.yours.whole.model import ScriptSum, WholeScript
from bridge.models.yours.whole.settings import ScriptSettings
from bridge.options.building import build
from bridge.options.table import TableFile
from bridge.procedures.calibrated import PastErrors
from bridge.r.tasks import Task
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


@dataclass(frozen=True)
class _WithOwnBounds(PastErrors):
    """A script that is said to have bounds is run on earlier years only if it turns out to lack them."""

    def requests(self, history: History) -> Iterable[Task]:
        return planned(self.model, [history])


def _listed(options: Options, key: str) -> list[str]:
    given = options.pop(key, [])
    names = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(name, str) for name in names):
        raise BridgeError(f"{key} is {given!r}.\nName a file, or list several.")
    return names


def _stock_label(table: StudyTable) -> tuple[str, ...]:
    """What a script's table of results calls the study's only stock."""
    draft = table.draft
    if draft.shape.stock:
        return (str(draft.frame[draft.shape.stock].iloc[0]),)
    chosen = (value for condition in table.data.where for value in condition.values())
    return tuple(value for value in chosen if isinstance(value, str))[:1]


def whole_script(options: Options, context: Context, is_part: bool = False) -> WholeScript:
    """One script, or several that run in order."""
    inputs, table = context.inputs, context.table
    if table is None:
        raise BridgeError("in season, a script must be a function of (train, new).\nName it.")
    scripts = tuple(map(inputs.script, _listed(options, "file") or [_file(options)]))
    if "result" not in options:
        raise BridgeError(
            "the option result is missing.\nGive the R expression that holds the script's "
            "forecast, or else name a function of (train, new) as function."
        )
    main = table_cutter(inputs.data_file(table.data), table.draft)
    others = [inputs.data_file(TableFile(file=file)) for file in _listed(options, "cut")]
    follows = context.defaults.scripts_follow_calendar
    settings = build(ScriptSettings, options, scripts=scripts, follows_calendar=follows)
    cutters = (main, *(listed_cutter(file, main) for file in others))
    return WholeScript(settings, cutters, _stock_label(table), is_part)


def script(options: Options, context: Context) -> Model:
    model: Model
    if "function" in options:
        file = context.inputs.script(_file(options))
        data = Path(context.table.data.file).name if context.table else ""
        model = build(Script, options, script=file, data_name=data)
    elif "parts" in options:
        parts = options.pop("parts")
        if not isinstance(parts, list) or not all(isinstance(one, dict) for one in parts):
            raise BridgeError("parts is not a list of tables.\nGive each its file, result and age.")
        model = ScriptSum(tuple(whole_script(options | one, context, True) for one in parts))
    elif "level" in options:
        return _WithOwnBounds(whole_script(options, context), keep_own=True)
    else:
        model = whole_script(options, context)
    return PastErrors(model, keep_own=True)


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
