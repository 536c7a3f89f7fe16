"""Moving targets in NumPy: an exact simulator, the Cramér-Rao bound and an exhaustive search.

    python moving.py SCENARIO.toml simulate DATA.npy [SNAPSHOTS [SEED]]
    python moving.py SCENARIO.toml bound            each target's bound, in m and m/s
    python moving.py SCENARIO.toml search DATA.npy  the best position and velocity of one scan
    python moving.py SCENARIO.toml time DATA.npy    seconds for the maps, and for that scan

The scan is the speed baseline: what a careful NumPy user would write, in single precision, with
every table built beforehand. It takes the waveforms as orthogonal and finds one target, which
favours it. It needs NumPy and SciPy. It covers `coded-pulse-train` with explicit codes, summed
paths, a flat grid, `white` or `filtered` noise, and a window given by `start` and `samples`.
"""

import json
import sys
import time
from collections.abc import Callable

import numpy as np
import scipy.fft
import scipy.linalg
import tomllib
from dense import LIGHT, Array, Table, axis, points

Random = np.random.Generator

DELAY_STEPS = 4  # range-Doppler rows in a sample period
DOPPLER_STEPS = 4  # and columns in a Doppler resolution cell


class Radar:
    def __init__(self, scenario: Table) -> None:
        geometry, waveform, sampling, pulses = (
            scenario[key] for key in ("geometry", "waveform", "sampling", "pulses")
        )
        self.tx, self.rx = points(geometry["transmitters"]), points(geometry["receivers"])
        self.speed, self.frequency = geometry.get("speed", LIGHT), sampling["centre_frequency"]
        self.codes = np.exp(2j * np.pi * np.array(waveform["codes"]) / waveform["phases"])
        self.chip, self.period = waveform["duration"] / self.codes.shape[1], sampling["period"]
        lags = self.period * np.arange(sampling["samples"])
        self.fast, self.interval = sampling["start"] + lags, pulses["interval"]
        self.slow = self.interval * (np.arange(pulses["count"]) - (pulses["count"] - 1) / 2)
        self.shape, self.region = (len(self.rx), len(self.slow), len(lags)), scenario["grid"]
        correlation = {"white": 1.0 * (lags == 0), "filtered": np.maximum(0, 1 - lags / self.chip)}
        noise = scenario["noise"]
        values, vectors = np.linalg.eigh(
            noise["power"] * scipy.linalg.toeplitz(correlation[noise["type"]])
        )
        self.whiten, self.colour = (
            (vectors / np.sqrt(values)) @ vectors.T,
            (vectors * np.sqrt(values)) @ vectors.T,
        )

    def delay(self, p: int, n: int, positions: Array) -> Array:
        return (
            sum(np.linalg.norm(positions - site, axis=-1) for site in (self.tx[n], self.rx[p]))
            / self.speed
        )

    def pulse(self, n: int, times: Array) -> Array:
        peaks = np.r_[0, self.codes[n], 0]
        return np.interp(times / self.chip, np.arange(len(peaks)), peaks)

    def echo(self, p: int, n: int, state: Array) -> Array:
        """Pulses x samples, whitened. `state` is x, y, vx, vy at the train's middle."""
        position, velocity = points([state[:2], state[2:]])
        reflected = (
            self.slow[:, None] + self.fast - np.linalg.norm(position - self.rx[p]) / self.speed
        )
        delay = self.delay(p, n, position + reflected[..., None] * velocity)
        turn = np.exp(-2j * np.pi * self.frequency * (delay - self.delay(p, n, position)))
        return (self.pulse(n, self.fast - delay) * turn) @ self.whiten

    def gains(self, target: Table, rng: Random) -> Array:
        shape, level = (len(self.rx), len(self.tx)), 10 ** (target["snr_db"] / 20)
        if target.get("fluctuation") == "rayleigh":
            return (
                level * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)
            )
        return level * np.exp(2j * np.pi * rng.random(shape))

    def simulate(self, targets: list[Table], rng: Random) -> Array:
        """Receivers x pulses x samples. An SNR is one path's energy over the whole train."""
        white = (rng.standard_normal(self.shape) + 1j * rng.standard_normal(self.shape)) / np.sqrt(
            2
        )
        for target in targets:
            for (p, n), gain in np.ndenumerate(self.gains(target, rng)):
                echo = self.echo(p, n, state_of(target))
                white[p] += gain * echo / np.linalg.norm(echo)
        return white @ self.colour

    def bound(self, targets: list[Table], rng: Random) -> Array:
        """Each target's least RMSE of position and velocity, with all gains and states unknown."""
        gains, fisher = [self.gains(target, rng) for target in targets], 0
        for p in range(len(self.rx)):
            span, slopes = [], np.zeros((4 * len(targets), np.prod(self.shape[1:])), complex)
            for k, target in enumerate(targets):
                for n in range(len(self.tx)):
                    state, steps = state_of(target), 1e-6 * np.eye(4)
                    span.append(self.echo(p, n, state).ravel())
                    changes = [
                        self.echo(p, n, state + step) - self.echo(p, n, state - step)
                        for step in steps
                    ]
                    scale = gains[k][p, n] / np.linalg.norm(span[-1]) / 2e-6
                    slopes[4 * k : 4 * k + 4] += scale * np.reshape(changes, (4, -1))
            basis = scipy.linalg.orth(np.transpose(span))
            slopes -= slopes @ basis.conj() @ basis.T
            fisher = fisher + 2 * (slopes.conj() @ slopes.T).real
        return np.sqrt(np.diag(np.linalg.inv(fisher)).reshape(-1, 2, 2).sum(-1))


