import pytest

from planner import Bytes, InputError
from planner.model import parameters as p
from planner.model.parameters.typed_numbers import Ambiguous


@pytest.mark.parametrize(
    ("parameter", "text", "value"),
    [
        (p.RADIUS, "1 km", 1000),
        (p.RADIUS, "1.500 km", 1500),
        (p.RADIUS, "1,5km", 1500),
        (p.RADIUS, "1,500 m", 1500),
        (p.RADIUS, "1 500", 1500),
        (p.RADIUS, "1.500,5", 1500.5),
        (p.RADIUS, "1e3", 1000),
        (p.TRAFFIC, "40 Gbps", 40),
        (p.TRAFFIC, "500 Mbit/s", 0.5),
        (p.TARGET_MISS, "80 %", 0.8),
        (p.TARGET_MISS, ".3", 0.3),
        (p.FILES, "50k", 50_000),
        (p.FILES, "50,000", 50_000),
        (p.FILES, "1.500", 1500),
        (p.FILES, "1.000.000", 1_000_000),
        (p.ZIPF, "1,250", 1.25),
        (p.ZIPF, "0.800", 0.8),
        (p.REQUESTS, "2M", 2_000_000),
        (p.CAPACITY, "2k", 2000),
        (p.CAPACITY, "2 TB", Bytes(2 * 10**12)),
    ],
)
def test_numbers_are_read_as_people_type_them(parameter, text, value):
    found = parameter.parse(text)
    assert (found, isinstance(found, Bytes)) == (value, isinstance(value, Bytes))
    assert parameter.parse(parameter.show(found)) == value


@pytest.mark.parametrize(
    ("parameter", "text", "readings"),
    [(p.FILES, "50.000", [50, 50_000]), (p.RADIUS, "1.500", [1.5, 1500])],
)
def test_a_point_that_may_group_thousands_is_asked_about(parameter, text, readings):
    with pytest.raises(Ambiguous) as doubt:
        parameter.parse(text)
    assert doubt.value.readings == readings


@pytest.mark.parametrize(
    ("parameter", "text"),
    [(p.RADIUS, "3 miles"), (p.TRAFFIC, "5 GB/s"), (p.FILES, "nan"), (p.CAPACITY, "500G")],
)
def test_anything_else_is_refused_by_name(parameter, text):
    with pytest.raises(InputError, match=parameter.flag):
        parameter.parse(text)
