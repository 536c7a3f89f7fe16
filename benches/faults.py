"""Measures how `detect` and `diagnose` answer to faults, on fresh draws that NumPy makes.

    python faults.py MULTISTATIC [--draws 20] [--seed 0] [--only KIND ...] [--keep DIR]
    python faults.py MULTISTATIC --measured DIR       the notch and the pins, with faults put in

Each draw has new positions, phases and noise, and a new size of its fault. A detection is true
within c / 2W of a target. Seconds are those of `diagnose`, in processor time.
`cargo bench --bench stages evidence` times the evidence.
"""

import argparse
import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

Array = Any
LIGHT = 299_792_458.0
TRANSMITTERS = np.array([[0, 0, 0], [3000, -500, 0.0]])
RECEIVERS = np.array([[1000, -800, 0], [-500, 1500, 0], [3800, 1200, 0.0]])
CHIPS = 64
ECHOES = {"paths-disagree", "odd-site", "unexplained-echoes", "held-at-edge"}


@dataclass
class Scene:
    """Two transmitters and three receivers. Times are in 1 / W, lengths in c / W."""

    rng: np.random.Generator
    is_coded: bool
    is_sound: bool = False
    is_fading: bool = False
    is_cyclic: bool = False
    states_noise: bool = False
    speed_error: float = 1.0
    direct_db: float | None = None
    signals: tuple[int, int] = (0, 1)
    """Whose signal each transmitter sends."""
    extra: str = ""
    delays: Array = field(default_factory=lambda: np.zeros((3, 2)))
    """How late each path is, by receiver and transmitter."""
    doppler: Array = field(default_factory=lambda: np.zeros((3, 2)))
    """Each path's frequency shift, in W."""
    hearing: Array = field(default_factory=lambda: np.ones((3, 2)))
    spoil: Callable[[Array], Array] = lambda data: data
    label: str | None = None
    """The datatype that SigMF metadata claim for cf32 samples."""

    def __post_init__(self) -> None:
        self.tx, self.rx = TRANSMITTERS / 30, RECEIVERS / 30
        self.low, self.high = np.array([1400, 2000]) / 30, np.array([1800, 2400]) / 30
        self.codes = self.rng.integers(4, size=(2, CHIPS))
        self.targets = [np.r_[self.rng.uniform(self.low + 2, self.high - 2), 0] for _ in "ab"]
        while np.linalg.norm(self.targets[0] - self.targets[1]) < 3:
            self.targets[1][:2] = self.rng.uniform(self.low + 2, self.high - 2)
        self.levels_db = list(self.rng.uniform(-2, 4) + np.array([22.0, 18.0]))

    @property
    def metres(self) -> float:
        return 343 / 4000 if self.is_sound else LIGHT / 1e7

    def size(self, least: float, most: float, signed: bool = True) -> float:
        sign = self.rng.choice([-1, 1]) if signed else 1
        return float(sign * least * (most / least) ** self.rng.random())

    def pulse(self, transmitter: int, times: Array) -> Array:
        transmitter = self.signals[transmitter]
        if self.is_coded:
            symbols = np.exp(2j * np.pi * self.codes[transmitter] / 4)
            if self.is_cyclic:
                return np.interp(times, np.arange(1, CHIPS + 1), symbols, period=CHIPS)
            return np.interp(times, np.arange(CHIPS + 2), np.r_[0, symbols, 0])
        taper = np.sin(np.pi / 2 * np.minimum(times, CHIPS - times).clip(0, 1)) ** 2
        return taper * np.exp((-1) ** transmitter * 1j * np.pi * (times - CHIPS / 2) ** 2 / CHIPS)

    def samples(self) -> Array:
        rate = 12 if self.is_sound else 2
        times = np.arange(300 * rate) / rate
        data = np.zeros((3, len(times)), complex)
        for r, t in np.ndindex(3, 2):
            scatterers = list(zip(self.targets, self.levels_db, strict=False))
            scatterers += [] if self.direct_db is None else [(self.tx[t], self.direct_db)]
            for position, level_db in scatterers:
                length = sum(np.linalg.norm(position - site) for site in (self.tx[t], self.rx[r]))
                delay = length / self.speed_error + self.delays[r, t]
                fading = self.rng.exponential() if self.is_fading else 1
                energy = (abs(self.pulse(t, np.arange(CHIPS * rate) / rate)) ** 2).sum()
                gain = self.hearing[r, t] * np.sqrt(fading * 10 ** (level_db / 10) / energy)
                turns = self.rng.random() + self.doppler[r, t] * times
                data[r] += gain * np.exp(2j * np.pi * turns) * self.pulse(t, times - delay)
        noise = self.rng.standard_normal((2, *data.shape))
        if self.is_sound:
            return self.spoil(2**0.5 * (data * np.exp(2j * np.pi * 2.5 * times)).real + noise[0])
        return self.spoil(data + (noise[0] + 1j * noise[1]) / 2**0.5)

    def scenario(self) -> str:
        bandwidth = 4000 if self.is_sound else 1e7
        tx, rx = ((sites[:, :2] * self.metres).tolist() for sites in (self.tx, self.rx))
        x, y = (np.array([self.low, self.high]).T * self.metres).tolist()
        coded = f'type = "coded-pulse-train"\nphases = 4\ncodes = {self.codes.tolist()}'
        chirp = f'type = "linear-fm"\nbandwidth = {bandwidth}'
        sampling = f"period = {1 / 48000}\ncarrier = 1e4" if self.is_sound else "period = 5e-8"
        noise = 'type = "white"\npower = 1' if self.states_noise else 'type = "estimated"'
        return (
            f'[geometry]\ntype = "bistatic"\ntransmitters = {tx}\nreceivers = {rx}\n'
            f"speed = {self.metres * bandwidth:.0f}\n\n"
            f"[waveform]\n{coded if self.is_coded else chirp}\nduration = {CHIPS / bandwidth}\n\n"
            f"[sampling]\n{sampling}\nstart = 0\n\n[noise]\n{noise}\n\n"
            f"[grid]\nx = {x}\ny = {y}\nspacing = {self.metres / 3}\n\n"
            f"[detector]\ntype = 'msd-is-refined'\npenalty = 4.4\n{self.extra}"
        )

    def write(self, folder: Path) -> Path:
        (folder / "scenario.toml").write_text(self.scenario())
        data = self.samples()
        if self.label is None:
            np.save(folder / "data.npy", data)
            return folder / "data.npy"
        noise = self.rng.standard_normal((2, *data.shape))
        longer = np.c_[data, (noise[0] + 1j * noise[1]) / 2**0.5]
        longer.T.astype(np.complex64).tofile(folder / "data.sigmf-data")
        head = {"core:datatype": self.label, "core:num_channels": 3, "core:version": "1.0.0"}
        meta = {"global": head, "captures": [{"core:sample_start": 0}], "annotations": []}
        (folder / "data.sigmf-meta").write_text(json.dumps(meta))
        return folder / "data.sigmf-meta"


