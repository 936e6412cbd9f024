import numba
from gnuradio.denm.cli.progress import telling_of_compiling


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    first, second = numba.njit(lambda: 1), numba.njit(lambda: 2)
    for expected in (1, 0):
        with telling_of_compiling():
            assert first() + second() == 3
        assert capsys.readouterr().err.count("compiling") == expected
