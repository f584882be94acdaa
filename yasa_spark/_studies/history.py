"""One sensor's history, as the studies replay it."""

import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from yasa_spark._core.blocks.codec import unpack
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.blocks.steps import Steps
from yasa_spark._core.blocks.timeline import MAX_FILLED_BLOCKS
from yasa_spark._detector import codec
from yasa_spark._detector.contract import MachineContext, Tuning
from yasa_spark._detector.factories import sensor_monitor
from yasa_spark._detector.prediction import Forecast, Predictions, no_predictions
from yasa_spark._detector.stages.machine import deal_pieces
from yasa_spark._detector.stages.pieces import Piece
from yasa_spark._detector.stages.plan import Plan
from yasa_spark._detector.stages.records import PIECE, Record
from yasa_spark._ingest.grading.profile import series_profile
from yasa_spark._studies.intervals import of_kind

SensorKey = tuple[str, str, str]


@dataclass(frozen=True)
class SensorHistory:
    """Steps from a block boundary on, whether the machine was stopped or starting up in each, and its predictions."""

    context: MachineContext
    sensor: str
    steps: Steps
    off: np.ndarray
    forecast: Forecast

    @classmethod
    def of_blocks(
        cls, context: MachineContext, sensor: str, blocks: np.ndarray, pieces: Sequence[Piece]
    ) -> "SensorHistory":
        """The longest run of these blocks (in order) without a long silence, up to its last reading."""
        grid = Grid.of(context.settings)
        runs = np.split(np.arange(len(blocks)), np.flatnonzero(np.diff(blocks) > MAX_FILLED_BLOCKS + 1) + 1)
        kept = max(reversed(runs), key=len).tolist()
        steps = unpack(blocks[kept].tolist(), [pieces[place].payload for place in kept], grid)
        stopped = np.zeros((len(steps) // grid.steps_per_block, grid.steps_per_block), bool)
        stopped[blocks[kept] - blocks[kept[0]]] = [pieces[place].off for place in kept]
        predictions = no_predictions(stopped.shape)
        predictions[blocks[kept] - blocks[kept[0]]] = Predictions.join(
            [pieces[place].forecast.steps for place in kept], np.array
        )
        forecast = Forecast(
            Predictions(*map(np.ravel, vars(predictions).values())),
            next(filter(None, (pieces[place].forecast.hindcast for place in kept)), None),
        )
        read = np.flatnonzero(steps.total)
        return cls(context, sensor, steps, stopped.ravel(), forecast).head(int(read.max(initial=-1)) + 1)

    @property
    def grid(self) -> Grid:
        return Grid.of(self.context.settings)

    @property
    def windows(self) -> int:
        """The number of whole windows."""
        return len(self.steps) // self.grid.steps_per_window

    def head(self, length: int) -> "SensorHistory":
        return replace(
            self, steps=self.steps.cut(0, length), off=self.off[:length], forecast=self.forecast.cut(0, length)
        )

    def by_window(self, values: np.ndarray) -> np.ndarray:
        """An entry a step as a row a whole window."""
        return values[: self.windows * self.grid.steps_per_window].reshape(self.windows, self.grid.steps_per_window)

    def start_of(self, windows: np.ndarray) -> np.ndarray:
        return self.grid.start_of(self.steps.first) + windows * self.grid.window

    def first_to_judge(self) -> int:
        """The window after the first trusted period, or else after the first third."""
        trusted_ends = -(
            (self.start_of(np.array(0)) - of_kind(self.context.periods, "normal")[:, 1]) // self.grid.window
        )
        return next((int(end) for end in trusted_ends if 0 < end < 0.9 * self.windows), self.windows // 3)

    def random(self, seed: int) -> np.random.Generator:
        key = "\0".join((self.context.platform, self.context.machine, self.sensor))
        return np.random.default_rng([seed, zlib.crc32(key.encode(errors="replace"))])

    def profile(self) -> str:
        """Which of the papers' four kinds of series this is while the machine runs."""
        if self.steps.absurd.any():
            return "faulty"
        read = self.steps.count + self.steps.bad > 0
        return series_profile(self.steps.mean[read & ~self.off if (read & ~self.off).any() else read])

    def scores(self, tunings: Sequence[Tuning] = ()) -> np.ndarray:
        """Replay causally. Each whole window's score: a half or more if flagged, and 0 if it was not judged."""
        flags = sensor_monitor(self.context, self.sensor, tunings).advance(self.steps, self.off, self.forecast)[0][
            "flags"
        ]
        windows = (
            flags["start_ts"].cast("int64").to_numpy() - self.grid.start_of(self.steps.first)
        ) // self.grid.window
        score, flagged = flags["score"].fill_null(0.0).to_numpy(), flags["is_anomaly"].fill_null(False).to_numpy()
        scores = np.zeros(self.windows + 1)
        scores[windows] = np.where(flagged, np.maximum(score, 0.5), np.minimum(score, 0.499))
        return scores[:-1]


def pieces_by_block(chosen: Collection[SensorKey] | None, plan: Plan, blocks: Iterable[Record]) -> Iterator[Record]:
    """The pieces that a run would deal to the chosen sensors, cut into the blocks that have readings."""
    for record in deal_pieces(plan, blocks):
        if record.kind == PIECE and record.sensor is not None and (chosen is None or record[:3] in chosen):
            grid = Grid.of(plan[record.platform, record.machine].context.settings)
            whole = codec.load(Piece, record.data)
            # The study goes without the time from which the machine stage has failed.
            for block, piece in () if whole.failure else whole.by_block(record.block, grid):
                yield record._replace(block=block, data=codec.dump(piece))