def put_fault(kind: str, s: Scene) -> None:
    """Changes the scene, so that it differs from its scenario."""
    rng, receiver = s.rng, s.rng.integers(3)
    row = (np.arange(3) == receiver)[:, None]
    match kind:
        case "sound":
            s.states_noise, s.is_sound = rng.random(2) < [0.5, 0.2]
        case "sound-rayleigh":
            s.is_fading, s.states_noise = True, rng.random() < 0.5
            s.levels_db = list(rng.uniform(15, 30, 2))
        case "sound-weak":
            s.is_fading, s.levels_db = rng.random() < 0.5, list(rng.uniform(8, 18, 2))
        case "latency":
            s.delays += s.size(1, 15)
        case "clock-offset":
            s.delays[receiver] = s.size(1, 15)
        case "transmitter-offset":
            s.delays[:, rng.integers(2)] = s.size(1, 15)
        case "sound-speed":
            s.is_sound, s.speed_error = True, 1 + s.size(0.015, 0.06)
        case "above-plane":
            s.targets = [s.targets[0] + [0, 0, s.size(12, 30, False)]]
        case "just-outside" | "outside-region":
            beyond = s.size(0.5, 2, False) if kind == "just-outside" else s.size(3, 15, False)
            axis, s.targets = rng.integers(2), s.targets[:1]
            s.targets[0][axis] = rng.choice([s.low[axis] - beyond, s.high[axis] + beyond])
        case "barely-off-line":
            s.tx[:, 1], s.rx[:, 1] = (2200 / 30 + rng.normal(0, 0.02, n) for n in (2, 3))
            s.rx[:, 0] = np.array([500, 1000, 2400]) / 30
        case "channels-swapped":
            order = [[0, 2, 1], [1, 0, 2], [2, 1, 0], [1, 2, 0]][rng.integers(4)]
            s.spoil = lambda data: data[order]
        case "transmitters-swapped":
            s.signals = (1, 0)
        case "iq-swapped":
            s.spoil = lambda data: 1j * data.conj()
        case "carrier-offset":
            s.doppler += s.size(0.5, 4) / CHIPS
            s.levels_db = [level + 5 for level in s.levels_db]
        case "moving":
            s.is_sound, s.is_coded, s.targets = True, False, s.targets[:1]
            heading = rng.uniform(0, 2 * np.pi)
            velocity = s.size(0.7, 3) / 343 * np.array([np.cos(heading), np.sin(heading), 0])
            out, back = (s.targets[0] - sites for sites in (s.tx, s.rx))
            out, back = (own @ velocity / np.linalg.norm(own, axis=1) for own in (out, back))
            s.doppler = -2.5 * (back[:, None] + out)
        case "cyclic":
            s.is_coded, s.is_cyclic, s.levels_db[0] = True, True, rng.uniform(25, 40)
        case "direct-path-undeclared":
            s.direct_db = rng.uniform(35, 60)
        case "direct-path-late":
            s.direct_db, s.extra = rng.uniform(45, 60), "\n[interference]\ndirect_path = {}\n"
            s.delays += s.size(0.05, 3)
        case "dc-offset":
            s.is_coded, s.states_noise = True, True
            offsets = s.size(0.7, 3) * np.exp(2j * np.pi * rng.random((3, 1)))
            s.spoil = lambda data: data + offsets
        case "spike":
            s.targets = s.targets[: rng.integers(3)]
            spike = s.size(40, 400) * row * (np.arange(600) == rng.integers(380, 480))
            s.spoil = lambda data: data + spike
        case "one-warm-receiver":
            s.targets, s.states_noise = s.targets[: rng.integers(2)], True
            gains = np.where(row, s.size(1.5, 4, False), 1)
            s.spoil = lambda data: data * gains
        case "deaf-receivers":
            s.targets, s.hearing = s.targets[:1], s.hearing * row * [1, rng.integers(2)]
        case "cf32-as-cf64":
            s.label = "cf64_le"
        case "multipath":
            s.targets[1] = s.targets[0] + [0, 0, s.size(15, 30, False)]
        case "tone":
            s.states_noise = True
            tone = s.size(1, 4) * np.exp(2j * np.pi * s.size(0.02, 0.2) * np.arange(600))
            s.spoil = lambda data: data + tone
        case "site-misplaced":
            towards = s.targets[0] - s.rx[receiver]
            s.delays[receiver] = rng.normal(0, 3, 3) @ towards / np.linalg.norm(towards)


