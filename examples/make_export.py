"""Write the made-up export of the walk-through: a compressor whose drive-end bearing wears in its last nine days."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

DAYS, READINGS_A_DAY, WEAR_FROM, STOP = 40, 144, 31, (12.3, 12.9)


def export() -> pd.DataFrame:
    random = np.random.default_rng(0)
    day = np.arange(DAYS * READINGS_A_DAY) / READINGS_A_DAY

    def wander(size: float, memory: float) -> np.ndarray:
        return lfilter([size * np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=len(day)))

    air = 26 + 3 * np.sin(2 * np.pi * (day - 0.35)) + wander(1.2, 0.995)
    load = 0.8 + wander(0.06, 0.99)
    runs = (day < STOP[0]) | (day > STOP[1])
    wear = ((day - WEAR_FROM) / (DAYS - WEAR_FROM)).clip(0) ** 1.5
    tags = {
        ("ST-100 shaft speed", "rpm"): runs * (8000 + 4000 * load + wander(15, 0.3)),
        ("FT-101 suction flow", "t/h"): runs * (110 * load + wander(0.6, 0.3)),
        ("PT-102 discharge pressure", "bar"): 2 + runs * (90 + 60 * load + wander(0.5, 0.5)),
        ("TT-103 ambient temperature", "°C"): air,
        ("TT-104 drive-end bearing temperature", "°C"): air + runs * (22 + 25 * load + 16 * wear) + wander(0.3, 0.8),
        ("TT-105 free-end bearing temperature", "°C"): air + runs * (19 + 22 * load) + wander(0.3, 0.8),
        ("VT-106 drive-end vibration", "mm/s"): runs * (1.3 + load + 2.4 * wear + wander(0.06, 0.5)),
        ("VT-107 free-end vibration", "mm/s"): runs * (1.1 + 0.9 * load + wander(0.06, 0.5)),
    }
    times = pd.date_range("2025-03-01", periods=len(day), freq="10min").strftime("%Y-%m-%d %H:%M")
    rounded = {tag: values.round(2 if tag[1] == "mm/s" else 1) for tag, values in tags.items()}
    return pd.DataFrame({("Time", ""): times, **rounded})


if __name__ == "__main__":
    export().to_csv(Path(__file__).with_name("k-101.csv"), index=False)
