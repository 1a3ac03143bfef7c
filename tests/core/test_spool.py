import os

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from multicomp.core.errors import InputError
from multicomp.core.spool import Spool

ROWS = np.random.default_rng(0).random((7, 2, 5), np.float32)


@pytest.mark.parametrize("held", [False, True])
def test_rows_come_back_as_they_were_appended(tmp_path, held):
    ROWS.tofile(tmp_path / "rows")
    spool = Spool((2, 5), holding=str(tmp_path / "rows") if held else "")
    spool.append(ROWS[:3])
    spool.append(ROWS[3:6])
    assert_array_equal(spool.read(2, 3), ROWS[2:5])
    assert_array_equal(np.concatenate([rows for _, rows in spool.chunks()]), ROWS[:6])


def test_a_file_that_is_cut_short_meanwhile_is_an_error(tmp_path):
    ROWS.tofile(tmp_path / "rows")
    spool = Spool((2, 5), holding=str(tmp_path / "rows"))
    spool.append(ROWS)
    os.truncate(tmp_path / "rows", 100)
    with pytest.raises(InputError, match="cut short"):
        spool.read(1, 3)