# For each fault: the codes that bear on it beside those about echoes, and if a scenario cures it.
FAULTS: dict[str, tuple[set[str], bool]] = {
    "latency": (set(), True),
    "clock-offset": (set(), True),
    "transmitter-offset": (set(), True),
    "sound-speed": (set(), True),
    "above-plane": (set(), True),
    "just-outside": (set(), True),
    "outside-region": (set(), True),
    "barely-off-line": ({"mirror-image"}, False),
    "channels-swapped": (set(), True),
    "transmitters-swapped": (set(), True),
    "iq-swapped": (set(), True),
    "carrier-offset": (set(), True),
    "moving": (set(), False),
    "cyclic": ({"continuous-signal"}, True),
    "direct-path-undeclared": (set(), True),
    "direct-path-late": (set(), True),
    "dc-offset": ({"constant-offset"}, True),
    "spike": ({"spike"}, True),
    "one-warm-receiver": ({"noise-level"}, True),
    "deaf-receivers": ({"deaf-receiver"}, False),
    "cf32-as-cf64": ({"datatype"}, True),
    "multipath": (set(), False),
    "tone": ({"noise-level"}, True),
    "site-misplaced": (set(), True),
}
SOUND = ["sound", "sound-rayleigh", "sound-weak"]


def run(program: str, *arguments: Any) -> Any:
    done = subprocess.run([program, *map(str, arguments), "--json"], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{arguments}: {done.stderr}")
    return json.loads(done.stdout.splitlines()[0])


def processor_time() -> float:
    """The seconds that all finished commands have taken."""
    times = os.times()
    return times.children_user + times.children_system


def trial(program: str, kind: str, scene: Scene, folder: Path, diagnoses: bool) -> dict[str, Any]:
    """What happened in one draw, as counts and as truths."""
    data, scenario, fixed = scene.write(folder), folder / "scenario.toml", folder / "fixed.toml"
    truth = [position[:2] * scene.metres for position in scene.targets]

    def target_of(detection: Any) -> int | None:
        distances = [np.linalg.norm(detection["position"][:2] - own) for own in truth]
        return (
            int(np.argmin(distances)) if min(distances, default=np.inf) < scene.metres / 2 else None
        )

    report = run(program, "detect", scenario, data)
    found, codes = report["detections"], {own["code"] for own in report["warnings"]}
    outcome: dict[str, Any] = {"warned": bool(codes)}
    if kind in SOUND:
        true = [(own, index) for own in found if (index := target_of(own)) is not None]
        strong = [own for own, index in true if scene.levels_db[index] > 15]
        outcome |= {"strong": len(strong), "confirmed": sum(own["confirmed"] for own in strong)}
    else:
        outcome["misled"] = any(own["confirmed"] and target_of(own) is None for own in found)
        outcome["safe"] = not outcome["misled"] or bool(codes & (ECHOES | FAULTS[kind][0]))
    if diagnoses:
        start = processor_time()
        diagnosis = run(program, "diagnose", scenario, data, "--out", fixed)
        outcome |= {"seconds": processor_time() - start, "named": bool(diagnosis["faults"])}
        if kind in FAULTS and FAULTS[kind][1]:
            after = [target_of(own) for own in run(program, "detect", fixed, data)["detections"]]
            outcome["cured"] = len(after) == len(truth) and set(after) == set(range(len(truth)))
    return outcome


def summary(name: str, outcomes: list[dict[str, Any]]) -> str:
    def share(key: str) -> str:
        values = [own[key] for own in outcomes if key in own]
        return f"{sum(values)}/{len(values)}" if values else "-"

    cells = [share(key) for key in ("warned", "misled", "safe", "named", "cured")]
    strong, confirmed = (
        sum(own.get(key, 0) for own in outcomes) for key in ("strong", "confirmed")
    )
    slowest = max(own.get("seconds", 0) for own in outcomes)
    cells += [f"{confirmed}/{strong}" if strong else "-", f"{slowest:.1f}"]
    return f"{name:24}" + "".join(f"{cell:>10}" for cell in cells)


def simulated(options: argparse.Namespace, work: Path) -> None:
    headings = ["warned", "misled", "safe", "named", "cured", "confirmed", "longest s"]
    print(" " * 24 + "".join(f"{heading:>10}" for heading in headings))
    groups: dict[str, list[dict[str, Any]]] = {}
    for number, kind in enumerate([*SOUND, *FAULTS]):
        if options.only and kind not in options.only:
            continue
        outcomes = []
        for draw in range(options.draws * (5 if kind in SOUND else 1)):
            rng = np.random.default_rng([options.seed, number, draw])
            scene, folder = Scene(rng, is_coded=draw % 2 == 1), work / f"{kind}-{draw}"
            folder.mkdir(parents=True, exist_ok=True)
            put_fault(kind, scene)
            diagnoses = not options.detect_only and draw < options.draws
            outcomes.append(trial(options.program, kind, scene, folder, diagnoses))
            (folder / "outcome.json").write_text(json.dumps(outcomes[-1], default=float))
        print(summary(kind, outcomes), flush=True)
        groups.setdefault("all sound" if kind in SOUND else "all faulty", []).extend(outcomes)
    print(*(summary(*group) for group in groups.items()), sep="\n")


def measured(program: str, shared: Path, work: Path) -> None:
    """Prints the causes that `diagnose` names on real recordings, as they are and with a fault."""

    def show(name: str, scenario: Path, data: Path) -> None:
        start = processor_time()
        faults = run(program, "diagnose", scenario, data)["faults"]
        causes = [" or ".join(own["code"] for own in fault["causes"]) for fault in faults]
        found = "; ".join(causes) or "nothing found"
        print(f"{name}: {found} ({processor_time() - start:.0f} s)", flush=True)

    notch, pins = shared / "aluminium-notch", shared / "steel-pins/six-by-six"
    for start in ("0", "1e-6", "-1e-6"):
        text = (notch / "scenario.toml").read_text().replace("start = 0", f"start = {start}")
        (work / "notch.toml").write_text(text)
        show(f"notch, start = {start}", work / "notch.toml", notch / "contact_notch_aluminium.mat")
    for first, second in ((0, 0), (0, 5), (1, 2), (2, 3), (1, 4)):
        data = np.load(pins / "data.npy")
        data[[first, second]] = data[[second, first]]
        np.save(work / "pins.npy", data)
        name = "pins" if first == second else f"pins, receivers {first} and {second} exchanged"
        show(name, pins / "scenario.toml", work / "pins.npy")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="the multistatic command")
    parser.add_argument("--draws", type=int, default=20, help="of each fault; sound get 5 times")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=[*SOUND, *FAULTS], metavar="KIND")
    parser.add_argument("--detect-only", action="store_true", help="do not run diagnose")
    parser.add_argument("--keep", type=Path, help="a folder to leave the draws in")
    parser.add_argument("--measured", type=Path, help="the folder of the measured recordings")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        work = options.keep or Path(scratch)
        if options.measured:
            measured(options.program, options.measured, work)
        else:
            simulated(options, work)


if __name__ == "__main__":
    main()
