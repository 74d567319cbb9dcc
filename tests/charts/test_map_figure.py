from dataclasses import replace
from itertools import combinations

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.text import Text
from pypdf import PdfReader

from planner.charts.map_figure import MAP_INCHES, MapFigure
from planner.charts.style import picture, save_figure
from planner.charts.themes import LIGHT
from planner.maps.framing import home_view
from planner.maps.mercator import to_world
from planner.maps.scales import Scale
from planner.maps.shown_layer import ShownLayer
from tests.networks import sites_at, town


def round_marseille():
    crowd = [(300 * k, 0) for k in range(4)]
    sites = sites_at([*crowd, (-90_000, 70_000), (90_000, -60_000)], centre=(5.4, 43.3))
    scenario = replace(town(), sites=replace(sites, credit="Sites: the regulator"))
    scale = Scale("Load", high=4, label="{:.0f}".format).showing(np.arange(6.0))
    return MapFigure(scenario, ShownLayer(scale, np.arange(6.0)), "Provence", numbered=range(4))


def test_an_exported_map_names_towns_and_credits_its_data(tmp_path):
    save_figure(round_marseille().paint, tmp_path / "map.pdf", MAP_INCHES)
    text = PdfReader(tmp_path / "map.pdf").pages[0].extract_text()
    for words in ("Toulon", "Avignon", "≥ 4", "Sites: the regulator · Map: GSHHG, GeoNames"):
        assert words in text


def test_the_sea_is_blue_and_no_name_touches_another_or_the_edge(monkeypatch):
    figure, maps, boxes, draw = round_marseille(), [], {}, Text.draw

    def paint(page, theme):
        figure.paint(page, theme)
        maps.append(page.axes[0])

    def watch(text, renderer):
        if text.get_path_effects():
            boxes[text.get_text()] = text.get_window_extent(renderer)
        draw(text, renderer)

    monkeypatch.setattr(Text, "draw", watch)
    image = picture(paint, 500, 380, 1, LIGHT)
    assert {"1", "2", "3", "4", "Toulon"} <= set(boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes.values(), 2))
    assert all(maps[0].bbox.contains(*xy) for box in boxes.values() for xy in box.corners())

    view = home_view(figure.scenario, 1280, 800)
    for lon, lat, colour in ((4.7, 42.9, LIGHT.water), (6.3, 43.62, LIGHT.land)):
        place = view.to_pixels(to_world(np.array([lon]), np.array([lat]), 5))
        x, y = maps[0].transData.transform(place)[0].astype(int)
        around = image[len(image) - y - 4 : len(image) - y + 4, x - 4 : x + 4].reshape(-1, 4)
        assert to_hex(np.median(around, axis=0) / 255) == colour
