"""Write the test fixtures, with the libraries that users have.

Needs numpy, scipy, pandas, h5py, hdf5storage and sigmf. Unless a file says otherwise,
it holds ``ramp(3, 8)``, or that array's real part.
"""

import io
import json
import math
import shutil
import tarfile
import tempfile
import wave
from pathlib import Path
from typing import Any

import h5py  # type: ignore[import-untyped]
import hdf5storage
import numpy as np
import pandas as pd  # type: ignore[import-untyped]
import sigmf  # type: ignore[import-untyped]
from numpy.typing import NDArray
from scipy import sparse  # type: ignore[import-untyped]
from scipy.io import savemat, wavfile  # type: ignore[import-untyped]

Array = NDArray[Any]
FIXTURES = Path(__file__).parent / "fixtures"
RATE = 1_000_000


def ramp(*shape: int) -> Array:
    """Return the array whose value at row-major index k is (k - 9) + (5 - k)j."""
    index = np.arange(math.prod(shape)).reshape(shape)
    return np.asarray((index - 9) + 1j * (5 - index))


SCENE = ramp(3, 8)


def frames(channels: Array) -> Array:
    """Return complex channels x samples as rows of I, Q, I, Q and so on."""
    samples = np.atleast_2d(channels).T
    return np.stack([samples.real, samples.imag], axis=-1).reshape(len(samples), -1)


def cell(*items: object) -> Array:
    """Return a row of MATLAB cells."""
    cells = np.empty((1, len(items)), dtype=object)
    for index, item in enumerate(items):
        cells[0, index] = item
    return cells


def write_numpy(folder: Path) -> None:
    """Write .npy and .npz files."""
    np.save(folder / "scene.npy", SCENE)
    np.save(folder / "transposed.npy", SCENE.T.astype(">c8"))
    np.save(folder / "pickled.npy", cell("text"), allow_pickle=True)
    with (folder / "version2.npy").open("wb") as file:
        np.lib.format.write_array(file, SCENE, version=(2, 0))
    for receiver, row in enumerate(SCENE):
        np.save(folder / f"rx{receiver}.npy", row)
    np.savez(folder / "workspace.npz", data=SCENE, sites=np.ones((4, 2)), rate=RATE)

    types: dict[str, Any] = {}
    for code in ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8"]:
        for order, mark in [("le", "<"), ("be", ">")]:
            counts = SCENE.real + (9 if code[0] == "u" else 0)
            types[f"{code}_{order}"] = counts.astype(mark + code)
    for code in ["c8", "c16"]:
        types[f"{code}_le"] = SCENE.astype("<" + code)
        types[f"{code}_be"] = np.asfortranarray(SCENE.astype(">" + code))
    types["records"] = np.rec.fromarrays(
        [SCENE.real, SCENE.imag], dtype=[("re", "<i2"), ("im", "<i2")]
    )
    np.savez_compressed(folder / "types.npz", **types)

    np.savez_compressed(
        folder / "layouts.npz",
        batch=ramp(4, 3, 8),
        batch_fortran=np.asfortranarray(ramp(4, 3, 8)),
        batch_samples_first=ramp(4, 3, 8).transpose(0, 2, 1),
        batch_last=ramp(4, 3, 8).transpose(2, 1, 0),
        paths=ramp(3, 2, 8),
        paths_samples_first=ramp(3, 2, 8).transpose(2, 0, 1),
        paths_transposed=ramp(3, 2, 8).T,
        paths_flat=ramp(6, 8),
        paths_batch=ramp(4, 3, 2, 8),
        square=ramp(3, 3),
        long=ramp(3, 30),
        long_samples_first=np.ascontiguousarray(ramp(3, 30).T),
        empty=np.zeros((3, 0)),
    )


def write_matlab(folder: Path) -> None:
    """Write MAT-files of each version, and plain HDF5."""
    runs = np.array([[(1.0,), (ramp(2, 5),)]], dtype=[("echo", object)])
    workspace: dict[str, Any] = {
        "scan": {"data": SCENE, "rate": float(RATE), "site": "roof"},
        "traces": cell("first", np.zeros((0, 0)), cell(ramp(2, 3, 4))),
        "runs": runs,
        "counts": ramp(2, 6).real.astype(np.int32),
        "mask": np.ones((3, 8), dtype=bool),
    }
    with_sparse = {**workspace, "links": sparse.eye(3, 8, format="csc")}
    savemat(folder / "v5.mat", with_sparse)
    savemat(folder / "v7.mat", with_sparse, do_compression=True)
    savemat(folder / "v4.mat", {"data": SCENE}, format="4")
    savemat(folder / "two.mat", {"before": SCENE, "after": SCENE.T.astype("c8")})
    hdf5storage.savemat(folder / "v73.mat", workspace, store_python_metadata=False)
    with h5py.File(folder / "v73-compressed.mat", "w", userblock_size=512) as file:
        pairs = np.rec.fromarrays(
            [SCENE.T.real, SCENE.T.imag], dtype=[("real", "<i2"), ("imag", "<i2")]
        )
        data = file.create_dataset(
            "data", data=pairs, chunks=(3, 2), compression="gzip", shuffle=True
        )
        data.attrs["MATLAB_class"] = np.bytes_("int16")
    with (folder / "v73-compressed.mat").open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    with h5py.File(folder / "plain.h5", "w") as file:
        file["scan/data"] = SCENE.astype(">c8")
    with h5py.File(folder / "hostile.h5", "w") as file:
        file.create_dataset("huge", shape=(3, 2**40), dtype="f8", chunks=(1, 64))
        file["loop/again"] = file.create_group("loop")
        # Each level is reached by two names, which makes a billion paths.
        level = file.create_group("forks")
        for _ in range(30):
            level["right"] = level.create_group("left")
            level = level["left"]


