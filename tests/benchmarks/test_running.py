import pytest

from benchmarks.support.running import run_parts, run_script
from fixedpoint.errors import ParameterError
from host.errors import DeviceError


@pytest.mark.parametrize("status", [None, 0, 1])
def test_a_script_exits_with_what_main_returns(status):
    with pytest.raises(SystemExit) as caught:
        run_script(lambda: status)
    assert caught.value.code == status


def test_an_error_is_one_line_with_its_own_status(capsys):
    def main():
        raise DeviceError("no answer")

    with pytest.raises(SystemExit) as caught:
        run_script(main)
    assert (caught.value.code, *capsys.readouterr()) == (3, "", "error: no answer\n")


def test_parts_run_as_asked_and_an_unknown_name_stops_all(capsys):
    def one():
        print(1)

    def two():
        print(2)

    run_parts([one, two], [])
    run_parts([one, two], ["two"])
    with pytest.raises(ParameterError, match="no part 'three'; choose from one, two"):
        run_parts([one, two], ["one", "three"])
    assert capsys.readouterr().out.split() == ["1", "2", "2"]
