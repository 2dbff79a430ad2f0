"""DataFrames to and from the subset of Arrow that `r_scripts/` reads and writes."""

from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa

_NULLABLE = {
    pa.int32(): pd.Int64Dtype(),
    pa.int64(): pd.Int64Dtype(),
    pa.bool_(): pd.BooleanDtype(),
}


def to_arrow(frame: pd.DataFrame) -> Any:
    """A flat table in which NaN is missing, text is UTF-8, and dates are days."""
    arrays = [_plain(_array(frame.iloc[:, i])) for i in range(frame.shape[1])]
    return pa.Table.from_arrays(arrays, names=[str(name) for name in frame.columns])


def _array(column: "pd.Series[Any]") -> Any:
    try:
        array = pa.array(column, from_pandas=True)
        if not pa.types.is_nested(array.type):
            return array
    except (pa.ArrowException, OverflowError):
        pass  # Cells of mixed kinds go as text.
    return pa.array(column.map(str, na_action="ignore"), pa.string(), from_pandas=True)


def _plain(array: Any) -> Any:
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if pa.types.is_dictionary(array.type):
        return pa.DictionaryArray.from_arrays(
            array.indices.cast(pa.int32()), _plain(array.dictionary), ordered=array.type.ordered
        )
    for matches, plain in (
        (pa.types.is_integer, pa.int64()),
        (pa.types.is_floating, pa.float64()),
        (pa.types.is_boolean, pa.bool_()),
        (pa.types.is_temporal, pa.date32()),
    ):
        if matches(array.type):
            return array.cast(plain, safe=False)
    return array.cast(pa.string())


def write_arrow(
    frame: pd.DataFrame, to: Path | BinaryIO, rows_per_batch: int | None = None
) -> None:
    table = to_arrow(frame)
    with pa.ipc.new_file(str(to) if isinstance(to, Path) else to, table.schema) as writer:
        writer.write_table(table, max_chunksize=rows_per_batch)


def read_columns(path: Path) -> Any:
    with pa.OSFile(str(path)) as file:
        return pa.ipc.open_file(file).read_all()


def read_arrow(path: Path) -> pd.DataFrame:
    """Integers and logicals come back as nullable types, so that a gap stays a gap."""
    frame: pd.DataFrame = read_columns(path).to_pandas(
        types_mapper=_NULLABLE.get, date_as_object=False
    )
    return frame
