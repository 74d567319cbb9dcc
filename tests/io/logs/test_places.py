import pytest

from planner import InputError, Scenario, read_log, simulate
from tests.io.logs.reading import column, ids
from tests.networks import sites_at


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


def test_a_row_without_a_valid_position_is_skipped_and_counted(file):
    text = 'file,lat,lon\na,52.5,13.25\nb,,\nc,0,0\nd,52.5,999\ne,"52,25",13°30′E\na,52.5,13.25\n'
    log = read_log(file(text))
    assert (ids(log), log.skipped) == (["a", "e", "a"], {"no valid position": 3})
    assert (column(log, "lon"), column(log, "lat")) == ([13.25, 13.5, 13.25], [52.5, 52.25, 52.5])
    assert read_log(file(text), position_columns="none").requests == 6


def test_positions_may_be_shapes_or_be_named(file):
    point = '{"type":"Feature","properties":{"file":"a"},"geometry":'
    point += '{"type":"Point","coordinates":[3,4]}}'
    layer = file(f'{{"type":"FeatureCollection","features":[{point},{point}]}}', "log.geojson")
    named = file("file,u,v,site\na,4,3,s\na,4,3,s\n")
    for log in (read_log(layer), read_log(named, position_columns="v,u")):
        assert (column(log, "lon"), column(log, "lat")) == ([3, 3], [4, 4])


def test_requests_far_from_every_site_are_pointed_out(file):
    scenario = Scenario(sites_at([(0, 0)], centre=(13.3, 52.5)))
    near, far = (read_log(file("file,lon,lat\n" + f"a,13.3,{y}\n" * 99)) for y in (52.5, 53.5))
    assert "far from" not in str(simulate(scenario, log=near, warmup=0).warnings)
    assert "far from every site, typically 111" in simulate(scenario, log=far, warmup=0).warnings[0]
