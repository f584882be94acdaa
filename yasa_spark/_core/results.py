"""The tables that a run fills. Times are UTC and intervals are half-open."""

import pyarrow as pa

from yasa_spark._core.schema import KEY_COLUMNS, MACHINE_COLUMNS, TIMESTAMP, Column, Table

_NUMBERS = pa.list_(pa.float64())

SEGMENTS = Table(
    "segments",
    "Stretches of one sensor that a straight line explains",
    (
        *KEY_COLUMNS,
        Column("start_ts", TIMESTAMP, "Start of the segment"),
        Column("end_ts", TIMESTAMP, "End of the segment"),
        Column("n", pa.int64(), "Working steps that the line was fitted to"),
        Column("slope", pa.float64(), "Slope of the line, in the sensor's unit a second"),
        Column("intercept", pa.float64(), "Value of the line at start_ts"),
        Column("rmse", pa.float64(), "Root mean square distance from the line"),
        Column("p_value", pa.float64(), "P-value of the linearity test; small means a poor fit"),
        Column("regime", pa.int32(), "The sensor's recurring operating regime; null if the segment is in none"),
        Column("closed_ts", TIMESTAMP, "When the segment became final; null while it is provisional"),
        Column("is_provisional", pa.bool_(), "True while later readings can still change the segment"),
    ),
    cluster_by=("platform", "machine", "start_ts"),
)

MODELS = Table(
    "models",
    "Trained models, as plain arrays",
    (
        *KEY_COLUMNS,
        Column("model_id", pa.string(), "Identifier, the same in every replay of the same history"),
        Column("valid_from", TIMESTAMP, "The model judges the windows from here to the sensor's next model"),
        Column("trained_from", TIMESTAMP, "Start of the earliest training window"),
        Column("trained_to", TIMESTAMP, "End of the latest training window"),
        Column("n_train", pa.int64(), "Training windows"),
        Column("kernel", pa.string(), "Kernel of the SVM"),
        Column("nu", pa.float64(), "Bound on the share of training windows outside the boundary"),
        Column("gamma", pa.float64(), "Kernel coefficient"),
        Column("cause", pa.string(), "Why it was trained: learning, trusted, refresh, adoption or feedback"),
        Column("regimes", pa.list_(pa.int32()), "The regimes that the model knows, from the lowest level up"),
        Column("regime_adopted_ts", pa.list_(TIMESTAMP), "When each regime was accepted as normal"),
        Column("regime_levels", _NUMBERS, "Each regime's level"),
        Column("regime_scales", _NUMBERS, "The deviation of a window's level from the expected value"),
        Column("regime_noise", _NUMBERS, "Each regime's standard deviation of a step"),
        Column("cycle", _NUMBERS, "The daily cycle, in the rows of detector version 1; empty in the others"),
        Column("support_vectors", pa.list_(_NUMBERS), "The SVM's support vectors, in standardised features"),
        Column("weights", _NUMBERS, "The weight of each support vector"),
        Column("calibration", pa.map_(pa.string(), _NUMBERS), "The arrays that standardise features and distances"),
        Column("detector_version", pa.int32(), "Version of the detector that trained it; null for version 1"),
        Column("role", pa.string(), "By its name: weather, setting, load, heat, process, vibration or unknown"),
        Column("harmful", pa.string(), "The side on which a change raises an alarm: high, low, both or none"),
    ),
    cluster_by=("platform", "machine", "valid_from"),
)

FLAGS = Table(
    "flags",
    "The verdict on each sensor in each window",
    (
        *KEY_COLUMNS,
        Column("start_ts", TIMESTAMP, "Start of the window"),
        Column("end_ts", TIMESTAMP, "End of the window"),
        Column("score", pa.float64(), "0 (usual) to 1 (far off); null unless the status is scored"),
        Column("is_anomaly", pa.bool_(), "True if the window was judged and found anomalous"),
        Column("status", pa.string(), "scored, or why not: learning, off, no_data, sensor_fault, context, error"),
        Column("model_id", pa.string(), "The model that judged the window"),
        Column("kind", pa.string(), "What was seen, as a word to filter on; null in a usual window"),
        Column("observed", pa.float64(), "The level seen, in the sensor's unit; for noise or an oscillation, its size"),
        Column("expected", pa.float64(), "What the other sensors and its past predict in its place"),
        Column("expected_low", pa.float64(), "Lower end of the expected level"),
        Column("expected_high", pa.float64(), "Upper end of the expected level"),
        Column("reason", pa.string(), "Words on an anomaly, a widened range, or why it was not judged"),
        Column("is_provisional", pa.bool_(), "True while the readings end inside the window"),
    ),
    cluster_by=("platform", "machine", "start_ts"),
)

