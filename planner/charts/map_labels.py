"""Names on an exported map."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.transforms import Bbox, offset_copy

from planner.charts.themes import Theme


class MapLabels(Artist):
    """Leaves out each name that would cross the map's edge or an earlier name.

    That is decided as it is drawn, since only then is the size of the map known.
    """

    def __init__(self, axes: Axes, theme: Theme) -> None:
        super().__init__()
        self._map, self._halo = axes, [withStroke(linewidth=2.2, foreground=theme.paper)]
        self._paper = theme.paper
        self._choices: list[list[Text]] = []
        self._reserved: list[Artist] = []
        self.set_zorder(6)
        self.set_in_layout(False)
        axes.add_artist(self)

    def keep_clear(self, artist: Artist) -> None:
        self._reserved.append(artist)

    def add(
        self,
        text: str,
        x: float,
        y: float,
        shifts: Sequence[tuple[float, float]] = ((0, 0),),
        **look: Any,
    ) -> None:
        """At the first of the `shifts`, in points right and up, where it fits."""
        figure: Any = self._map.figure
        choices = []
        for right, up in shifts:
            label = Text(x, y, text, ha="center", va="center", **look)
            label.set_figure(figure)
            label.set_transform(offset_copy(self._map.transData, figure, right, up, units="points"))
            choices.append(label)
        self._choices.append(choices)

    def draw(self, renderer: RendererBase) -> None:
        frame = self._map.bbox
        taken: list[Bbox] = [artist.get_window_extent(renderer) for artist in self._reserved]
        for choices in self._choices:
            for label in choices:
                box = label.get_window_extent(renderer).padded(renderer.points_to_pixels(1.0))  # type: ignore[arg-type]
                inside = frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1)
                if inside and not box.count_overlaps(taken):
                    taken.append(box)
                    # The halo is drawn apart, so that the name stays text that can be searched.
                    for effects, colour in ((self._halo, self._paper), ([], label.get_color())):
                        label.set(path_effects=effects, color=colour)
                        label.draw(renderer)
                    break
