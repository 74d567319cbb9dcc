import pytest

from planner import (
    InputError,
    Scenario,
    read_log,
    simulate,
)
from tests.networks import sites_at


@pytest.fixture
def file(tmp_path):
    def file(text, name="input.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return file


@pytest.mark.parametrize("by_position", [False, True])
def test_a_log_is_replayed_where_it_was_asked(file, by_position):
    sites = sites_at([(0, 0), (5000, 0)])
    places = (
        [f"{x},{y}" for x, y in zip(sites.lon, sites.lat, strict=True)]
        if by_position
        else ["s0", "s1"]
    )
    rows = [
        f"{name},{places[site]}\n" for site, name in [(0, "a"), (1, "b"), (1, "c"), (0, "a")] * 500
    ]
    log = read_log(file(("file,lon,lat\n" if by_position else "file,site\n") + "".join(rows)))
    run = simulate(Scenario(sites, catalogue=log.catalogue, capacity=1), log=log, warmup=0)
    assert (run.hits.tolist(), run.fetches.tolist()) == ([999, 0], [1, 1000])


def test_a_log_is_put_in_order_and_one_from_elsewhere_says_so(file):
    log = read_log(file("time,file,site\n" + "5,a,far\n4,b,far\n" * 100))
    assert next(log.rows()).times.tolist() == [4] * 100 + [5] * 100
    with pytest.raises(InputError, match="not in the network: far"):
        simulate(Scenario(sites_at([(0, 0)])), log=log)
