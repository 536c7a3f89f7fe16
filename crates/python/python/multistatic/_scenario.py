"""The scenario: the one object that everything starts from."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _detector
from ._cluster import run_trials
from ._diagnosis import Diagnosis, make_diagnosis
from ._doppler import RangeDopplerMaps, make_maps
from ._native import Error, NativeScenario, Run, SharedArray
from ._pulse import Pulse
from ._report import Calibration, Report, Scene, make_report
from ._results import StudyResults, make_results
from ._source import Data, Path, as_source
from ._tables import Converter
from ._tracking import Tracking, Tracks
from ._warning import warn

if TYPE_CHECKING:
    from distributed import Client

Progress = Callable[[str, int, int], object]


class Scenario:
    """A radar, a detector, a scene and a study: the tables of a scenario file.

    Give them as a dict, as keywords, or both. Arrays may stand wherever lists do. A waveform's
    `type` may be a function, and a detector's `type` a `SequentialDetector`. A scenario never
    changes: `replace` makes another.

    Methods release the GIL and stop on Ctrl-C. `threads` is one for each core by default, and
    `progress(stage, done, total)` is called several times a second.
    """

    def __init__(self, tables: Mapping[str, Any] | None = None, /, **more: Any) -> None:
        self._build({**(tables or {}), **more}, [])
        warn(self._native.warnings())

    def _build(self, tables: Mapping[str, Any], arrays: list[SharedArray]) -> None:
        converter = Converter(tables, arrays)
        text = json.dumps(converter.convert(tables))
        self._native = NativeScenario.parse(text, converter.arrays)
        self._detectors = converter.detectors

    @classmethod
    def load(cls, path: Path, recording: Path | None = None) -> Scenario:
        """Reads a TOML or JSON file. Paths inside it are relative to it.

        Sites and paths that name only a `variable` are taken from the file `recording`, and so is
        a missing `sampling.period`.
        """
        scenario = cls.__new__(cls)
        scenario._native, scenario._detectors = NativeScenario.load(path, recording), {}
        warn(scenario._native.warnings())
        return scenario

    def to_dict(self) -> dict[str, Any]:
        """The tables, with their defaults and arrays written out."""
        tables: dict[str, Any] = json.loads(self._native.to_json())
        return tables

    def to_toml(self) -> str:
        """The text of a scenario file. Of a detector written in Python it has only the name."""
        return self._native.to_toml()

    def replace(self, **tables: Any) -> Scenario:
        """This scenario with other tables. A dict without `type` changes only its own keys."""
        merged, arrays = self._parts()
        for name, table in tables.items():
            if isinstance(table, Mapping) and "type" not in table:
                kept = merged.get(name, {})
                # The two ways to give a threshold exclude each other.
                if table.keys() & {"pfa", "penalty"}:
                    kept = {key: kept[key] for key in kept if key not in ("pfa", "penalty")}
                table = {**kept, **table}
            merged[name] = table
        scenario = Scenario.__new__(Scenario)
        scenario._build(merged, arrays)
        scenario._detectors = {**self._detectors, **scenario._detectors}
        warn(scenario._native.warnings())
        return scenario

    @property
    def times(self) -> NDArray[np.float64]:
        """The times of a snapshot's samples after transmission, in seconds."""
        if self.frequencies is not None:
            raise Error("the samples are over frequency, not time; see `frequencies`")
        start, period, samples = self._native.window()
        return start + period * np.arange(samples, dtype=np.float64)

    @property
    def frequencies(self) -> NDArray[np.float64] | None:
        """Those of `sampling.frequencies`, in hertz, or None if the samples are over time."""
        values = self._native.frequencies()
        return None if values is None else np.array(values)

    def simulate(
        self,
        seed: int = 0,
        snapshots: int | None = None,
        *,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> NDArray[Any]:
        """Draws receivers x samples, or a batch with one more leading axis.

        Before that of samples come an axis of transmitters if paths are separate, and then one of
        `pulses` for a train. The data are complex, unless `sampling.carrier` is set.
        """
        data = self._native.simulate(
            seed, 1 if snapshots is None else snapshots, (threads, progress)
        )
        data = data[0] if snapshots is None else data
        return data.real.copy() if "carrier" in self._parts()[0]["sampling"] else data

    def detect(
        self,
        data: Data,
        *,
        maps: bool | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Any:
        """A `Report` for one snapshot, or a list of them for a batch.

        `data` is an array, a file, or a list with a file for each receiver. By default an array
        of one snapshot gets its `maps`, and a batch or a file does not.
        """
        source = as_source(data)
        parts, remarks, is_batch = self._engine().detect(source, maps, (threads, progress))
        warn(remarks)
        scene = Scene(*self._native.scene())
        reports: list[Report] = [make_report(own, scene) for own in parts]
        return reports if is_batch else reports[0]

    def track(
        self,
        data: Data,
        *,
        out: Path | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Tracks:
        """Follows the targets through `data`, which are as for `detect`.

        `out` is a .csv, .mat or .geojson file to write the tracks to.
        """
        return self.tracking()._run(data, out, (threads, progress))[0]

    def tracking(self) -> Tracking:
        """Starts to follow the targets through snapshots that are given one by one."""
        return Tracking(self._engine)

    def range_doppler(
        self,
        data: Data,
        snapshot: int = 0,
        *,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> RangeDopplerMaps:
        """Each path's range-Doppler map of one snapshot of `data`, which are as for `detect`.

        It needs `grid.max_speed`.
        """
        if snapshot < 0:
            raise Error(f"`snapshot` counts from 0, but is {snapshot}")
        options = (threads, progress)
        parts, remarks = self._engine().range_doppler(as_source(data), snapshot, options)
        warn(remarks)
        return make_maps(parts)

    def diagnose(
        self,
        data: Data,
        *,
        reference: ArrayLike | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Diagnosis:
        """Tries the usual causes of false targets on `data`, which are as for `detect`.

        `reference` is where the strongest target is known to be, which gives every site's delay.
        """
        position = None if reference is None else np.asarray(reference, float).ravel().tolist()
        native = self._engine().diagnose(as_source(data), position, (threads, progress))
        cured = Scenario.__new__(Scenario)
        cured._native, cured._detectors = native.scenario(), self._detectors
        return make_diagnosis(native, cured)

    def calibrate(
        self,
        pfa: float | None = None,
        *,
        data: Data | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Calibration:
        """The penalty at which noise alone gives a detection with probability `pfa`.

        Noise or a pulse that is `estimated` needs `data`, as for `detect`.
        """
        source = None if data is None else as_source(data)
        text, remarks = self._engine().calibrate(pfa, source, (threads, progress))
        warn(remarks)
        return Calibration(**json.loads(text))

    def pulse(
        self,
        data: Data,
        *,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Pulse:
        """The pulse that `detect` takes from `data` for an `estimated` waveform."""
        parts, remarks = self._engine().pulse(as_source(data), (threads, progress))
        warn(remarks)
        return Pulse(np.array(parts[0]), *parts[1:])

    def study(
        self,
        out: Path | None = None,
        *,
        client: Client | None = None,
        chunk: int | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> StudyResults:
        """Runs the `study` table.

        With `out`, that folder gets `results.csv` and the curves, and a run that was stopped
        resumes from it. With a Dask `client`, thresholds are calibrated here, and workers run
        `chunk` trials of every point at a time. The results are the same either way.
        """
        with closing(Run(self._engine(), out)) as run:
            warn(run.take_remarks())
            run.advance(run.trials if client is None else 0, (threads, progress))
            if client is not None:
                run_trials(client, self, run, chunk, progress)
            results = make_results(*run.finish())
            warn(run.take_remarks())
            return results

    def _engine(self) -> NativeScenario:
        _detector.register(self._detectors)
        return self._native

    def _parts(self) -> tuple[dict[str, Any], list[SharedArray]]:
        """Like `to_dict`, with the large arrays beside the tables."""
        text, arrays = self._native.to_parts()
        return json.loads(text), arrays

    def __getstate__(self) -> tuple[Any, ...]:
        text, arrays = self._native.to_parts()
        return text, self._detectors, *(array.to_numpy() for array in arrays)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        text, self._detectors, *arrays = state
        self._native = NativeScenario.parse(text, [SharedArray(array) for array in arrays])

    def __repr__(self) -> str:
        tables, _ = self._parts()
        names = ("geometry", "waveform", "noise", "detector")
        parts = (tables[name]["type"] if name in tables else "responses" for name in names)
        return f"<Scenario: {', '.join(parts)}>"