def write_hdf5(folder: Path) -> None:
    """Write HDF5 with a user block, and in the layouts of HDF5 2.0, which this needs."""
    for name, options in [("contiguous", {}), ("compressed", {"compression": "gzip"})]:
        path = folder / f"user-block-{name}.h5"
        with h5py.File(path, "w", libver="latest", userblock_size=1024) as file:
            file.create_dataset("data", data=SCENE, **options)
    layouts: dict[str, dict[str, Any]] = {
        "single": {"chunks": (3, 8)},
        "fixed": {"chunks": (2, 3), "shuffle": True, "fletcher32": True},
        "growing": {"chunks": (1, 2), "maxshape": (3, None)},
        "ordered": {"chunks": (2, 3), "track_order": True, "track_times": True},
        "unbounded": {"chunks": (2, 3), "maxshape": (None, None)},
    }
    with h5py.File(folder / "latest.h5", "w", libver="latest") as file:
        for name, layout in layouts.items():
            file.create_dataset(name, data=SCENE, compression="gzip", **layout)


def write_stacks(folder: Path) -> None:
    """Write arrays of structs and cells."""
    scans = [(snapshot, float(index)) for index, snapshot in enumerate(ramp(4, 3, 8))]
    workspace: dict[str, Any] = {
        "scans": np.array([scans], dtype=[("echo", object), ("time", object)]),
        "receivers": cell(*SCENE),
        "transmitters": cell(*ramp(3, 2, 8).transpose(1, 2, 0)),
        "nested": cell(*(cell(*snapshot) for snapshot in ramp(2, 3, 8))),
    }
    hdf5storage.savemat(folder / "v73.mat", workspace, store_python_metadata=False)
    workspace |= {
        "batches": cell(*ramp(4, 3, 8).transpose(1, 0, 2)),
        "square": cell(*ramp(2, 2, 8)),
        "table": cell(*ramp(6, 8)).reshape(3, 2).T,
        "mixed": cell(SCENE[0].real.astype("i2"), SCENE[1][:, None]),
        "uneven": cell(*ramp(9, 8), ramp(7)),
        "unfinished": cell({"echo": SCENE}, {"echo": SCENE}, np.zeros((0, 0))),
    }
    savemat(folder / "v7.mat", workspace, do_compression=True)


def recording(base: Path, datatype: str, data: Array, channels: int) -> Any:
    """Write a SigMF dataset, and return its metadata for more to be added."""
    data.tofile(base.with_suffix(".sigmf-data"))
    return sigmf.SigMFFile(
        data_file=base.with_suffix(".sigmf-data"),
        global_info={
            "core:datatype": datatype,
            "core:sample_rate": RATE,
            "core:num_channels": channels,
        },
    )


def pack(archive: Path, folder: Path) -> None:
    """Put a folder's files in a compressed pax tar."""
    with tarfile.open(archive, "w:gz", format=tarfile.PAX_FORMAT) as tar:
        for path in sorted(folder.iterdir()):
            info = tarfile.TarInfo(f"recordings/{path.name}")
            info.size = path.stat().st_size
            tar.addfile(info, io.BytesIO(path.read_bytes()))


def write_sigmf_types(archive: Path) -> None:
    """Write one recording of each of the 28 datatypes, unsigned ones mid-range."""
    with tempfile.TemporaryDirectory() as scratch:
        for component in ["f64", "f32", "i32", "u32", "i16", "u16", "i8", "u8"]:
            letter, bits = component[0], int(component[1:])
            centre = 2 ** (bits - 1) if letter == "u" else 0
            orders = [("", "|")] if bits == 8 else [("_le", "<"), ("_be", ">")]
            for suffix, mark in orders:
                for kind, counts in [("c", frames(SCENE)), ("r", SCENE.real.T)]:
                    name = f"{kind}{component}{suffix}"
                    data = (counts + centre).astype(f"{mark}{letter}{bits // 8}")
                    base = Path(scratch, name)
                    recording(base, name, data, 3).tofile(base)
        pack(archive, Path(scratch))


