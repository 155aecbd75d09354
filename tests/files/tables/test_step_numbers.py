import pytest

from htga_ray.errors import InputError
from htga_ray.files.source import read


def read_steps(tmp_path, first, second):
    path = tmp_path / "shop.csv"
    rows = f"job,operation,machine,duration\nA,{second},Mill,3\nA,{first},Saw,2\n"
    path.write_text(rows, encoding="utf-8")
    return read(path)


def test_full_width_digits_number_a_step(tmp_path):
    instance = read_steps(tmp_path, "\uff11", "2")
    assert instance.option_duration.tolist() == [2, 3]


@pytest.mark.parametrize("step", ["\u0661", "9" * 50])
def test_other_digits_are_refused_with_their_line(tmp_path, step):
    with pytest.raises(InputError, match=r"line 3: the operation .* is not a whole number"):
        read_steps(tmp_path, step, "2")
