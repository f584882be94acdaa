"""The table of tuned SVM parameters."""

import pyarrow as pa

from yasa_spark._schema import KEY_COLUMNS, TIMESTAMP, Column, Table

TUNINGS = Table(
    "tunings",
    "SVM parameters found by tuning",
    (
        *KEY_COLUMNS,
        Column("valid_from", TIMESTAMP, "Models trained from this time on use these parameters"),
        Column("nu", pa.float64(), "Bound on the share of training windows outside the boundary"),
        Column("gamma", pa.float64(), "Kernel coefficient"),
    ),
)
