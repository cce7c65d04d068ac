"""One mesh of high-order elements for all periods, laid on the host.

Elements run from the bottom up. Within one, the unknowns are each field's bubbles, then the fields at its lower edge,
then at its upper. The model need not match the mesh: its pieces are integrated exactly into the quadrature weights.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from effective_media.dispersion.planet import Knots, Planet

DEGREE = 5
POINTS, POINT_WEIGHTS = legendre.leggauss(2 * DEGREE + 3)
_JUMP, _MOST_JUMPS = 0.02, 120  # in a modulus; one within an element is averaged too stiffly
_PIECE = 0.006  # the most that a column changes along a piece, whose moduli are then linear to 2e-5


class Mesh(NamedTuple):
    """All that a solve needs besides the model's values."""

    knots: Knots
    knot_radius: np.ndarray
    knot_element: np.ndarray
    knot_weights: np.ndarray  # (knots, points): ∫ (the knot's hat)(the point's Lagrange polynomial) dr
    knot_solid: np.ndarray
    radius: np.ndarray  # (elements, points)
    basis: np.ndarray  # (elements, points, each field and its r d/dr, unknowns)
    rim: np.ndarray  # (2, unknowns, elements): diagonal terms in k⁰ and k¹, from the boundaries and for unused slots
    highest: np.ndarray  # (unknowns, elements): which are of the highest degree, in the solid
    bottom: np.ndarray  # turns the energy at the lowest point into that of a layer b/k thick, times k
    slow_modes: np.ndarray  # the ocean's gravity waves
    surface: np.ndarray
    reference_period: np.ndarray


def _shapes() -> tuple[np.ndarray, np.ndarray]:
    """Integrated Legendre polynomials and the two hats, and their slopes: each (points, DEGREE + 1)."""
    series = [legendre.Legendre.basis(n).integ(lbnd=-1) for n in range(1, DEGREE)]
    series += [legendre.Legendre([0.5, -0.5]), legendre.Legendre([0.5, 0.5])]
    return np.transpose([one(POINTS) for one in series]), np.transpose([one.deriv()(POINTS) for one in series])


_VALUES, _SLOPES = _shapes()
_LAGRANGE = np.linalg.inv(legendre.legvander(POINTS, POINTS.size - 1))


def _solid_edges(planet: Planet, knots: Knots, first: float, refinement: int, forced: Sequence[float]) -> np.ndarray:
    """Edges on the jumps. Between them the thickness doubles from `first`, and the count is made a multiple of four."""
    inside = np.repeat(
        np.abs(knots.depth.reshape(-1, 2).mean(axis=1) * 2 - planet.floor - planet.bottom)
        < planet.bottom - planet.floor,
        2,
    )
    depth, values = knots.depth[inside], knots.values(planet.guide)[:, inside]
    change = np.abs(np.diff(np.log(values[:1] * values[[1, 3, 4]] ** 2))).max(axis=0)
    if planet.guessed:
        change += np.isin(depth[1:], planet.rows[1:][np.diff(planet.rows) == 0])
    change /= np.sqrt(np.maximum(1, depth[1:] / 100))  # deeper, a mode spreads over more of the element
    change *= np.diff(depth) < 0.015 * (first + depth[1:] - planet.floor)
    jumps = np.argsort(-change)[: min(_MOST_JUMPS, np.sum(change > _JUMP))]
    inner = np.unique([*depth[jumps], *depth[jumps + 1], *forced])
    inner = inner[(np.diff(inner, prepend=planet.floor) > 1e-4) & (inner < planet.bottom - 1e-4)]
    fixed = np.array([planet.floor, *inner, planet.bottom])
    scale = np.log2(first + fixed - planet.floor)
    counts = np.ceil(np.diff(scale) * refinement).astype(int)
    while counts.sum() % 4:
        counts[(np.diff(scale) / counts).argmax()] += 1
    between = (np.linspace(a, b, count + 1)[1:-1] for a, b, count in zip(scale[:-1], scale[1:], counts, strict=True))
    return np.union1d(fixed, 2 ** np.concatenate(list(between)) - first + planet.floor)


