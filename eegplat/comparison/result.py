"""What `eegplat.compare` returns."""

from dataclasses import dataclass, field

import pandas as pd

from eegplat.comparison.pivot import Pivot
from eegplat.comparison.ranking import Comparison, winner_text
from eegplat.comparison.tables import (
    long_frame,
    methods_table,
    ranked_tables,
    reading_table,
    statistics_frame,
    wide_frame,
)
from eegplat.errors import UserError
from eegplat.output.notebook import comparison_html
from eegplat.output.tables import Table, as_latex, as_markdown


@dataclass(frozen=True, eq=False)
class TabulatedComparison(Comparison):
    """A `Comparison` (runs, methods, winners, pairs, ranks, pooled, warnings), with the tables of a paper.

    Attributes:
        pivot: The runs arranged as `by`, `metric` and `best` ask; None without them.

    Example:
        >>> found = eegplat.compare(study="demo", by=["classifier", "features"])
        >>> found.table.set_index("classifier")["spectrum"]
    """

    pivot: Pivot | None = field(repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """The table that `by` asks for, as `--format csv` prints it.

        Returns:
            A column for the first key, then one for each value of the second and each metric. A cell is
            the mean over seeds. Any other option in which the runs differ gets a column in front.
        """
        return wide_frame(self._asked_for())

    @property
    def cells(self) -> pd.DataFrame:
        """The same table in long form, with each SD.

        Returns:
            One row for each cell and metric: its options, `metric`, `mean`, `sd`, `sd_over` (seeds, folds
            or repeats), `n_runs`, `leaky` and `run_ids`.
        """
        return long_frame(self._asked_for())

    @property
    def statistics(self) -> pd.DataFrame:
        """How each feature differs between the classes.

        Returns:
            The rows of each run's `group_statistics.csv`, after its `run_id` and `cohort`.
        """
        return statistics_frame(self.stored)

    def to_markdown(self) -> str:
        """For a manuscript: the table that `by` asks for, or else the ranking.

        Returns:
            Pipe tables with their captions.

        Example:
            >>> print(eegplat.compare(study="demo", by="classifier").to_markdown())
        """
        return "\n".join(map(as_markdown, self.to_read()))

    def to_latex(self) -> str:
        """For a manuscript: the table that `by` asks for, or else the ranking.

        Returns:
            `table` environments, which need no package.

        Example:
            >>> Path("table.tex").write_text(eegplat.compare(study="demo", by="classifier").to_latex())
        """
        return "\n".join(map(as_latex, self.to_read()))

    def to_read(self) -> list[Table]:
        """What `eegplat compare` prints.

        Returns:
            Tables, each with a `caption`, a `header` and `rows`.
        """
        return [reading_table(self.pivot)] if self.pivot else [*ranked_tables(self), *methods_table(self)]

    def _repr_html_(self) -> str:
        winners = [winner_text(row) for row in self.winners.to_dict("records") if row["runs"] > 1]
        return comparison_html(self.to_read(), winners, self.warnings)

    def _asked_for(self) -> Pivot:
        if not self.pivot:
            raise UserError(
                "Name the option of the table's rows: --by classifier, or in Python by='classifier'."
            )
        return self.pivot
