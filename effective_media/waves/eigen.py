"""Eigenvalues of many symmetric 3×3 matrices in closed form, accurate and differentiable where two coincide.

Vectors are lists of three arrays, and matrices lists of those, so that every operation is a plain elementwise one.
XLA may repeat a cheap step for each component, with different rounding. So no branch here turns at a point where
symmetry could put the input exactly, such as two equal lengths or a zero.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

Vector = list[Any]
Matrix = list[Vector]


def dot(a: Any, b: Any) -> Array:
    """The scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    """The vector product."""
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]


def choose(condition: Array, a: Any, b: Any) -> Any:
    """`where` for vectors and matrices."""
    return jax.tree.map(lambda x, y: jnp.where(condition, x, y), a, b)


def _times(matrix: Matrix, vector: Vector) -> Vector:
    return [dot(row, vector) for row in matrix]


def _longest(best: Vector, *others: Vector) -> Vector:
    """The longest of some vectors at each point, scaled to length one."""
    for other in others:
        # Any factor a little below one serves, if no symmetry gives that ratio of lengths.
        best = choose(0.937 * dot(other, other) > dot(best, best), other, best)
    scale = 1 / jnp.sqrt(dot(best, best))
    return [scale * component for component in best]


def _shifted(matrix: Matrix, shift: Array, scale: Any = 1) -> Matrix:
    return [
        [scale * (entry - shift if i == j else entry) for j, entry in enumerate(row)] for i, row in enumerate(matrix)
    ]


def coincide(a: Array, b: Array) -> Array:
    """Whether two eigenvalues differ by no more than rounding."""
    # Each is a sum of some dozens of rounded products.
    return jnp.abs(a - b) <= 32 * jnp.finfo(a.dtype).eps * (jnp.abs(a) + jnp.abs(b))


@jax.custom_jvp
def eigensystem(matrix: Matrix, hint: Vector) -> tuple[Vector, Matrix]:
    """Eigenvalues in descending order, and their eigenvectors. Of two equal ones, one gets the vector nearest `hint`.

    The cubic's roots lose half their digits when two are close, so only the most isolated one is taken from it. The
    others come from the 2×2 problem that is left.
    """
    mean = (matrix[0][0] + matrix[1][1] + matrix[2][2]) / 3
    size = jnp.sqrt(sum(dot(row, row) for row in _shifted(matrix, mean)) / 6)
    unit = _shifted(matrix, mean, 1 / jnp.where(size > 0, size, 1))
    half_determinant = dot(unit[0], cross(unit[1], unit[2])) / 2
    # Near zero either end is isolated enough. The switch is off zero, where evenly spaced eigenvalues would put it.
    largest = half_determinant > -0.0123
    h = jnp.where(largest, half_determinant, -half_determinant)
    # The largest root of x³ − 3x = 2h lies between 1.7 and 2. Newton's method is quicker than cos(arccos(h)/3).
    # The parabola through h = 0, ½ and 1 is good to 1e-3, which three steps take below rounding.
    root = 1.732 + h * (0.3214 - 0.0534 * h)
    for _ in range(3):
        root = 2 * (root**3 + h) / (3 * root**2 - 3)
    rows = _shifted(unit, jnp.where(largest, root, -root))
    lone = _longest(cross(rows[0], rows[1]), cross(rows[1], rows[2]), cross(rows[2], rows[0]))
    # The short axes win only if the hint lies within about 6° of the lone vector.
    second = _longest(cross(lone, hint), cross(lone, [0.1, 0, 0]), cross(lone, [0, 0.1, 0]))
    first = cross(second, lone)
    a, b, c = (dot(left, _times(matrix, right)) for left, right in ((first, first), (first, second), (second, second)))
    middle, half = (a + c) / 2, (a - c) / 2
    radius = jnp.sqrt(half**2 + b**2)
    x, y = choose(half > 0, [half + radius, b], [jnp.abs(b), jnp.copysign(radius - half, b)])
    x, y = choose(coincide(middle + radius, middle - radius), [1, 0], [x, y])
    # For close eigenvalues x and y are mostly rounding. One tangent of half their angle still gives a unit vector.
    t = y / (x + jnp.sqrt(x**2 + y**2))
    upper = [((1 - t**2) * p + 2 * t * q) * (1 / (1 + t**2)) for p, q in zip(first, second, strict=True)]
    values, vectors = [3 * mean - 2 * middle, middle + radius, middle - radius], [lone, upper, cross(lone, upper)]
    return choose(largest, (values, vectors), (values[1:] + values[:1], vectors[1:] + vectors[:1]))


@eigensystem.defjvp
def _eigensystem_jvp(primals: tuple, tangents: tuple) -> tuple:
    """First-order perturbation theory. The vectors of two equal eigenvalues keep their bearing to the hint."""
    values, vectors = eigensystem(*primals)
    change = [[dot(a, _times(tangents[0], b)) for b in vectors] for a in vectors]

    def turn(i: int, j: int) -> Array:
        equal = coincide(values[i], values[j])
        return jnp.where(equal, 0, change[i][j] / jnp.where(equal, 1, values[i] - values[j]))

    turns: Matrix = [[0 if i == j else turn(i, j) for j in range(3)] for i in range(3)]
    bearing = _times(vectors, primals[1])
    drift = [dot(row, bearing) + dot(vector, tangents[1]) for row, vector in zip(turns, vectors, strict=True)]
    for i, j in ((0, 1), (1, 2)):
        squared = bearing[i] ** 2 + bearing[j] ** 2
        follows = coincide(values[i], values[j]) & (squared > 0.1**2)  # else the short axes have set the vectors
        spin = jnp.where(follows, (bearing[i] * drift[j] - bearing[j] * drift[i]) / jnp.where(follows, squared, 1), 0)
        turns[i][j], turns[j][i] = turns[i][j] + spin, turns[j][i] - spin
    turned = [[dot(row, column) for column in zip(*vectors, strict=True)] for row in turns]
    return (values, vectors), ([change[i][i] for i in range(3)], turned)
