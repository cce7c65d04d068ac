"""Shear-wave splitting at stations on the globe."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from effective_media.earth.model import EARTH_RADIUS
from randfield.internal import check_range, describe, with_gaps

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def unit_positions(latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Up, north and east at each place, as vectors (count, 3) in the Earth's own axes."""
    a, b = np.radians(latitude), np.radians(longitude)
    up = np.stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)], axis=-1)
    east = np.stack([-np.sin(b), np.cos(b), 0 * b], axis=-1)
    return up, np.cross(up, east), east


@dataclass(frozen=True, repr=False)
class SplittingTable:
    """The mean splitting at each station. Build one with `read_splitting` or `from_measurements`.

    Attributes:
        station: names.
        latitude: in degrees.
        longitude: in degrees, from −180 to 180.
        splitting: the complex z = δt exp(2iφ) in s, with φ the fast azimuth from the station's own north.
        count: how many measurements each mean is of.
        variance: E|error|² of each mean in s², from the errors that were given; else zero.
        dropped: how many rows of the file were left out, by reason.
    """

    station: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray
    splitting: np.ndarray
    count: np.ndarray
    variance: np.ndarray
    dropped: dict[str, int] = field(default_factory=dict)

    @classmethod
    def from_measurements(
        cls,
        latitude: Any,
        longitude: Any,
        fast: Any,
        delay: Any,
        *,
        station: Any = None,
        fast_error: Any = 0.0,
        delay_error: Any = 0.0,
    ) -> Self:
        """Average the measurements at each place as vectors, never as angles.

        Args:
            latitude: in degrees, (count,).
            longitude: in degrees.
            fast: the fast azimuth, in degrees clockwise from north.
            delay: in s.
            station: names. Measurements are grouped by place, since one name may stand for several.
            fast_error: standard errors in degrees.
            delay_error: standard errors in s.
        """
        columns = (latitude, longitude, fast, delay, fast_error, delay_error)
        latitude, longitude, fast, delay, fast_error, delay_error = (
            one.ravel() for one in np.broadcast_arrays(*(np.asarray(with_gaps(one), dtype=float) for one in columns))
        )
        check_range("latitude", latitude, -90, 90, include_low=True, include_high=True)
        check_range("longitude", longitude, -360, 360, include_low=True, include_high=True)
        check_range("fast", fast)
        for name, values in (("delay", delay), ("fast_error", fast_error), ("delay_error", delay_error)):
            check_range(name, values, 0, include_low=True)
        places = np.round([latitude, (longitude + 180) % 360 - 180], 6).T
        places, first, index, count = np.unique(
            places, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        z, squared = delay * np.exp(2j * np.radians(fast)), delay_error**2 + (2 * delay * np.radians(fast_error)) ** 2
        real, imaginary, variance = (np.bincount(index.ravel(), part) / count for part in (z.real, z.imag, squared))
        names = np.asarray(np.arange(len(z)) if station is None else station).astype(str)[first]
        return cls(names, places[:, 0], places[:, 1], real + 1j * imaginary, count, variance / count)

    def __len__(self) -> int:
        return len(self.station)

    def __repr__(self) -> str:
        return describe(
            self, {"latitude": "°", "longitude": "°", "delay": "s", "fast": "°", "count": "", "dropped": ""}
        )

    @property
    def delay(self) -> np.ndarray:
        """δt of each mean, in s."""
        return np.abs(self.splitting)

    @property
    def fast(self) -> np.ndarray:
        """The fast azimuth of each mean, in degrees from 0 to 180."""
        return np.degrees(np.angle(self.splitting)) / 2 % 180

    def select(self, rows: Any) -> Self:
        """The stations of a mask or an index array."""
        return replace(self, **{name: values[rows] for name, values in vars(self).items() if name != "dropped"})

    def in_one_frame(self) -> tuple[np.ndarray, np.ndarray]:
        """The chords between stations in km, and their splitting with each north carried to the array's centre."""
        from scipy.spatial.distance import cdist

        up, north, east = unit_positions(self.latitude, self.longitude)
        x, y, z = up.mean(axis=0)
        centre, meridian, _ = (
            one[0] for one in unit_positions(*np.degrees([[np.arctan2(z, np.hypot(x, y))], [np.arctan2(y, x)]]))
        )
        # The centre's north, moved along the great circle to each station without turning.
        carried = meridian - (up @ meridian / (1 + up @ centre))[:, None] * (up + centre)
        turn = np.arctan2(np.sum(carried * east, axis=1), np.sum(carried * north, axis=1))
        return EARTH_RADIUS * cdist(up, up), self.splitting * np.exp(-2j * turn)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw a map of bars along the fast directions, as long as the delays, on `ax` if given."""
        from effective_media.plots.earth import plot_stations

        return plot_stations(self, ax)
