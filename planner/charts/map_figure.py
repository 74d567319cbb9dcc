"""A map for export and for the report."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from planner.charts.themes import Theme
from planner.geometry.geography import Geography
from planner.maps.layers import ShownLayer
from planner.maps.mercator import View, home_view, to_world
from planner.maps.outlines import area_rings, graticule, region_outlines
from planner.maps.scales import HOLE_COLOUR, HOLE_LABEL, Scale
from planner.model.scenario import Scenario
from planner.model.units import distance

MAP_INCHES = (9.0, 6.6)


@dataclass(frozen=True, eq=False)
class MapFigure:
    """Without a `view`, the whole network is shown."""

    scenario: Scenario
    layer: ShownLayer
    title: str
    view: View | None = None
    all_regions: bool = False

    def paint(self, figure: Figure, theme: Theme) -> None:
        main, key = figure.subplots(2, height_ratios=[14, 1])
        self.draw(main, key, theme)

    def draw(
        self, axes: Axes, key: Axes, theme: Theme, pixels: tuple[int, int] = (1280, 800)
    ) -> None:
        scenario, sites = self.scenario, self.scenario.sites
        xy = to_world(sites.lon, sites.lat, Geography.of(scenario).ground.lon)
        view = self.view or home_view(xy, scenario.radii_m, *pixels)
        axes.set(xlim=(0, view.width), ylim=(view.height, 0), aspect="equal", title=self.title)
        axes.set_facecolor(theme.land)
        axes.spines[:].set_visible(True)
        for axis, lines in zip((axes.xaxis, axes.yaxis), graticule(view), strict=True):
            axis.set_ticks([at for at, _ in lines], [text for _, text in lines], fontsize=7)
        axes.tick_params(axis="y", labelrotation=90)
        axes.grid(linewidth=0.5)
        axes.set_axisbelow(True)
        if (image := self.layer.picture(view)) is not None:
            axes.imshow(image, extent=(0, view.width, view.height, 0), alpha=0.88, zorder=1)
        self._outlines(axes, view, theme)

        colours = self.layer.scale.colours(self.layer.at_sites) / 255
        colours[np.isnan(self.layer.at_sites)] = 1
        size = float(np.clip(6000 / len(sites), 0.8, 16 if image is not None else 50))
        shown, off = view.to_pixels(xy), sites.values("off")
        order = self.layer.order
        order = order[~off[order]]
        axes.scatter(
            shown[order, 0],
            shown[order, 1],
            s=size,
            c=colours[order],
            edgecolors=theme.ink,
            zorder=3,
            linewidths=0.5 * (size > 4),
            rasterized=len(sites) > 3000,
        )
        axes.scatter(
            shown[off, 0], shown[off, 1], s=20, c=theme.ink, marker="x", linewidths=1, zorder=4
        )
        metres, length = view.scale_bar(view.width / 6)
        right, bottom = view.width * 0.98, view.height * 0.97
        axes.plot(
            [right - length, right], [bottom] * 2, color=theme.ink, solid_capstyle="butt", zorder=5
        )
        halo = [withStroke(linewidth=2.5, foreground=theme.land)]
        axes.text(
            right - length / 2,
            bottom - 8,
            distance(metres),
            ha="center",
            va="bottom",
            fontsize=8,
            path_effects=halo,
            zorder=5,
        )
        axes.set_xlabel(sites.credit, fontsize=7, loc="right", color=theme.faint)
        _key(key, self.layer.scale)

    def _outlines(self, axes: Axes, view: View, theme: Theme) -> None:
        rings, labels = region_outlines(self.scenario, self.all_regions)
        for lines, style, width in ((rings, "-", 0.4), (area_rings(self.scenario), "--", 0.8)):
            drawn = [view.to_pixels(ring) for ring in lines]
            axes.add_collection(
                LineCollection(
                    drawn, colors=theme.ink, linestyles=style, linewidths=width, alpha=0.6
                ),
                autolim=False,
            )
        halo = [withStroke(linewidth=2, foreground=theme.paper)]
        for label in labels:
            if label.room * view.scale > view.width / 190 * len(label.text):
                x, y = view.to_pixels(label.xy)
                axes.text(
                    x,
                    y,
                    label.text,
                    fontsize=6,
                    ha="center",
                    va="center",
                    path_effects=halo,
                    clip_on=True,
                    zorder=6,
                )


def _key(axes: Axes, scale: Scale) -> None:
    axes.set_axis_off()
    classes = [*scale.classes, *[(HOLE_LABEL, HOLE_COLOUR)] * scale.holes]
    if classes:
        handles, labels = [Patch(color=c) for _, c in classes], [text for text, _ in classes]
        axes.legend(handles, labels, loc="center right", ncols=min(len(classes), 3), fontsize=8)
    if scale.classes:
        axes.text(0, 0.5, scale.title, va="center", fontsize=8)
        return
    ramp = axes.inset_axes((0.03, 0.35, 0.42, 0.3))
    ramp.imshow(scale.ramp()[None], aspect="auto", extent=(0, 1, 0, 1))
    ramp.set_xticks(
        [at for at, _ in scale.ticks()], [text for _, text in scale.ticks()], fontsize=8
    )
    ramp.set_yticks([])
    ramp.spines[:].set_visible(False)
    ramp.set_title(scale.title, fontsize=8, fontweight="normal", pad=3)
