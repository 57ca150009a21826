"""Whether a feature table fits."""

from eegplat.errors import UserError


def check_size(rows: float, columns: int, max_gb: float) -> None:
    if (size := rows * columns * 8 / 1e9) > max_gb:
        raise UserError(
            f"The feature table would hold about {rows:,.0f} windows x {columns:,} columns, "
            f"or {size:.3g} GB. Use longer windows or fewer features, or raise max_table_gb={max_gb:g}."
        )
