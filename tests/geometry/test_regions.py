import numpy as np
import pytest
import shapely

from planner.errors import InputError
from planner.geometry.density import Density
from planner.geometry.geography import Geography, enclosed_area
from planner.geometry.layouts import generate_districts, generate_sites
from planner.geometry.regions import regions_of
from planner.model.scenario import Scenario
from tests.networks import sites_at


def density(sites):
    return Density(sites, enclosed_area(sites, None))


@pytest.fixture(scope="module")
def city_and_farmland():
    rng = np.random.default_rng(0)
    return sites_at([*rng.uniform(-1000, 1000, (800, 2)), *rng.uniform(-20e3, 20e3, (800, 2))])


def test_the_estimate_is_unbiased_up_to_the_edge():
    sites = sites_at(np.random.default_rng(0).uniform(-5000, 5000, (20_000, 2)))
    along = np.linspace(-4800, 4800, 400)
    for north in (0, 4950):
        line = np.column_stack([along, np.full(400, north)])
        found = density(sites).at(np.vstack([line, line[:, ::-1], -line]))
        assert found.mean() == pytest.approx(200, rel=0.07)


def test_city_and_farmland_each_get_their_own_density(city_and_farmland):
    rng = np.random.default_rng(1)
    estimate = density(city_and_farmland)
    assert estimate.at(rng.uniform(-600, 600, (300, 2))).mean() == pytest.approx(200, rel=0.2)
    assert estimate.at(rng.uniform(6e3, 18e3, (300, 2))).mean() == pytest.approx(0.5, rel=0.2)


def test_bands_tile_the_area_and_hold_their_sites(city_and_farmland):
    scenario = Scenario(city_and_farmland)
    regions = regions_of(scenario)
    shapes = regions.outlines.shapes
    assert 2 <= len(shapes) <= 6
    assert shapely.area(shapes).sum() == pytest.approx(Geography.of(scenario).study_area.area)
    xy = Geography.of(scenario).ground.to_plane(city_and_farmland.lon, city_and_farmland.lat)
    assert shapely.dwithin(shapes[regions.of_site], shapely.points(xy), 0.01).all()
    densities = regions.densities_per_km2(regions.inside)
    assert densities[0] > 150
    assert densities[-1] < 0.7


@pytest.mark.parametrize("seed", range(5))
def test_an_even_layout_is_one_region(seed):
    regions = regions_of(Scenario(generate_sites(50, 4000, 4000, seed=seed)))
    assert regions.outlines.names == ["Whole network"]


def test_the_users_polygons_become_regions():
    sites = generate_sites(20, 3000, 3000, layout="roads")
    districts = generate_districts(sites)
    regions = regions_of(Scenario(sites, regions=districts))
    assert shapely.intersects_xy(districts.shapes[regions.of_site], sites.lon, sites.lat).all()


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ("poisson", "about as scattered"),
        ("clustered", "more clustered"),
        ("roads", "more clustered"),
        ("hex", "more regular"),
    ],
)
def test_the_pattern_is_named(layout, words):
    sites = generate_sites(30, 4000, 3000, layout=layout)
    assert len(sites) == pytest.approx(360, abs=60)
    assert words in density(sites).pattern()


def test_absurd_layouts_are_refused():
    with pytest.raises(InputError, match="10,000,000,000 sites"):
        generate_sites(1e6, 1e5, 1e5)
