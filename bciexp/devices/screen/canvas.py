"""Draws scenes into the PsychoPy window.

What is still is painted once into textures and replayed from display lists; all flickering patches are one draw
call. `benchmarks/frames.py` shows what PsychoPy's own stimuli would cost.
"""

import ctypes
from collections import OrderedDict
from collections.abc import Sequence

import numpy as np
from PIL import ImageColor
from pyglet import gl

from bciexp.arrays import Array
from bciexp.stimuli.painting import CHECKS_ACROSS, at_origin, corner_px, size_px, sprite
from bciexp.stimuli.presentation import Light
from bciexp.stimuli.scene import BACKGROUND, Item, Patch, Scene

_TEXTURE_BYTES = 256_000_000


class Flicker:
    """The squares of all lit patches, and their grey in every frame, worked out before the trial."""

    def __init__(self, corners: Array, greys: Array) -> None:
        self.corners = np.ascontiguousarray(corners, np.float32)
        self.greys = greys


class Canvas:
    def __init__(self, size: tuple[int, int], px_per_deg: float, gamma: float) -> None:
        self._size, self._px_per_deg, self._gamma = size, px_per_deg, gamma
        self._textures: OrderedDict[Item, tuple[gl.GLuint, tuple[int, int]]] = OrderedDict()
        self._behind = gl.glGenLists(3)
        self._resting, self._in_front = self._behind + 1, self._behind + 2
        self._patches: list[Patch] = []
        self.stage(())

    def prepare(self, scene: Scene) -> None:
        for item in scene:
            self._texture(item)

    def stage(self, scene: Scene) -> None:
        """Makes this the scene that `draw` draws."""
        self.prepare(scene)
        self._patches = [item for item in scene if isinstance(item, Patch)]
        split = scene.index(self._patches[0]) if self._patches else len(scene)
        self._compile(self._behind, scene[:split])
        self._compile(self._resting, self._patches)
        self._compile(self._in_front, [item for item in scene[split:] if not isinstance(item, Patch)])
        self._forget_old_textures(keep=len(scene))

    def flicker(self, lights: Sequence[Light], times_s: Array) -> Flicker:
        """A patch whose light is not among `lights` is black for as long as the others flicker."""
        by_name = {light.name: light for light in lights}
        corners, columns = [], []
        for patch in self._patches:
            light, across = by_name.get(patch.name), CHECKS_ACROSS if patch.checkerboard else 1
            phases = [light.luminance(times_s, counter) if light else 0 * times_s for counter in (False, True)]
            greys = [np.round(255 * np.clip(phase, 0, 1) ** (1 / self._gamma)).astype(np.uint8) for phase in phases]
            width, height = size_px(patch.area, self._px_per_deg)
            left, top = corner_px(patch.area, (width, height), self._size, self._px_per_deg)
            xs, ys = (
                np.linspace(left, left + width, across + 1).round(),
                np.linspace(top, top + height, across + 1).round(),
            )
            for row, column in np.ndindex(across, across):
                corners += [(xs[column + dx], ys[row + dy]) for dx, dy in ((0, 0), (1, 0), (1, 1), (0, 1))]
                columns.append(greys[(row + column) % 2])
        return Flicker(np.array(corners), np.array(columns, np.uint8).reshape(-1, len(times_s)).T)

    def draw(self, flicker: Flicker | None = None, frame: int = 0) -> None:
        gl.glUseProgram(0)
        gl.glViewport(0, 0, *self._size)
        gl.glMatrixMode(gl.GL_PROJECTION)
        gl.glLoadIdentity()
        gl.glOrtho(0, self._size[0], self._size[1], 0, -1, 1)
        gl.glMatrixMode(gl.GL_MODELVIEW)
        gl.glLoadIdentity()
        gl.glClearColor(*(part / 255 for part in ImageColor.getrgb(BACKGROUND)), 1)
        gl.glClear(gl.GL_COLOR_BUFFER_BIT)
        gl.glCallList(self._behind)
        if flicker is None:
            gl.glCallList(self._resting)
        else:
            self._draw_squares(flicker.corners, np.repeat(flicker.greys[frame], 4 * 3))
        gl.glCallList(self._in_front)

    def _draw_squares(self, corners: Array, colours: Array) -> None:
        gl.glDisable(gl.GL_BLEND)
        gl.glShadeModel(gl.GL_FLAT)
        gl.glEnableClientState(gl.GL_VERTEX_ARRAY)
        gl.glEnableClientState(gl.GL_COLOR_ARRAY)
        gl.glVertexPointer(2, gl.GL_FLOAT, 0, corners.ctypes.data)
        gl.glColorPointer(3, gl.GL_UNSIGNED_BYTE, 0, colours.ctypes.data)
        gl.glDrawArrays(gl.GL_QUADS, 0, len(corners))
        gl.glDisableClientState(gl.GL_COLOR_ARRAY)
        gl.glDisableClientState(gl.GL_VERTEX_ARRAY)

    def _compile(self, display_list: int, items: Sequence[Item]) -> None:
        placed = [(item, *self._texture(item)) for item in items]
        gl.glNewList(display_list, gl.GL_COMPILE)
        gl.glEnable(gl.GL_BLEND)
        gl.glBlendFunc(gl.GL_SRC_ALPHA, gl.GL_ONE_MINUS_SRC_ALPHA)
        gl.glEnable(gl.GL_TEXTURE_2D)
        gl.glTexEnvi(gl.GL_TEXTURE_ENV, gl.GL_TEXTURE_ENV_MODE, gl.GL_REPLACE)
        for item, texture, (width, height) in placed:
            left, top = corner_px(item.area, (width, height), self._size, self._px_per_deg)
            gl.glBindTexture(gl.GL_TEXTURE_2D, texture)
            gl.glBegin(gl.GL_QUADS)
            for across, down in ((0, 0), (1, 0), (1, 1), (0, 1)):
                gl.glTexCoord2f(across, down)
                gl.glVertex2f(left + across * width, top + down * height)
            gl.glEnd()
        gl.glDisable(gl.GL_TEXTURE_2D)
        gl.glEndList()

    def _texture(self, item: Item) -> tuple[gl.GLuint, tuple[int, int]]:
        key = at_origin(item)
        if key not in self._textures:
            image, texture = sprite(key, self._px_per_deg), gl.GLuint()
            gl.glGenTextures(1, ctypes.byref(texture))
            gl.glBindTexture(gl.GL_TEXTURE_2D, texture)
            for setting in (gl.GL_TEXTURE_MIN_FILTER, gl.GL_TEXTURE_MAG_FILTER):
                gl.glTexParameteri(gl.GL_TEXTURE_2D, setting, gl.GL_NEAREST)
            gl.glTexImage2D(
                gl.GL_TEXTURE_2D, 0, gl.GL_RGBA8, *image.size, 0, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, image.tobytes()
            )
            self._textures[key] = texture, image.size
        self._textures.move_to_end(key)
        return self._textures[key]

    def _forget_old_textures(self, keep: int) -> None:
        """The last `keep` are those of the staged scene."""
        held = sum(4 * width * height for _, (width, height) in self._textures.values())
        while held > _TEXTURE_BYTES and len(self._textures) > keep:
            texture, (width, height) = self._textures.popitem(last=False)[1]
            gl.glDeleteTextures(1, ctypes.byref(texture))
            held -= 4 * width * height
