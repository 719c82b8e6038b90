import numpy as np

from algorithms.stream import fill, open_stream, uniform
from tests.algorithms.harness import splitmix, uniforms


def test_is_splitmix64():
    words = np.empty(3, np.uint64)
    fill(words, open_stream(0))
    assert words.tolist() == splitmix(0, 3)
    assert words[0] == 0xE220A8397B1DCDAF


def test_draws_go_on_where_a_fill_ended():
    stream = open_stream(2**63 - 1)
    fill(np.empty(4, np.uint64), stream)
    assert [uniform(stream), uniform(stream)] == uniforms(2**63 - 1, 6)[4:].tolist()
