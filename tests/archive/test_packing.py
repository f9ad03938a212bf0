import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import twodss
from twodss._archive import _packing, _values


@given(st.lists(st.integers(0, 69_999)))
def test_any_indices_survive_packing(indices):
    packed = _packing.pack(np.array(indices, dtype=np.int32), 70_000)
    assert _packing.unpack(packed, 70_000).tolist() == indices


def test_a_long_run_is_saved_smaller_and_loads_whole(easy, quick, tmp_path, monkeypatch):
    analysis = quick(n_replicates=100).fit(easy.X, easy.y)
    plain, packed = tmp_path / "plain.twodss", tmp_path / "packed.twodss"
    analysis.save(plain, include_data=False)
    monkeypatch.setattr(_values, "PACKED_FROM", 0)
    analysis.save(packed, include_data=False)
    assert packed.stat().st_size < 0.8 * plain.stat().st_size
    np.testing.assert_array_equal(twodss.load(packed).path_.indices, analysis.path_.indices)