def write_sigmf(folder: Path) -> None:
    """Write SigMF recordings, archives and collections."""
    scene = recording(folder / "scene", "ci16_le", frames(SCENE).astype("<i2"), 3)
    scene.add_capture(0, {"core:frequency": 1e9})
    scene.tofile(folder / "scene")
    scene.archive(folder / "scene.sigmf")
    scene.archive(folder / "scene.sigmf.zip", compression="zip")
    write_sigmf_types(folder / "types.sigmf.gz")

    batch = np.concatenate([frames(snapshot) for snapshot in ramp(4, 3, 8)])
    bursts = recording(folder / "bursts", "cf32_le", batch.astype("<f4"), 3)
    for burst in range(4):
        bursts.add_capture(8 * burst, {"core:global_index": 100 * burst})
    bursts.tofile(folder / "bursts")

    with tempfile.TemporaryDirectory() as scratch:
        # Not in the order of their names, which must not decide the receivers' order.
        names = ["north", "east", "south"]
        for name, row in zip(names, SCENE, strict=True):
            base = Path(scratch, name)
            recording(base, "cf32_le", row.astype("<c8"), 1).tofile(base)
        metafiles = [f"{name}.sigmf-meta" for name in names]
        collection = sigmf.SigMFCollection(metafiles, base_path=scratch)
        collection.tofile(Path(scratch, "sites"))
        pack(folder / "sites.sigmf.gz", Path(scratch))
        shutil.copytree(scratch, folder, dirs_exist_ok=True)

    counts = frames(SCENE).astype("<i2")
    pieces = [b"HEAD", counts[:5].tobytes(), b"AGAIN!!", counts[5:].tobytes(), b"END"]
    (folder / "framed.dat").write_bytes(b"".join(pieces))
    framed = {
        "global": {
            "core:datatype": "ci16_le",
            "core:version": "1.2.0",
            "core:num_channels": 3,
            "core:dataset": "framed.dat",
            "core:trailing_bytes": 3,
        },
        "captures": [
            {"core:sample_start": 0, "core:header_bytes": 4},
            {"core:sample_start": 5, "core:header_bytes": 7},
        ],
        "annotations": [],
    }
    sigmf.SigMFFile(framed).validate()
    (folder / "framed.sigmf-meta").write_text(json.dumps(framed, indent=2) + "\n")


def write_raw(folder: Path) -> None:
    """Write samples with no header."""
    frames(SCENE).astype("<i2").tofile(folder / "interleaved.cs16")
    (frames(SCENE) + 128).astype("u1").tofile(folder / "interleaved.cu8")
    SCENE.astype(">c16").tofile(folder / "consecutive.bin")
    for receiver, row in enumerate(SCENE):
        row.astype("<c8").tofile(folder / f"rx{receiver}.cfile")


def write_wav(folder: Path) -> None:
    """Write WAV files of each sample type."""
    for name in ["int16", "int32", "float32", "float64"]:
        wavfile.write(folder / f"{name}.wav", RATE, SCENE.real.T.astype(name))
    wavfile.write(folder / "uint8.wav", RATE, (SCENE.real.T + 128).astype("u1"))
    wavfile.write(folder / "iq.wav", RATE, frames(SCENE).astype("i2"))
    with wave.open(str(folder / "int24.wav"), "wb") as file:
        file.setparams((3, 3, RATE, 8, "NONE", ""))
        counts = [int(count) for count in SCENE.real.T.flat]
        file.writeframes(b"".join(n.to_bytes(3, "little", signed=True) for n in counts))


def write_csv(folder: Path) -> None:
    """Write tables as NumPy and pandas do."""
    np.savetxt(folder / "savetxt.txt", SCENE, header="receivers x samples")
    np.savetxt(folder / "savetxt.csv", SCENE.T, delimiter=",")
    table = pd.DataFrame(SCENE.T)
    table.to_csv(folder / "pandas.csv")
    table.to_csv(folder / "pandas-no-index.csv", index=False)
    columns = [f"{part}{receiver}" for receiver in range(3) for part in "IQ"]
    pairs = pd.DataFrame(frames(SCENE), columns=columns)
    pairs.to_csv(folder / "pairs.csv", index=False, sep=";", decimal=",")


def main() -> None:
    """Replace every folder of fixtures."""
    writers = [write_numpy, write_matlab, write_hdf5, write_stacks, write_sigmf]
    writers += [write_raw, write_wav, write_csv]
    for write in writers:
        folder = FIXTURES / write.__name__.removeprefix("write_")
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        write(folder)
        folder.chmod(0o755)


if __name__ == "__main__":
    main()
