"""The three jobs that the whole job is timed against."""

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

KEY = ("platform", "machine", "sensor")


def floor(lake: DataFrame) -> None:
    """Spark's own scan and aggregate."""
    _drain(lake.groupBy(*KEY).agg(F.count("*"), F.avg("value"), F.max("ts")))


def empty_udf(lake: DataFrame) -> None:
    """A grouped pandas UDF that only counts."""

    def count(group: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame({"n": [len(group)]})

    _drain(lake.groupBy(*KEY).applyInPandas(count, "n long"))


def obvious_job(lake: DataFrame) -> None:
    """That UDF with YASA and scikit-learn called directly.

    It keeps the product's schedule: 5-minute steps, a one-hour window judged at every step, and a review every six
    days. A review segments the new days and trains on 256 windows of the steady stretches so far. It writes nothing.
    """

    def judge(group: pd.DataFrame) -> pd.DataFrame:
        from sklearn.svm import OneClassSVM

        from yasa_spark import segment

        steps = group.set_index("ts")["value"].sort_index().resample("5min").mean().clip(-1e15, 1e15).ffill().fillna(0)
        windows = np.lib.stride_tricks.sliding_window_view(steps.to_numpy(), 12)
        steady, review = np.zeros(len(windows), bool), 6 * 288
        scores = np.full(len(windows), np.nan)
        for now in range(review, len(windows), review):
            for found in segment(windows[now - review : now, 0]):
                steady[now - review + found.start : now - review + found.stop] = found.n >= 36
            known = np.flatnonzero(steady[: now - 12])
            if len(known):
                train = windows[known[np.linspace(0, len(known) - 1, 256).astype(int)]]
                center, spread = train.mean(), train.std() or 1.0
                model = OneClassSVM(nu=0.05).fit((train - center) / spread)
                scores[now : now + review] = model.decision_function((windows[now : now + review] - center) / spread)
        return pd.DataFrame({"score": scores[::12]})

    _drain(lake.groupBy(*KEY).applyInPandas(judge, "score double"))


def _drain(frame: DataFrame) -> None:
    frame.write.format("noop").mode("overwrite").save()