class Meshing:
    """The edges and the pieces, from which each wave's mesh is made.

    `refinement` divides the elements' thickness, and `forced` are depths that must be edges.
    """

    def __init__(self, planet: Planet, shortest: float, refinement: int = 1, forced: Sequence[float] = ()) -> None:
        self.planet, breaks, shortest = planet, planet.breaks(), min(shortest, 30.0)
        coarse = planet.knots(breaks)
        values = coarse.values(planet.guide)
        shear = values[3:5].min(axis=0)
        first = 0.6 * shortest * shear[(shear > 0) & (coarse.depth < planet.bottom)].min()
        first = 2 ** (np.floor(4 * np.log2(first)) / 4)  # so that a small change in the model leaves the mesh alone
        self.water = int(np.ceil((planet.floor - breaks[0]) * refinement / (0.33 * min(shortest, 10)) - 1e-9))
        sea = np.linspace(breaks[0], planet.floor, self.water + 1)[:-1]
        self.edges = np.append(sea, _solid_edges(planet, coarse, first, refinement, forced))[::-1]
        change = np.abs(np.log(np.maximum(values[:6], 0.01)).reshape(6, -1, 2) @ [1, -1]).max(axis=0)
        counts = np.clip(np.maximum(change / _PIECE, np.diff(breaks) / (10 if planet.guessed else 100)), 1, 100)
        counts = np.where(breaks[:-1] < planet.bottom, np.ceil(counts), 1).astype(int)
        fine = np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), breaks)
        fine = np.union1d(fine, self.edges)
        # Empty pieces at the centre round the size up, so that one compiled program serves many models.
        self.knots = planet.knots(np.pad(fine, (0, -(fine.size - 1) % 128), "edge"))
        pieces = self.knots.depth.reshape(-1, 2)
        middle = pieces.mean(axis=1)
        self.solid = ((middle > planet.floor) & (middle < planet.bottom)).repeat(2)
        element = np.clip(np.searchsorted(-self.edges, -middle) - 1, 0, self.edges.size - 2)
        # Each piece in its element's own coordinate, from −1 at the bottom to 1 at the top.
        low, high = self.edges[element, None], self.edges[element + 1, None]
        ends = np.clip(2 * (pieces - low) / (high - low) - 1, -1, 1)
        nodes, weights = legendre.leggauss(DEGREE + 2)
        hats = np.array([1 - nodes, 1 + nodes]) / 2
        lagrange = legendre.legvander(ends @ hats, POINTS.size - 1) @ _LAGRANGE
        self.weights = ((hats * weights) @ lagrange * np.ptp(ends, axis=1)[:, None, None] / 2).reshape(-1, POINTS.size)
        self.element = element.repeat(2)

    def mesh(self, wave: str, moved: Callable[[np.ndarray], np.ndarray] = np.asarray) -> Mesh:
        """`moved` maps each depth to a new one, and must be linear within each element."""
        planet, fields = self.planet, 1 if wave == "love" else 3
        solid = self.edges.size - 1 - self.water
        count = solid if wave == "love" else solid + self.water
        edges = planet.radius - moved(self.edges[: count + 1])
        half = np.diff(edges)[:, None] / 2
        radius = edges[:-1, None] + half * (1 + POINTS)
        shapes = np.stack(np.broadcast_arrays(_VALUES, (radius / half)[..., None] * _SLOPES), axis=2)
        each = np.repeat(shapes[None], fields, axis=0)  # (fields, elements, points, 2, shapes)
        rim = np.zeros((2, fields, count, DEGREE + 1))
        if wave == "rayleigh":
            _put_water(each[:, solid:], radius[solid:], edges[solid:])
            each[:2, 0, ..., -2] = 0  # U and V vanish at the bottom
            rim[:, 2, -1, -1], rim[:, 2, 0, -2] = np.array([0.5, 1]) * edges[-1], np.array([-0.5, 1]) * edges[0]
        unused = np.abs(each).max(axis=(2, 3)) == 0
        unused[:, 1:, -2] = False  # it is the upper edge of the element below
        rim[0] += unused
        order = np.argsort(np.tile(np.maximum(np.arange(DEGREE + 1), DEGREE - 2), fields), kind="stable")

        def by_unknown(array: np.ndarray) -> np.ndarray:
            return np.moveaxis(array, -2, -1).reshape(*array.shape[:-3], -1, count)[..., order, :]

        basis = np.einsum("fepds,fg->epfdgs", each, np.eye(fields)).reshape(count, POINTS.size, 2 * fields, -1)[
            ..., order
        ]
        highest = np.zeros((fields, count, DEGREE + 1))
        highest[:2, :solid, DEGREE - 2] = 1
        element, free = np.minimum(self.element, count - 1), wave == "love" and planet.on_core
        return Mesh(
            self.knots,
            planet.radius - moved(self.knots.depth),
            element,
            self.weights * half[element] * (self.element < count)[:, None],
            self.solid,
            radius,
            basis,
            by_unknown(rim),
            by_unknown(highest),
            np.array(0.0 if free else edges[0] / (POINT_WEIGHTS[0] * half[0, 0])),
            np.array((count - solid) * (DEGREE - 1)),
            np.array(planet.radius),
            np.array(planet.period),
        )


def _put_water(each: np.ndarray, radius: np.ndarray, edges: np.ndarray) -> None:
    """In water r²U is continuous and of one degree less, and rV is of two less and breaks at every edge.

    Equal degrees would give a false mode at the speed of sound.
    """
    scale = np.column_stack([*[edges[:-1]] * DEGREE, edges[1:]])[:, None, None] / radius[..., None, None]
    each[0, :, :, 1] -= 2 * each[0, :, :, 0]
    each[0] *= scale**2
    each[0, ..., DEGREE - 2] = each[1] = 0
    each[1, :, :, 0, : DEGREE - 1] = legendre.legvander(POINTS, DEGREE - 2) * scale[:, :, 0, :1]
