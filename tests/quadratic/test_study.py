"""The study of both orders, at its quick size."""

import pytest

from studies import orders


@pytest.mark.slow
def test_order_2_narrows_the_bracket_faster(tmp_path):
    found = orders.STUDY.run(tmp_path, quick=True)
    linear, quadratic = found["Orders: slopes against the unknowns"]
    assert linear["width"] == pytest.approx(-1, abs=0.2)
    assert quadratic["width"] < -1.4
    assert max(linear["error of u"], quadratic["error of u"]) < -0.7
    assert all(row["width"] < row["adapt"] for row in found["Orders: runs"])
