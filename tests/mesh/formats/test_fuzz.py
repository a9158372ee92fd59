"""Whatever is done to a file, reading it gives a mesh or one clear refusal."""

import random
import re

import pytest

import pkac
from tests.mesh.formats import test_containers as containers
from tests.mesh.formats.texts import PLATES, foam_case, saved

WORDS = [b"", b"0", b"-1", b"1", b"3", b"7", b"0.5", b"1e999", b"nan", b"9" * 11, b"9" * 30, b"\n"]
WORDS += [b"x", b",", b"*", b"(", b")", b"=", b"\xff", b"\0"]
SAMPLES = {name: lambda _, files=files: files for name, (files, _, _) in PLATES.items()} | {
    "openfoam": lambda _: {"a.foam": b"", **foam_case()},
    "binary openfoam": lambda _: {"a.foam": b"", **foam_case(binary=True)},
    "exodus": lambda folder: {"a.e": containers.solids(folder / "a.e").read_bytes()},
    "med": lambda folder: {"a.med": containers.med(folder).read_bytes()},
}


def damaged(data, chance):
    pattern = chance.choice([rb"([\w.]+)", rb"(.*\n)", rb"(?s)(.{4})"])
    parts = [part for part in re.split(pattern, data) if part] or [b""]
    at = chance.randrange(len(parts))
    word = chance.choice(WORDS)
    parts[at] = chance.choice(
        [word, word.ljust(len(parts[at]), b"\0" if b"\0" in data else b" "), chance.choice(parts)]
    )
    return b"".join(parts[: at if chance.random() < 0.1 else None])


@pytest.mark.parametrize("count", [40, pytest.param(3000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", SAMPLES)
def test_damage_is_refused_cleanly(tmp_path, capfd, name, count):
    files = SAMPLES[name](tmp_path).items()
    files = {file: data.encode() if isinstance(data, str) else data for file, data in files}
    chance, refusals = random.Random(name), []
    for _ in range(count):
        changed = dict(files)
        for file in chance.choices(list(files), k=chance.randint(1, 3)):
            changed[file] = damaged(changed[file], chance)
        try:
            assert pkac.read_mesh(saved(tmp_path, changed)).measure > 0
        except pkac.InputError as error:
            refusals.append(str(error))
    assert len(refusals) > count / 4
    assert all(re.fullmatch("cannot read .{,600}", text) for text in refusals)
    assert capfd.readouterr() == ("", "")