ALARMS = Table(
    "alarms",
    "Machine alarms",
    (
        *MACHINE_COLUMNS,
        Column("alarm_id", pa.string(), "Identifier, the same in every replay of the same history"),
        Column("raised_ts", TIMESTAMP, "The first moment the alarm could have been known"),
        Column("cleared_ts", TIMESTAMP, "When the alarm cleared; null while it is up"),
        Column("score", pa.float64(), "How strong the evidence is, from 0 to 1"),
        Column("shares", pa.map_(pa.string(), pa.float64()), "Each sensor's share of the evidence, largest first"),
        Column("top_sensor", pa.string(), "The sensor with the largest share"),
        Column("reason", pa.string(), "One sentence on why the alarm was raised"),
        Column("is_provisional", pa.bool_(), "True while the alarm is up"),
        Column("onset_ts", TIMESTAMP, "Since when the leading sensor has been off; null if no single one is"),
        Column(
            "ending",
            pa.string(),
            "Why it cleared: recovered, settled, unwatched, standing, upgraded, dismissed, maintained or replaced",
        ),
        Column("category", pa.string(), "change, damage or limit; null in the rows of releases before 0.3.0"),
        Column("damage_ts", TIMESTAMP, "When it became damage; null for a change"),
        Column(
            "worsened_ts", TIMESTAMP, "When a damage or limit alarm last grew to twice its known size; null until then"
        ),
        Column(
            "size",
            pa.float64(),
            "How far damage is from its baseline, at its worst once cleared, or a limit was passed",
        ),
        Column("rate_per_day", pa.float64(), "How fast that size last grew, in the sensor's unit a day"),
        Column(
            "condition", pa.string(), "A sentence on a damage's latest size and rate; its worst once it has cleared"
        ),
        Column("part", pa.string(), "The part that the tag map gives the top sensor"),
    ),
)

REGIMES = Table(
    "regimes",
    "Stretches in which a machine was stopped or ran in one operating regime",
    (
        *MACHINE_COLUMNS,
        Column("start_ts", TIMESTAMP, "Start of the stretch"),
        Column("end_ts", TIMESTAMP, "End of the stretch"),
        Column("state", pa.string(), "running, off, learning, no_data or error"),
        Column("regime", pa.int32(), "The machine's recurring operating regime; null if the stretch is in none"),
        Column("adopted_ts", TIMESTAMP, "When the regime was accepted as normal"),
        Column("closed_ts", TIMESTAMP, "When the stretch became final; null while it is provisional"),
        Column("is_provisional", pa.bool_(), "True while later readings can still change the stretch"),
        Column("last_good_ts", TIMESTAMP, "On a provisional stretch: when the machine last had a good reading"),
        Column("is_young", pa.bool_(), "True while a running machine is still learning, and only gross faults alarm"),
    ),
)

HELD_BACK = Table(
    "held_back",
    "Stretches in which a sensor was flagged and no alarm was up for it, with the rule that held it back",
    (
        *KEY_COLUMNS,
        Column("start_ts", TIMESTAMP, "Start of the first flagged window"),
        Column("end_ts", TIMESTAMP, "End of the last flagged window"),
        Column("severity", pa.float64(), "The strongest evidence in the stretch, in deviations; a flag needs 6"),
        Column("threshold", pa.float64(), "The severity that an alarm needed then; null if none would have done"),
        Column(
            "rule",
            pa.string(),
            "threshold, young, cause, harmless_side, small, repaired, weight, feedback, trusted or standing",
        ),
        Column("closed_ts", TIMESTAMP, "When the row became final; null while it is provisional"),
        Column("is_provisional", pa.bool_(), "True while later readings can still change or remove the row"),
    ),
)

SLOW_CHANGES = Table(
    "slow_changes",
    "Trends and settled changes in the daily means of a sensor, once load is taken out",
    (
        *KEY_COLUMNS,
        Column("kind", pa.string(), "trend or settled_change"),
        Column("start_ts", TIMESTAMP, "The day on which the trend began or the level changed"),
        Column("end_ts", TIMESTAMP, "End of the trend so far, or when the change counted as settled"),
        Column("level_before", pa.float64(), "The level at the start, at the load of the latest four weeks"),
        Column("level", pa.float64(), "The level at the end of a trend or after a change, at the same load"),
        Column("rate_per_day", pa.float64(), "A trend's latest slope, in the sensor's unit a day"),
        Column("rate_error", pa.float64(), "Standard error of that slope"),
        Column("scatter", pa.float64(), "Standard deviation of a day about the level"),
        Column("load_scatter", pa.float64(), "Standard deviation that load adds to a day"),
        Column("explained_by", pa.list_(pa.string()), "The sensors that stand for load"),
        Column("daily_from_ts", TIMESTAMP, "The first day of daily"),
        Column("daily", _NUMBERS, "The daily means at that load, up to end_ts; null for a day without one"),
        Column("is_ongoing", pa.bool_(), "True for a trend that reaches the sensor's latest day"),
        Column("closed_ts", TIMESTAMP, "When the row became final; null while it is provisional"),
        Column("is_provisional", pa.bool_(), "True while later readings can still change or remove the row"),
    ),
)

RESULT_TABLES = (FLAGS, SEGMENTS, MODELS, REGIMES, ALARMS)
# An output may have no row for these, and a provisional one may vanish. Each is made only once it has a row.
OCCASIONAL_TABLES = (SLOW_CHANGES, HELD_BACK)
REPLAYED_TABLES = (*RESULT_TABLES, *OCCASIONAL_TABLES)
