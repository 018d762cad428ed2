"""Records run through a system: their grouping into blocks, and the choice of the sub-step."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from upcross.arguments import Array, Indices
from upcross.errors import InputError, warn_of_accuracy
from upcross.generated.support import compiled
from upcross.motions.ensemble import RUN_SIZE
from upcross.motions.rainflow import Reversals
from upcross.motions.record import Record
from upcross.motions.steppers import RungeKutta, Stepper, Tally, observed
from upcross.progress import with_progress
from upcross.systems.dynamics import Dynamics
from upcross.systems.laws import FatigueLaw

LANES = 32
"""The records in a block. `leap_storeys` has room for no more."""
MOST_WORK = 4e9
"""Sub-steps times states, for one record: about a minute."""
MOST_HALVINGS = 8


class Outcome(NamedTuple):
    """What each record came to. The last axis is the record."""

    tally: Tally
    damage: Array
    substeps: Indices
    error: Array


@dataclass(frozen=True)
class March:
    """A system and the options of a time history."""

    dynamics: Dynamics
    stepper: type[Stepper]
    tolerance: float
    tail: float
    """The seconds of still ground after each record."""
    fatigue: tuple[FatigueLaw, float] | None

    def solve(self, records: Sequence[Record]) -> Outcome:
        """Run every record. None has any effect on the sub-step of another."""
        dts = np.array([record.dt for record in records])
        durations = np.array([self.intervals(record) for record in records]) * dts
        needed = np.ceil(dts / self.stepper.longest_step(self.dynamics, durations) * (1 - 1e-12))
        work = needed * durations / dts * self.dynamics.size
        if 2 * work.max() > MOST_WORK:
            worst = int(work.argmax())
            raise InputError(
                f"{records[worst]} needs {needed[worst]:,.0f} sub-steps to a sample, which is past "
                f"the limit of {MOST_WORK / 2:g} for all its sub-steps times the states; the "
                "system is too stiff for so long a record, so check the units of both"
            )
        outcome = self._at(records, needed.astype(np.int64))
        if self.stepper is RungeKutta:
            self._halve(records, outcome, work)
        if (lost := np.flatnonzero(~np.isfinite(np.vstack(outcome.tally)).all(axis=0))).size:
            first = int(lost[0])
            raise InputError(
                f"the response to {_named(records, first)} runs away, even with steps of "
                f"{dts[first] / outcome.substeps[first]:.2g} s: the model "
                f"{self.dynamics.kernels.NAME!r} is unstable under this motion"
            )
        if self.stepper is RungeKutta and (rough := outcome.error > self.tolerance).any():
            worst = int(outcome.error.argmax())
            warn_of_accuracy(
                f"the response to {rough.sum()} of {len(records)} records did not settle as the "
                f"step was halved: under {_named(records, worst)} it still changed by "
                f"{outcome.error[worst]:.2g} at {outcome.substeps[worst]} sub-steps to a sample. "
                "A response that is chaotic, or held by friction, does this."
            )
        return outcome

    def trace(self, record: Record, substeps: int) -> tuple[Array, Array, Array]:
        """The ground, the states and the storeys' own accelerations at each sample, in one lane."""
        stepper, count = (
            self.stepper(self.dynamics, 1, record.dt / substeps),
            self.intervals(record),
        )
        shapes = [(1,), (self.dynamics.size, 1), (len(self.dynamics.masses), 1)]
        ground, path, forces = (np.empty((count + 1, *shape)) for shape in shapes)
        for step, run in self._runs([record], substeps, True):
            sample, skip = -(-step // substeps), -step % substeps
            for whole, part in zip(
                (ground, path, forces), (run, *stepper.advance(run, True)), strict=True
            ):
                kept = part[skip::substeps]
                whole[sample : sample + len(kept)] = kept
        return ground, path, forces

    def intervals(self, record: Record) -> int:
        """How many of the record's steps the analysis lasts."""
        return len(record.acceleration) - 1 - int(-self.tail // record.dt)

    def _halve(self, records: Sequence[Record], outcome: Outcome, work: Array) -> None:
        """Halve each record's sub-step until its results change by less than the tolerance."""
        pending = np.arange(len(records))
        for halving in range(1, MOST_HALVINGS + 1):
            unsettled = outcome.error[pending] > self.tolerance
            pending = pending[unsettled & (work[pending] * 2**halving <= MOST_WORK)]
            if not pending.size:
                return
            finer = self._at([records[i] for i in pending], 2 * outcome.substeps[pending])
            coarser = Tally(*(values[..., pending] for values in outcome.tally))
            outcome.error[pending] = self._change(coarser, outcome.damage[pending], finer)
            outcome.damage[pending], outcome.substeps[pending] = finer.damage, finer.substeps
            for values, better in zip(outcome.tally, finer.tally, strict=True):
                values[..., pending] = better

    @np.errstate(all="ignore")
    def _change(self, old: Tally, old_damage: Array, finer: Outcome) -> Array:
        """The largest relative change of any result, for each record."""
        new = finer.tally
        masses = self.dynamics.masses[:, None]
        # What may come to nothing is measured against a quantity of its kind that does not.
        energy = np.abs(new.damping) + np.abs(new.hysteretic) + new.peak_forces * new.peak_drifts
        energy = np.maximum(energy, (masses * energy).max(axis=0) / masses / 100)
        drifts = np.maximum(new.peak_drifts, new.peak_drifts.max(axis=0) / 10)
        # A floor's acceleration peaks at a kink between the sub-steps, so it settles slowly.
        floors = 10 * new.peak_accelerations
        scales = Tally(new.peak, drifts, new.peak_forces, floors, energy, energy, drifts)
        power = max(self.fatigue[0].exponent, 1) if self.fatigue else 1
        triples = [
            *zip(old, new, scales, strict=True),
            (old_damage, finer.damage, power * finer.damage),
        ]
        changes = np.vstack([np.where(a == b, 0, np.abs(a - b) / scale) for a, b, scale in triples])
        return np.nan_to_num(changes, nan=np.inf, posinf=np.inf).max(axis=0)

    def _at(self, records: Sequence[Record], substeps: Indices) -> Outcome:
        count, storeys = len(records), len(self.dynamics.masses)
        tally = Tally._make([np.empty(count), *np.empty((len(Tally._fields) - 1, storeys, count))])
        outcome = Outcome(tally, np.zeros(count), substeps, np.full(count, np.inf))
        for block in with_progress(self._blocks(records, substeps), "Stepping"):
            self._run([records[i] for i in block], np.array(block), outcome)
        return outcome

    def _blocks(self, records: Sequence[Record], substeps: Indices) -> list[list[int]]:
        """Records that share a step, and are near enough in length to run side by side."""
        lengths, groups = list(map(self.intervals, records)), defaultdict(list)
        for index in sorted(range(len(records)), key=lengths.__getitem__):
            groups[records[index].dt, substeps[index], lengths[index].bit_length()].append(index)
        return [g[at : at + LANES] for g in groups.values() for at in range(0, len(g), LANES)]

    # A step that is too long may overflow, and is then halved.
    @np.errstate(all="ignore")
    def _run(self, block: list[Record], places: Indices, outcome: Outcome) -> None:
        substeps = int(outcome.substeps[places[0]])
        stepper = self.stepper(self.dynamics, len(block), block[0].dt / substeps)
        ends = substeps * np.array([self.intervals(record) for record in block])
        cycles = Reversals(np.zeros(len(block)))
        traced = bool(self.fatigue) or self.stepper is RungeKutta
        for step, ground in self._runs(block, substeps, traced):
            path, _ = stepper.advance(ground, traced)
            if self.fatigue:
                cycles.extend(observed(self.dynamics, path), 0, 1, stepper.dt)
            if (done := ends == step + len(ground) - 1).any():
                for values, found in zip(outcome.tally, stepper.tally(), strict=True):
                    values[..., places[done]] = found[..., done]
                if self.fatigue:
                    outcome.damage[places[done]] = cycles.damage(*self.fatigue)[done]

    def _runs(
        self, block: list[Record], substeps: int, traced: bool
    ) -> Iterator[tuple[int, Array]]:
        """The first sub-step of each run, and its ground. A run stops where any record does."""
        run = max(RUN_SIZE // (len(block) * (self.dynamics.size if traced else 1)), 8)
        ends = sorted({substeps * self.intervals(record) for record in block})
        buffer = np.empty((min(run, ends[-1]) + 1, len(block)))
        # A tuple reaches compiled code without a copy, and one length of it needs one compilation.
        samples = tuple(block[lane % len(block)].acceleration for lane in range(LANES))
        for begin, end in pairwise([0, *ends]):
            for step in range(begin, end, run):
                ground = buffer[: min(run, end - step) + 1]
                _subdivide(samples, substeps, step, ground)
                yield step, ground


@compiled
def _subdivide(samples: tuple[Array, ...], substeps: int, step: int, ground: Array) -> None:
    """Fill `ground`, by sub-step from `step` and by lane. Samples past the last are zero."""
    # Each pass writes few enough rows to stay in the nearest cache.
    for row in range(0, len(ground), 64):
        for lane in range(ground.shape[1]):
            sample, part = divmod(step + row, substeps)
            column, values = ground[row : row + 64, lane], samples[lane][sample:]
            if substeps == 1 and len(values) >= len(column):
                for k in range(len(column)):
                    column[k] = values[k]
                continue
            sample = 0
            for k in range(len(column)):
                before = values[sample] if sample < len(values) else 0.0
                after = values[sample + 1] if sample + 1 < len(values) else 0.0
                column[k] = before + part / substeps * (after - before)
                sample, part = (sample + 1, 0) if part + 1 == substeps else (sample, part + 1)


def _named(records: Sequence[Record], index: int) -> str:
    return f"records[{index}], {records[index]}," if len(records) > 1 else str(records[0])
