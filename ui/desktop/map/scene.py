"""What the map draws. All but `Network` is made off the GUI thread."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QPolygonF

from planner.arrays import Array
from planner.charts.themes import Theme
from planner.geometry.geography import Geography
from planner.maps.layers import ShownLayer
from planner.maps.mercator import View, metres_per_unit, to_world
from planner.maps.outlines import Label, area_rings, region_outlines
from planner.model.scenario import Scenario
from planner.runtime.progress import stop_if_cancelled

_MOST_PIXELS = 2_200_000


@dataclass(frozen=True, eq=False)
class Network:
    """The sites in world units."""

    scenario: Scenario

    @cached_property
    def centre_lon(self) -> float:
        return Geography.of(self.scenario).ground.lon

    @cached_property
    def xy(self) -> Array:
        return to_world(self.scenario.sites.lon, self.scenario.sites.lat, self.centre_lon)

    def radii(self, sites: Array) -> Array:
        world: Array = self.scenario.radii_m[sites] / metres_per_unit(
            self.scenario.sites.lat[sites]
        )
        return world


@dataclass(frozen=True, eq=False)
class Scene:
    """A layer with its outlines. `order` lists the sites so that the notable ones are drawn
    last."""

    scenario: Scenario
    layer: ShownLayer
    colours: Array
    order: Array
    regions: Array
    area: Array
    labels: list[Label]

    @classmethod
    def of(cls, scenario: Scenario, layer: ShownLayer, all_regions: bool) -> Self:
        red, green, blue, opacity = layer.scale.colours(layer.at_sites).astype(np.uint32).T
        rings, labels = region_outlines(scenario, all_regions)
        lines = [
            np.array([shapely.LineString(r) for r in part], object)
            for part in (rings, area_rings(scenario))
        ]
        return cls(
            scenario,
            layer,
            opacity << 24 | red << 16 | green << 8 | blue,
            layer.order,
            lines[0],
            lines[1],
            labels,
        )


@dataclass(frozen=True, eq=False)
class Picture:
    view: View
    image: QImage


def picture_of(scene: Scene, view: View, sharpness: float, theme: Theme) -> Picture:
    """The field and the outlines, for somewhat more than the view so that a small pan has no
    gap."""
    wide = replace(view, width=int(view.width * 1.2), height=int(view.height * 1.2))
    drawn = _resampled(
        wide, min(max(sharpness, 1), (_MOST_PIXELS / wide.width / wide.height) ** 0.5)
    )
    image = QImage(drawn.width, drawn.height, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    sampled = _resampled(drawn, 0.3 if scene.layer.smooth else min(sharpness, 1))
    rgba = scene.layer.picture(sampled)
    with QPainter(image) as painter:
        painter.setRenderHints(
            QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
        )
        if rgba is not None:
            field = QImage(rgba.data, sampled.width, sampled.height, QImage.Format.Format_RGBA8888)
            painter.drawImage(image.rect(), field)
        ink = QColor(theme.faint if theme.dark or rgba is None else theme.ink)
        ink.setAlpha(190)
        for lines, style in (
            (scene.regions, Qt.PenStyle.SolidLine),
            (scene.area, Qt.PenStyle.DashLine),
        ):
            painter.setPen(QPen(ink, 1, style))
            visible = shapely.simplify(
                shapely.clip_by_rect(lines, *drawn.bounds), 0.3 / drawn.scale
            )
            for line in shapely.get_parts(visible):
                stop_if_cancelled()
                painter.drawPolyline(polygon_of(drawn.to_pixels(shapely.get_coordinates(line))))
    return Picture(drawn, image)


def _resampled(view: View, factor: float) -> View:
    width, height = max(round(view.width * factor), 1), max(round(view.height * factor), 1)
    return replace(view, scale=view.scale * width / view.width, width=width, height=height)


def polygon_of(pixels: Array) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in pixels.tolist()])