class Search:
    """Sums every path's range-Doppler map at each position and velocity."""

    def __init__(self, radar: Radar) -> None:
        region, self.radar = radar.region, radar
        self.cells = points(
            np.stack(
                np.meshgrid(
                    *(axis(region[key][0], region[key][1], region["spacing"]) for key in "xy")
                ),
                -1,
            ).reshape(-1, 2)
        )
        step = radar.speed / radar.frequency / (4 * len(radar.slow) * radar.interval)
        speeds = step * np.arange(
            -int(region["max_speed"] / step), int(region["max_speed"] / step) + 1
        )
        square = np.stack(np.meshgrid(speeds, speeds), -1).reshape(-1, 2)
        self.velocities = square[np.hypot(*square.T) <= region["max_speed"]].astype("f4")
        self.bins, self.paths = DOPPLER_STEPS * len(radar.slow), []
        for p, n in np.ndindex(len(radar.rx), len(radar.tx)):
            delays = radar.delay(p, n, self.cells)
            rows = np.rint((delays - delays.min()) * DELAY_STEPS / radar.period).astype("i4")
            nodes = delays.min() + radar.period / DELAY_STEPS * np.arange(rows.max() + 1)
            echoes = radar.pulse(n, radar.fast - nodes[:, None]) @ radar.whiten
            filters = (echoes / np.linalg.norm(echoes, axis=1)[:, None]).conj() @ radar.whiten
            slope = (
                np.transpose(
                    [radar.delay(p, n, self.cells + h) - delays for h in 1e-3 * np.eye(3)[:2]]
                )
                / 1e-3
            )
            turn = -radar.frequency * radar.interval * self.bins * slope
            self.paths.append((p, filters.astype("c8"), rows, turn.astype("f4")))

    def maps(self, data: Array) -> list[Array]:
        spectra = (
            scipy.fft.fft(filters @ data[p].T.astype("c8"), self.bins)
            for p, filters, _, _ in self.paths
        )
        return [(z.real**2 + z.imag**2) / len(self.radar.slow) for z in spectra]

    def energies(self, maps: list[Array], cells: Array) -> Array:
        total: Array = 0
        for power, (_, _, rows, turn) in zip(maps, self.paths, strict=True):
            columns = np.rint(turn[cells] @ self.velocities.T).astype("i4") % self.bins
            total = total + power.take(columns + self.bins * rows[cells, None])
        return total

    def best(self, data: Array) -> Table:
        maps, peaks = self.maps(data), []
        for cells in np.array_split(np.arange(len(self.cells)), -(-len(self.cells) // 16)):
            total = self.energies(maps, cells)
            cell, velocity = np.unravel_index(total.argmax(), total.shape)
            peaks.append(
                (
                    float(total.max()),
                    self.cells[cells[cell], :2].tolist(),
                    self.velocities[velocity].tolist(),
                )
            )
        return dict(zip(("energy", "position", "velocity"), max(peaks), strict=True))


def state_of(target: Table) -> Array:
    return np.r_[target["position"], target.get("velocity", [0, 0])].astype(float)


def after(seconds: float, target: Table) -> Table:
    state = state_of(target)
    return target | {"position": state[:2] + seconds * state[2:]}


def least_time(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def main(path: str, command: str, file: str = "", snapshots: str = "1", seed: str = "0") -> None:
    with open(path, "rb") as text:
        scenario = tomllib.load(text)
    radar, rng = Radar(scenario), np.random.default_rng(int(seed))
    if command == "simulate":
        times = scenario["sampling"].get("snapshot_interval", 0) * np.arange(int(snapshots))
        draws = [
            radar.simulate([after(t, target) for target in scenario["targets"]], rng) for t in times
        ]
        np.save(file, np.squeeze(draws).astype("c8"))
    elif command == "bound":
        print(json.dumps(radar.bound(scenario["targets"], rng).round(4).tolist()))
    else:
        search, data = Search(radar), np.load(file).reshape(-1, *radar.shape)[0]
        if command == "search":
            print(json.dumps(search.best(data)))
        else:
            maps, scan = (
                least_time(lambda: search.maps(data)),
                least_time(lambda: search.best(data)),
            )
            print(json.dumps({"maps": maps, "scan": scan}))


if __name__ == "__main__":
    main(*sys.argv[1:])
