"""Whatever is done to a file, reading it gives a mesh or one clear refusal."""

import random
import re
import warnings

import pytest

import pkac
from tests.mesh import samples
from tests.mesh.formats import test_abaqus as abaqus
from tests.mesh.formats import test_containers as containers
from tests.mesh.formats import test_gmsh as gmsh
from tests.mesh.formats import test_medit as medit
from tests.mesh.formats import test_netgen as netgen
from tests.mesh.formats import test_texts as texts
from tests.mesh.formats import test_xdmf as xdmf
from tests.mesh.formats.texts import PLATES, foam_case, saved

# A seed is a content, some files by name, or a function that writes a file.
SEEDS = {name: [files] for name, (files, _, _) in PLATES.items()} | {
    "gmsh": [samples.GMSH2, samples.GMSH4, gmsh.partitioned(2, 6)],
    "binary gmsh": [gmsh.binary_22(), gmsh.binary_41("<")],
    "abaqus": [
        samples.ABAQUS + "*Surface, name=a\n1\n*Surface, name=b, combine=union\na, a\n",
        abaqus.PART.replace("*Node", "*System\n5, 0, 0, 5, 2, 0\n5, 1, 1\n*Node") + abaqus.ASSEMBLY,
        abaqus.box("C3D8", range(1, 9)) + "*Element, type=B31\n2, 1, 2\n*Surface, name=s\nall\n",
    ],
    "xdmf": [
        samples.XDMF,
        xdmf.with_points(
            f'<DataItem ItemType="HyperSlab" Dimensions="5 2">{xdmf.item([0, 0, 1, 1, 5, 2])}'
            f"{xdmf.item(samples.POINTS)}</DataItem>"
        ),
        xdmf.document(
            xdmf.plate(f'<Set Name="s" Type="Cell">{xdmf.item([3])}</Set>'),
            xdmf.grid(
                xdmf.include("element(/1/1/1/2)"),
                xdmf.topology("Mixed", [2, 3, 0, 1, 2, 1, 1, 4], 'BaseOffset="0"'),
                xdmf.labels("f", [1, 2]),
            ),
        ),
    ],
    "medit": [samples.MEDIT, medit.with_section("EdgesP2Ordering\n3\n0\n2\n1", medit.QUADRATIC)],
    "netgen": [netgen.with_section("identifications\n1\n1 2 1\nidentificationtypes\n1\n2")],
    "solids": [texts.nastran_solids(), texts.unv_solids()],
    "openfoam": [{"a.foam": b"", **foam_case(binary)} for binary in (False, True)],
    "exodus": [lambda folder: containers.solids(folder / "a.e")],
    "med": [containers.med],
}
WORDS = b"0 1 2 3 4 7 -1 0.5 nan inf 1e400 4294967296 9000000000000000 x , * ( ) = \xff \0".split()
WORDS += [b"9" * 30, b"\n"]


def files_of(seed, folder):
    seed = seed(folder).read_bytes() if callable(seed) else seed
    files = seed if isinstance(seed, dict) else {"mesh": seed}
    return {name: data.encode() if isinstance(data, str) else data for name, data in files.items()}


def damaged(data, chance):
    """The data with a few words, lines or bytes changed, dropped, repeated or cut off."""
    for _ in range(chance.choice([1, 1, 2, 3])):
        pattern = chance.choice([rb"[\w.]+", rb"[\d.]+", rb".*\n?", rb"<[^<>]*>", rb"[^\0]"])
        if found := list(re.finditer(pattern, data)):
            one, other = chance.choice(found), chance.choice(found)
            new = [b"", one[0] * 2, other[0], chance.randbytes(1), *chance.sample(WORDS, 3)]
            rest = data[one.end() :] if chance.random() < 0.95 else b""
            word = chance.choice(new)
            if b"\0" in data and chance.random() < 0.8:  # The offsets of a binary file stay right.
                word = word.ljust(len(one[0]), b"\0")[: len(one[0])]
            data = data[: one.start()] + word + rest
    return data


@pytest.mark.parametrize("count", [40, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", SEEDS)
def test_damage_is_refused_cleanly(tmp_path, capfd, kind, count):
    chance, refusals = random.Random(kind), []
    seeds = [files_of(seed, tmp_path) for seed in SEEDS[kind]]
    for _ in range(count):
        files = dict(chance.choice(seeds))
        name = chance.choice(list(files))
        files[name] = damaged(files[name], chance)
        try:
            with warnings.catch_warnings(action="error"):
                assert pkac.read_mesh(saved(tmp_path, files)).measure > 0
        except pkac.InputError as error:
            refusals.append(str(error))
    assert count / 5 < len(refusals)
    assert all(re.fullmatch("cannot read .{,600}", text) for text in refusals)
    if kind not in ("exodus", "med"):  # Those pass on what netCDF's or HDF5's library says.
        assert not [text for text in refusals if "in a form that pkac does not know" in text]
    assert capfd.readouterr() == ("", "")
