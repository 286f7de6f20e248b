"""A result that is damaged, foreign or newer is refused, and never read as something else."""

import random
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file, savemat

from hopfmap.kernels import InputError
from hopfmap.results import load_result, load_sweep, save_figures, save_result
from hopfmap.studies import load_study
from hopfmap.studies.cli import main

FORMATS = Path(__file__).parent / "formats"


@pytest.fixture(scope="module")
def result():
    whole = load_result(FORMATS / "version-1.h5")
    return replace(whole, phase=None, global_analysis=None, cycles=None, simulation=None)


@pytest.fixture
def path(result, tmp_path):
    save_result(result, tmp_path / "result.h5")
    return tmp_path / "result.h5"


def put(name, value):
    def edit(file):
        del file[name]
        if value is not None:
            file[name] = value

    return edit


def put_attribute(node, name, value):
    def edit(file):
        del file[node].attrs[name]
        if value is not None:
            file[node].attrs[name] = value

    return edit


def declare(name, **options):
    def edit(file):
        del file[name]
        file.create_dataset(name, dtype="f8", **options)

    return edit


IN_ANY_FILE = [
    put("plane/unstable", None),
    put("plane/unstable", np.zeros((2, 3), "i4")),
    put("plane/unstable", "text"),
    put("simulation/final", 3.5),
    put("equilibria/0/y", np.zeros(3)),
    put("plane/curves", np.zeros(3)),
    put("plane", h5py.ExternalLink(str(FORMATS / "version-1.h5"), "/plane")),
    put("branch/stable_to", h5py.SoftLink("/branch/stable_from")),
    declare("branch/stable_to", shape=(10**12,), chunks=(10,)),
    declare("branch/stable_to", shape=(1,), external=[(str(FORMATS / "version-1.h5"), 0, 8)]),
    put_attribute("/", "title", 5),
    put_attribute("/", "study", None),
    put_attribute("/", "format_version", "one"),
    put_attribute("/", "format_version", 0),
    put_attribute("/", "is_map", "no"),
    put_attribute("branch", "range", [2.0, 1.0]),
    put_attribute("plane/curves/0", "ends", ""),
    put_attribute("plane/regions/0", "inside", [1.0]),
]
BY_THE_INVENTORY = [
    put("plane", None),
    put("branch/events/1", None),
    put("branch/events/0/omega", None),
    put("plane/curves/0/a", np.zeros(2)),
]


@pytest.mark.parametrize("edit", IN_ANY_FILE + BY_THE_INVENTORY)
def test_an_altered_result_is_refused(path, edit):
    if edit in IN_ANY_FILE:
        shutil.copy(FORMATS / "version-1.h5", path)
    with h5py.File(path, "r+") as file:
        edit(file)
    with pytest.raises(InputError, match=r"result\.h5 is not a readable result"):
        load_result(path)


@pytest.mark.parametrize(
    "edit",
    [
        put("sweep", None),
        put("cases/1", None),
        put("cases/1", h5py.ExternalLink(str(FORMATS / "version-1-sweep.h5"), "/cases/1")),
        put("sweep/status", np.zeros(7)),
        put_attribute("sweep", "axes", ""),
        put_attribute("cases/0", "status", "fine"),
        put_attribute("cases/0", "measures", '{"growth": "fast"}'),
        put_attribute("cases/0", "measures", "[]"),
    ],
)
def test_an_altered_sweep_is_refused(tmp_path, edit):
    shutil.copy(FORMATS / "version-1-sweep.h5", tmp_path / "result.h5")
    with h5py.File(tmp_path / "result.h5", "r+") as file:
        edit(file)
    with pytest.raises(InputError, match="not a readable result"):
        load_sweep(tmp_path)


def test_one_wrong_bit_in_the_numbers_or_the_study_is_noticed(path, result):
    whole, choose = path.read_bytes(), random.Random(0)
    targets = [
        result.plane.curves[0].parameters["b"].tobytes(),
        np.float64(result.branch.events[0].omega).tobytes(),
        np.float64(result.plane.regions[0].area).tobytes(),
        result.study.encode(),
    ]
    for target in targets:
        data = bytearray(whole)
        data[whole.index(target) + choose.randrange(len(target))] ^= 1
        path.write_bytes(data)
        with pytest.raises(InputError, match="damaged"):
            load_result(path)
    with pytest.raises(InputError, match="checksum"):
        load_study(path)


def test_zeros_among_the_texts_do_not_hang(path):
    data = bytearray(path.read_bytes())
    start = data.index(b"GCOL") + 16
    data[start : start + 512] = bytes(512)
    path.write_bytes(data)
    # In a process of its own, because nothing interrupts a loop inside HDF5.
    command = [sys.executable, "-m", "hopfmap.studies", "show", path]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (shown.returncode, "overwritten" in shown.stderr) == (2, True)


def test_a_users_own_additions_do_no_harm(path, result):
    with h5py.File(path, "r+") as file:
        file.attrs["checked by"] = "me"
        file["plane/mine"] = np.ones(3)
        file["data"] = h5py.ExternalLink("data.h5", "/")
    assert np.array_equal(load_result(path).plane.unstable, result.plane.unstable)


def newer(path):
    with h5py.File(path, "w") as file:
        file.attrs.update(format_version=7, hopfmap_version="9.0")


def foreign(path):
    with h5py.File(path, "w") as file:
        file.attrs["format_version"] = 7


@pytest.mark.parametrize("command", ["show", "plot", "run"])
@pytest.mark.parametrize(
    ("make", "words"),
    [
        (newer, "Upgrade hopfmap"),
        (foreign, "not a result of hopfmap"),
        (lambda path: savemat(path, {"a": 1}), "not an HDF5 file"),
        (lambda path: netcdf_file(path, "w").close(), "not an HDF5 file"),
        (lambda path: path.write_bytes(bytes(5000)), "damaged"),
        (lambda path: path.write_bytes((FORMATS / "version-1.h5").read_bytes()[:-9]), "damaged"),
    ],
)
def test_each_command_explains_a_file_that_it_cannot_use(tmp_path, capsys, command, make, words):
    make(tmp_path / "a.h5")
    with pytest.raises(SystemExit, match="2"):
        main([command, str(tmp_path / "a.h5")])
    assert words in capsys.readouterr().err


def test_a_title_stays_text_in_a_figure(result, tmp_path):
    bare = replace(result, title=r"$\frac$ <script>", branch=None, plane=None)
    bare = replace(bare, branch_attractors=None, plane_attractors=None)
    (figure,) = save_figures(bare, tmp_path, ["svg"])
    assert r"$\frac$ &lt;script&gt;" in figure.read_text("utf-8")
