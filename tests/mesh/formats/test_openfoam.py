import gzip

import numpy as np
import pytest

import pkac
from pkac import InputError
from tests.mesh.formats.texts import VOLUMES, foam_case, saved
from tests.mesh.samples import measures
from tests.mesh.test_read import SAVED

CASES = {
    "binary": foam_case(binary=True),
    "compressed": {f"{name}.gz": gzip.compress(data) for name, data in foam_case().items()},
    **{
        way: {name: SAVED[way](data.decode()) for name, data in foam_case().items()}
        for way in ("clean", "windows", "utf-16", "padded")
    },
}


@pytest.mark.parametrize("name", CASES)
def test_cells_patches_and_zones(tmp_path, name):
    saved(tmp_path, CASES[name] | {"case.foam": ""})
    for path in (tmp_path, tmp_path / "case.foam", tmp_path / "constant" / "polyMesh"):
        mesh = pkac.read_mesh(path)
        assert np.bincount(mesh.source_cells, mesh.volumes) == pytest.approx(VOLUMES)
        tags = measures(mesh, "tags")
        assert (tags["floor"], tags["wall"], tags["ground"]) == (1.5, 1.5, 1.5)
        facets = len(mesh.tag("floor").facets) + len(mesh.tag("rest").facets)
        assert facets == len(mesh.tag("boundary").facets)
        assert measures(mesh, "regions") == {"roof": 0.5}


@pytest.mark.parametrize(
    ("kind", "remark"), [("cyclicAMI", "periodicity is not"), ("empty", "leave u free on floor")]
)
def test_remarks(tmp_path, kind, remark):
    saved(tmp_path, foam_case(kind=kind))
    assert remark in pkac.read_mesh(tmp_path).labels.remarks[0]


def changed(old, new):
    return {name: data.replace(old, new) for name, data in foam_case().items()}


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (foam_case(kind="processor"), "one part of a partitioned mesh"),
        (changed(b"4(0 3 2 1)", b"5(0 3 2 1 8)"), "polyhedra"),
        (changed(b"4(0 3 2 1)", b"3(0 3 2)"), "polyhedra"),
        (changed(b"2 (floor", b'\n#codeStream {code "";}\n2 (floor'), "has directives"),
        (changed(b"nFaces 12", b"nFaces 13"), "rest does not belong"),
        ({"system/controlDict": ""}, "as with blockMesh"),
        ({"processor0/a": ""}, "reconstructParMesh"),
        ({"constant/air/polyMesh/faces": ""}, "several regions"),
    ],
)
def test_refusals(tmp_path, files, cause):
    saved(tmp_path, files)
    with pytest.raises(InputError, match=cause):
        pkac.read_mesh(tmp_path)
