"""What Experience, Fit, Basis, Simulation and Report share: named tables."""

from collections.abc import Callable, Iterable, Mapping

import pandas as pd

from xlmort.argument_help import with_shared_help
from xlmort.arguments import whole_number
from xlmort.errors import InputError
from xlmort.names import choose
from xlmort.notebook import result_html
from xlmort.strata import sex_name
from xlmort.table_descriptions import describe_tables
from xlmort.types import Sex

TableMakers = Mapping[str, Callable[[], pd.DataFrame]]


class Tabular:
    """An object that lists its tables and gives each as a DataFrame, made when asked for."""

    def _table_makers(self) -> TableMakers:
        raise NotImplementedError

    @property
    def tables(self) -> tuple[str, ...]:
        """The names that ``table`` accepts."""
        return tuple(self._table_makers())

    @with_shared_help
    def table(
        self,
        name: str | None = None,
        columns: str | Iterable[str | int] | None = None,
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
        rows: int | None = None,
        truncate: bool = False,
    ) -> pd.DataFrame:
        """One table of any data, fit, basis, simulation or report; with no name, a list of them.

        name: The table's name, such as "summary".
        columns: The columns to keep, as a list or as "year, alpha". By default, all.
        sex: Keep only this sex's rows. Likewise group and cause.
        rows: Pad the table to this many rows, so that a chart's range survives an added year.
        truncate: If the table has more rows than that, give those that fit instead of an error.
        """
        if truncate and rows is None:
            raise InputError("truncate needs rows, the number of rows to keep.")
        makers = self._table_makers()
        if name is None:
            return pd.DataFrame(describe_tables(makers).items(), columns=["table", "description"])
        frame = makers[choose(name, makers, "table")]()
        for field, label in (("sex", sex and sex_name(sex)), ("group", group), ("cause", cause)):
            if label is not None:
                if field not in frame:
                    raise InputError(f"the table {name} is not split by {field}; leave it out.")
                kept = frame[field] == choose(label, frame[field].unique(), field)
                frame = frame[kept].reset_index(drop=True)
        if columns is not None:
            held = {str(column): column for column in frame.columns}
            wanted = columns.split(",") if isinstance(columns, str) else columns
            # An exact name comes first, as a law may have both c and C.
            names = (
                n if (n := str(c).strip()) in held else choose(c, held, "column") for c in wanted
            )
            frame = frame[[held[name] for name in names]]
        if rows is None:
            return frame
        if len(frame) > whole_number(rows, "rows", 1, 1_000_000) and not truncate:
            raise InputError(
                f"the table {name} has {len(frame)} rows, more than the {rows:g} given."
            )
        return frame.reindex(range(int(rows)))

    def _repr_html_(self) -> str:
        """What a notebook shows. The summary is the only table that is made."""
        makers = self._table_makers()
        rows = makers["summary"]().itertuples(index=False)
        summary = [(item, value) for item, value in rows if item != "warning"]
        title = repr(self).removeprefix("<").removesuffix(">")
        return result_html(title, summary, getattr(self, "warnings", ()), makers)


def summary_table(items: Mapping[str, object], warnings: Iterable[str] = ()) -> pd.DataFrame:
    """A two-column table of items and values, with the warnings last."""
    rows = [*items.items(), *(("warning", warning) for warning in warnings)]
    return pd.DataFrame(rows, columns=["item", "value"], dtype=object)
