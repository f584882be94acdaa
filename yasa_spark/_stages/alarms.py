"""Third stage, by machine: combine the sensors' evidence into alarms and regimes."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from yasa_spark._blocks.grid import Grid
from yasa_spark._monitors import alarm_monitor
from yasa_spark._monitors.contract import MachineContext
from yasa_spark._stages.parcels import ALARM_STATE, EVIDENCE, PIECE, RESUMED, Parcel, dump_arrays, load_arrays
from yasa_spark._stages.pieces import Piece
from yasa_spark._stages.plan import Plan
from yasa_spark._stages.results import wrap

CONSUMED = (RESUMED, PIECE, EVIDENCE)


def raise_alarms(plan: Plan, parcels: Iterable[Parcel]) -> Iterator[Parcel]:
    """Takes parcels sorted by machine and block. Those that are not for this stage pass through."""
    for machine, its_parcels in groupby(parcels, lambda parcel: (parcel.platform, parcel.machine)):
        yield from _one_machine(plan[machine].context, its_parcels)


def _one_machine(context: MachineContext, parcels: Iterable[Parcel]) -> Iterator[Parcel]:
    per_block = Grid.of(context.settings).steps_per_block
    monitor = alarm_monitor(context, None)
    for block, together in groupby(parcels, lambda parcel: parcel.block):
        about, evidence = None, {}
        for parcel in together:
            if parcel.kind == RESUMED:
                monitor = alarm_monitor(context, load_arrays(parcel.data))
            elif parcel.kind == PIECE:
                about = parcel
            elif parcel.kind == EVIDENCE:
                evidence[str(parcel.sensor)] = load_arrays(parcel.data)[EVIDENCE]
            else:
                yield parcel
        if about is None:
            continue
        piece = Piece.load(about.data)
        yield from wrap(monitor.advance(block * per_block, piece.off, dict(sorted(evidence.items()))), about)
        if piece.wants_checkpoint:
            yield about._replace(kind=ALARM_STATE, block=block + piece.blocks, data=dump_arrays(monitor.save()))
        if piece.is_final:
            yield from wrap(monitor.provisional(), about)
