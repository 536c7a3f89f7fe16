"""One scene, saved by NumPy, SciPy, h5py and sigmf, gives the same detections."""

import subprocess

import h5py
import multistatic
import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
import sigmf
from conftest import CASES, COMMAND, detections

SCALE = 1000
COUNTS = np.round(SCALE * np.load(CASES / "off-grid/data.npy"))
# Samples x (I and Q of each receiver), as an SDR writes them.
FRAMES = np.ascontiguousarray(COUNTS.T).view(float).astype("<i2")


def mat_v73(path, array):
    with h5py.File(path, "w", userblock_size=512) as file:
        stored = np.rec.fromarrays([array.real.T, array.imag.T], names="real,imag")
        file.create_dataset("data", data=stored, compression="gzip")
        file["data"].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def sigmf_pair(path, values, datatype):
    values.tofile(path.with_suffix(".sigmf-data"))
    fields = {"core:datatype": datatype, "core:sample_rate": 2e7, "core:num_channels": 2}
    recording = sigmf.SigMFFile(data_file=path.with_suffix(".sigmf-data"), global_info=fields)
    recording.add_capture(0)
    recording.tofile(path)


def matlab_csv(path, array):
    path.write_text("\n".join(",".join(f"{z.real:g}{z.imag:+g}i" for z in row) for row in array))


WRITERS = {
    "rows.npy": lambda path: np.save(path, COUNTS),
    "columns.npy": lambda path: np.save(path, COUNTS.T.copy()),
    "fortran-big.npy": lambda path: np.save(path, np.asfortranarray(COUNTS.astype(">c8"))),
    "packed.npz": lambda path: np.savez_compressed(path, rate=2e7, rx=COUNTS),
    "v5.mat": lambda path: scipy.io.savemat(path, {"fs": 2e7, "rx": COUNTS.T}),
    "v7.mat": lambda path: scipy.io.savemat(path, {"scan": {"rx": COUNTS}}, do_compression=True),
    "v73.mat": lambda path: mat_v73(path, COUNTS),
    "floats.sigmf-meta": lambda path: sigmf_pair(path, FRAMES.astype("<f4"), "cf32_le"),
    "counts.sigmf-meta": lambda path: sigmf_pair(path, FRAMES.astype(">i2"), "ci16_be"),
    "archive.sigmf": lambda path: sigmf_pair(path, FRAMES, "ci16_le"),
    "pairs.wav": lambda path: scipy.io.wavfile.write(path, 20_000_000, FRAMES),
    "numpy.csv": lambda path: np.savetxt(path, COUNTS.T, delimiter=","),
    "matlab.csv": lambda path: matlab_csv(path, COUNTS),
}


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    scenario = multistatic.Scenario.load(CASES / "off-grid/scenario.toml")
    scenario = scenario.replace(noise={"power": SCALE**2 * scenario.to_dict()["noise"]["power"]})
    path = tmp_path_factory.mktemp("scene") / "scenario.toml"
    path.write_text(scenario.to_toml())
    expected = [(own.position.tolist(), own.score) for own in scenario.detect(COUNTS).detections]
    assert len(expected) == 2

    def check(*data):
        assert [(own["position"], own["score"]) for own in detections(path, *data)] == expected

    return check


@pytest.mark.parametrize("name", WRITERS)
def test_one_file(scene, tmp_path, name):
    WRITERS[name](tmp_path / name)
    scene(tmp_path / name)


def test_raw_files(scene, tmp_path):
    FRAMES.tofile(tmp_path / "both.bin")
    scene(tmp_path / "both.bin", "--datatype", "ci16_le", "--layout", "samples-first")
    for receiver, record in enumerate(COUNTS):
        record.astype(np.complex64).tofile(tmp_path / f"{receiver}.cfile")
    scene(tmp_path / "0.cfile", tmp_path / "1.cfile")


def test_what_we_write_opens_elsewhere(scenario, tmp_path):
    path = CASES / "off-grid/scenario.toml"
    for name in ("out.sigmf-meta", "out.mat"):
        subprocess.run([COMMAND, "simulate", path, "--out", tmp_path / name], check=True)
    sigmf.sigmffile.fromfile(tmp_path / "out.sigmf-meta").validate()
    assert (scipy.io.loadmat(tmp_path / "out.mat")["data"] == scenario.simulate()).all()
    found = detections(path, tmp_path / "out.mat", "--out", tmp_path / "found.mat")
    assert scipy.io.loadmat(tmp_path / "found.mat")["score"][0, 0] == found[0]["score"]
