"""The detectors that the results are compared with."""

import numpy as np
import pandas as pd
from sklearn.covariance import EmpiricalCovariance, LedoitWolf
from sklearn.ensemble import IsolationForest
from sklearn.neighbors import LocalOutlierFactor
from sklearn.svm import OneClassSVM

from benchmarks.variants import micros

FIRST_WINDOWS = 48


def window_scores(readings: pd.DataFrame, first: int, window: int) -> dict[str, pd.Series]:
    """Five common detectors, on each sensor's trailing mean and deviation. They train on the time before ``first``."""
    table = readings.pivot_table("value", "ts", "sensor", observed=True).clip(-1e12, 1e12).ffill()
    trailing, sensors = table.rolling(pd.Timedelta(window, "us")), table.shape[1]
    points = np.hstack([part.bfill().fillna(0) for part in (trailing.mean(), trailing.std())])
    is_early = micros(table.index) < first
    mean = points[is_early].mean(axis=0)
    points = (points - mean) / points[is_early].std(axis=0).clip(1e-9 + 1e-4 * np.tile(np.abs(mean[:sensors]), 2))
    early, late = points[is_early], points[~is_early]
    few = early[:: max(len(early) // 2000, 1)]
    covariance = EmpiricalCovariance().fit(early).covariance_ + 1e-3 * np.eye(2 * sensors)
    scores = {
        "confidence interval": np.abs(late[:, :sensors]).max(axis=1),
        "Hotelling's T2": (np.linalg.solve(covariance, late.T).T * late).sum(axis=1),
        "one-class SVM": -OneClassSVM(nu=0.05).fit(few).score_samples(late) / len(few),
        "isolation forest": -IsolationForest(random_state=0).fit(few).score_samples(late),
        "local outlier factor": -LocalOutlierFactor(novelty=True).fit(few).score_samples(late),
    }
    return {name: pd.Series(score, table.index[~is_early]) for name, score in scores.items()}


def regression_scores(readings: pd.DataFrame) -> pd.DataFrame:
    """A plain regression monitor: each sensor's deviation, by the hour.

    Each week, ridge regressions on the other sensors, as read and smoothed over two hours, are fitted to the year that
    ended two weeks before. A day's median residual is then measured against the last 90 days of them.
    """
    table = readings.pivot_table("value", "ts", "sensor", observed=True).ffill().bfill()
    features = np.stack([table, table.ewm(halflife="2h", times=table.index).mean()], axis=2).reshape(len(table), -1)
    days, residuals = (table.index - table.index[0]) / pd.Timedelta("1D"), np.full(table.shape, np.nan)
    for day in range(21, int(days[-1]) + 1, 7):
        year, week = features[(day - 365 <= days) & (days < max(day - 14, 21))], (day <= days) & (days < day + 7)
        mean, scale = year.mean(axis=0), year.std(axis=0) + 1e-9
        inverse = np.linalg.inv(np.cov(((year - mean) / scale).T) + 1e-3 * np.eye(len(mean)))
        for sensor in range(table.shape[1]):
            own = slice(2 * sensor, 2 * sensor + 2)
            weights = np.linalg.solve(inverse[own, own], inverse[own])[0]
            residuals[week, sensor] = (features[week] - mean) / scale @ weights * scale[2 * sensor]
    daily = pd.DataFrame(residuals, table.index, table.columns).rolling("1D").median()
    daily = daily.resample("1h", label="right").last().dropna(how="all")
    low, middle, high = (daily.rolling("90D", min_periods=100).quantile(share).shift() for share in (0.2, 0.5, 0.8))
    floor = 0.01 * table.expanding().std().reindex(daily.index, method="ffill")
    return ((daily - middle).abs() / ((high - low) / 1.68 + floor)).fillna(0)


def frozen_scores(readings: pd.DataFrame, window: int) -> dict[str, pd.DataFrame]:
    """Two monitors that learn a machine's first 48 windows and never adapt. Their alarm threshold is 1.

    Fixed limits lie a whole range above and below each sensor's first range. Hotelling's limit is three times the
    largest distance of the first windows, and is shared out by the sensors' own deviations.
    """
    table = readings.pivot_table("value", "ts", "sensor", observed=True)
    table = table.resample(pd.Timedelta(window, "us"), label="right").mean().dropna(how="all").ffill().bfill()
    table = table.loc[:, table[:FIRST_WINDOWS].std() > 0]
    low, high = table[:FIRST_WINDOWS].min(), table[:FIRST_WINDOWS].max()
    standard = (table - table[:FIRST_WINDOWS].mean()) / table[:FIRST_WINDOWS].std()
    distance = np.sqrt(LedoitWolf().fit(standard[:FIRST_WINDOWS]).mahalanobis(standard))
    ratios = distance / (3 * distance[:FIRST_WINDOWS].max())
    return {
        "fixed limits": np.maximum(table - high, low - table) / (high - low),
        "frozen Hotelling": standard.abs().mul(ratios / standard.abs().max(axis=1), axis=0),
    }


def latched(scores: pd.DataFrame, threshold: float) -> pd.DataFrame:
    """Alarms that are raised when the largest score passes the threshold, and cleared under 0.7 times that."""
    largest = scores.max(axis=1)
    is_on = (largest > threshold).astype(float).where((largest > threshold) | (largest < 0.7 * threshold))
    changes = is_on.ffill().fillna(0).pipe(lambda state: state - state.shift(fill_value=0))
    raised, cleared = (pd.Series(scores.index[changes == sign]) for sign in (1, -1))
    shares = pd.Series([list(scores.loc[time].nlargest(3).items()) for time in raised], dtype=object)
    return pd.DataFrame({"raised_ts": raised, "cleared_ts": cleared, "shares": shares})
