"""A map for export and for the report."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path

from planner.arrays import Array
from planner.charts.map_labels import MapLabels
from planner.charts.themes import ON_FIELD, Theme
from planner.geometry.geography import Geography
from planner.maps import towns
from planner.maps.framing import home_view
from planner.maps.land import land_in
from planner.maps.mercator import View, to_world
from planner.maps.outlines import area_rings, graticule, region_outlines
from planner.maps.scales import HOLE_COLOUR, HOLE_LABEL, Scale
from planner.maps.shown_layer import ShownLayer
from planner.model.scenario import Scenario
from planner.model.units import distance

MAP_INCHES = (9.0, 6.6)
# Towns and the land's detail are chosen as for a window of this width.
_SCREEN_PIXELS = 900
_MOST_REGION_NAMES = 300
# Beyond this, sites are specks without an outline, all of one size.
MOST_DISCS = 1500
_ROUND_A_RING = [
    (away * right, away * up)
    for away in (11, 17, 23)
    for right, up in ((0, 1), (1, 0), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
]


@dataclass(frozen=True, eq=False)
class MapFigure:
    """Without a `view`, the whole network is shown. The `numbered` sites are ringed."""

    scenario: Scenario
    layer: ShownLayer
    title: str
    view: View | None = None
    all_regions: bool = False
    numbered: Sequence[int] = ()
    dot_scale: float = 1

    def paint(self, figure: Figure, theme: Theme) -> None:
        main, key = figure.subplots(2, height_ratios=[14, 1])
        self.draw(main, key, theme)

    def draw(
        self, axes: Axes, key: Axes | None, theme: Theme, pixels: tuple[int, int] = (1280, 800)
    ) -> None:
        """A map without a `key` relies on another for its legend and its credits."""
        view = self.view or home_view(self.scenario, *pixels)
        axes.set(xlim=(0, view.width), ylim=(view.height, 0), aspect="equal", title=self.title)
        axes.spines[:].set_visible(True)
        sides = (axes.xaxis, axes.yaxis), graticule(view), (view.width, view.height)
        for axis, every, length in zip(*sides, strict=True):
            # A label near a corner would stick out beyond the map.
            edge = view.width / 25
            lines = [(at, text) for at, text in every if edge < at < length - edge]
            axis.set_ticks([at for at, _ in lines], [text for _, text in lines], fontsize=7)
        axes.tick_params(axis="y", labelrotation=90)
        for label in axes.get_yticklabels():
            label.set_verticalalignment("center")
        axes.grid(linewidth=0.5)
        axes.set_axisbelow(True)
        _land(axes, view, theme, under_field=self.layer.field is not None)
        if (image := self.layer.picture(view)) is not None:
            axes.imshow(image, extent=(0, view.width, view.height, 0), alpha=0.88, zorder=1)
        labels = MapLabels(axes, theme)
        _scale_bar(axes, view, theme, labels)
        discs = self._sites(axes, view, theme, labels)
        self._places(axes, view, theme, labels)
        if key:
            credit = " · ".join(filter(None, [self.scenario.sites.credit, towns.CREDIT]))
            axes.set_xlabel(credit, fontsize=7, loc="right", color=theme.faint)
            _key(key, self.layer.scale, theme, remarks=discs)

    def _sites(self, axes: Axes, view: View, theme: Theme, labels: MapLabels) -> bool:
        """Tells whether they are few enough to be discs."""
        layer, sites = self.layer, self.scenario.sites
        shown = view.to_pixels(
            to_world(sites.lon, sites.lat, Geography.of(self.scenario).ground.lon)
        )
        visible = ((shown > -10) & (shown < [view.width + 10, view.height + 10])).all(axis=1)
        off, blank, order = sites.values("off"), np.isnan(layer.at_sites), layer.order
        order = order[(visible & ~off)[order]]
        size = float(np.clip(6000 / max(len(order), 1), 0.8, 16 if layer.field else 50))
        size *= self.dot_scale
        discs = len(order) < MOST_DISCS
        colours = (layer.scale.colours(layer.at_sites) if discs else layer.speck_colours) / 255
        colours[blank] = to_rgba(theme.paper if discs else theme.faint)
        areas = np.where(blank, min(size, 9), size)
        if layer.areas and discs:
            areas, rings = (1.5 * size * relative for relative in layer.areas)
            look = {"facecolors": "none", "edgecolors": theme.ink, "linestyles": ":"}
            axes.scatter(*shown[order].T, s=rings[order], linewidths=0.6, zorder=3.5, **look)  # type: ignore[arg-type, misc]
        axes.scatter(
            shown[order, 0],
            shown[order, 1],
            s=areas[order],
            c=colours[order],
            edgecolors=np.where(blank[order], theme.faint, theme.ink).tolist() or None,
            zorder=3,
            linewidths=0.4 * self.dot_scale**0.5 if discs else 0,
            rasterized=len(order) > 3000,
        )
        axes.scatter(
            shown[off, 0], shown[off, 1], s=20, c=theme.ink, marker="x", linewidths=1, zorder=4
        )
        places = shown[list(self.numbered)].tolist()
        for x, y in places:
            (ring,) = axes.plot(x, y, "o", ms=8, mfc="none", mec=theme.ink, mew=1.1, zorder=5)
            labels.keep_clear(ring)
        for number, (x, y) in enumerate(places, 1):
            labels.add(
                str(number), x, y, _ROUND_A_RING, size=8.5, weight="bold", color=theme.accent
            )
        return discs

    def _places(self, axes: Axes, view: View, theme: Theme, labels: MapLabels) -> None:
        rings, regions = region_outlines(self.scenario, self.all_regions)
        for lines, style, width in ((rings, "-", 0.4), (area_rings(self.scenario), "--", 0.8)):
            _lines(axes, [view.to_pixels(ring) for ring in lines], theme.ink, style, width, 0.6, 2)

        def name_towns() -> None:
            shifts = [(0, 0), (0, 8), (0, -8)][towns.names_stand_aside(view) :]
            for town in towns.towns_in(
                view.resampled(_SCREEN_PIXELS / max(view.width, _SCREEN_PIXELS))
            ):
                x, y = view.to_pixels(np.array([town.x, town.y]))
                weight = "bold" if town.people >= towns.CITY_PEOPLE else "normal"
                labels.add(town.name[:32], x, y, shifts, fontsize=7, fontweight=weight)

        def name_regions() -> None:
            for region in regions[:_MOST_REGION_NAMES]:
                if region.room * view.scale > view.width / 300 * len(region.text):
                    x, y = view.to_pixels(region.xy)
                    labels.add(region.text[:40], x, y, fontsize=5.5, fontstyle="italic")

        # Where the sites alone tell the story, the regions' names would only hide them.
        if self.layer.field is None:
            regions = []
        # On a map of the regions, their names come first.
        for name in (name_regions, name_towns) if self.all_regions else (name_towns, name_regions):
            name()


def _lines(
    axes: Axes, lines: list[Array], colour: str, style: str, width: float, alpha: float, z: float
) -> None:
    drawn = LineCollection(
        lines, colors=colour, linestyles=style, linewidths=width, alpha=alpha, zorder=z
    )
    axes.add_collection(drawn, autolim=False)


def _land(axes: Axes, view: View, theme: Theme, under_field: bool) -> None:
    axes.set_facecolor(theme.land)
    land = land_in(view)
    if not land.opacity:
        return
    sea = Rectangle((0, 0), view.width, view.height, color=theme.water, alpha=land.opacity, lw=0)
    axes.add_artist(sea).set_zorder(0.1)
    for shore, is_land in zip(land.shores, land.dry, strict=True):
        patch = PathPatch(Path(shore), color=theme.land, lw=0, zorder=0.2)
        if not is_land:
            patch.set(color=theme.water, alpha=land.opacity)
        axes.add_artist(patch).set_in_layout(False)
    _lines(axes, land.rivers, theme.water, "-", 0.6, land.opacity, 0.3)
    shores, borders = (ON_FIELD, ON_FIELD) if under_field else (theme.shore, theme.faint)
    _lines(axes, land.shores, shores, "-", 0.35, 0.6 * land.opacity, 1.5)
    _lines(axes, land.borders, borders, "-.", 0.55, 0.7 * land.opacity, 1.5)


def _scale_bar(axes: Axes, view: View, theme: Theme, labels: MapLabels) -> None:
    metres, length = view.scale_bar(view.width / 6)
    right, bottom = view.width * 0.98, view.height * 0.97
    (bar,) = axes.plot(
        [right - length, right], [bottom] * 2, color=theme.ink, solid_capstyle="butt", zorder=5
    )
    labels.keep_clear(bar)
    labels.add(distance(metres), right - length / 2, bottom, [(0, 7)], fontsize=8)


def _key(axes: Axes, scale: Scale, theme: Theme, remarks: bool) -> None:
    axes.set_axis_off()
    title, *more = scale.title.split("\n")
    colours = dict(scale.classes) | ({HOLE_LABEL: HOLE_COLOUR} if scale.holes else {})
    entries: dict[str, Patch | Line2D] = {text: Patch(color=c) for text, c in colours.items()}
    if scale.blank:
        entries[scale.blank] = Line2D([], [], ls="", marker="o", ms=4, mfc="white", mec=theme.faint)
    entries |= {remark: Patch(visible=False) for remark in more if remarks}
    if entries:
        axes.legend(
            entries.values(),
            entries.keys(),
            loc="center right",
            ncols=3 if scale.classes else 1,
            fontsize=7.5,
            columnspacing=1,
            handlelength=1.2,
        )
    if scale.classes:
        axes.text(0, 0.5, title, va="center", fontsize=8)
        return
    ramp = axes.inset_axes((0.04, 0.35, 0.42, 0.3))
    ramp.imshow(scale.ramp()[None], aspect="auto", extent=(0, 1, 0, 1))
    ramp.set_xticks(
        [at for at, _ in scale.ticks()], [text for _, text in scale.ticks()], fontsize=8
    )
    ramp.set_yticks([])
    ramp.spines[:].set_visible(False)
    ramp.set_title(title, fontsize=8, fontweight="normal", pad=3)
