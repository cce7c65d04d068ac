"""Tables of observed anisotropy and scattering loss."""

import math
import re
from dataclasses import dataclass

from effective_media.formats.table import Row, Table
from randfield.internal import FilePath, check_range, describe, nearest

RATIOS = ("p_anisotropy", "s_anisotropy", "radial_eta")
LOSSES = ("inverse_q_p", "inverse_q_sh", "inverse_q_sv")
_COLUMNS = ("quantity", "value", "sigma", "frequency", "incidence")
_PLAIN = {"": 1.0, "1": 1.0, "unitless": 1.0, "%": 0.01}
_UNITS = {
    "value": _PLAIN,
    "sigma": _PLAIN,
    "frequency": {"": 1.0, "hz": 1.0},
    "incidence": dict.fromkeys(["", "deg", "degrees"], 1.0),
}


@dataclass(frozen=True, repr=False)
class Observation:
    """One measurement and its standard error.

    Attributes:
        quantity: p_anisotropy, s_anisotropy, radial_eta, inverse_q_p, inverse_q_sh or inverse_q_sv.
        value: as a fraction, not a percentage.
        sigma: its standard error.
        frequency: of a loss, in Hz.
        incidence: of a loss, in degrees from vertical.
    """

    quantity: str
    value: float
    sigma: float
    frequency: float | None = None
    incidence: float | None = None

    def __repr__(self) -> str:
        return describe(self, {"quantity": "", "value": "", "sigma": "", "frequency": "Hz", "incidence": "°"})

    def __post_init__(self) -> None:
        if self.quantity not in (*RATIOS, *LOSSES):
            meant = nearest(self.quantity, (*RATIOS, *LOSSES))
            raise ValueError(f"unknown quantity {self.quantity[:40]!r}; did you mean {meant!r}?")
        check_range("sigma", self.sigma, 0)
        check_range("value", self.value)
        if abs(self.value) >= (2 if self.quantity == "radial_eta" else 0.5):
            raise ValueError(f"{self.quantity} = {self.value:g} is too large for a fraction: write a percentage with %")
        if self.quantity in LOSSES:
            if self.frequency is None or self.incidence is None:
                raise ValueError(f"{self.quantity} needs a frequency and an incidence")
            check_range("frequency", self.frequency, 0, math.inf)
            check_range("incidence", self.incidence, 0, 180, include_low=True, include_high=True)


def observation_header(table: Table) -> Row | None:
    """The line that names the columns."""
    return table.header(lambda headings: len({*_COLUMNS[:3]} & dict(headings).keys()) > 1)


def read_observations(path: FilePath | Table) -> list[Observation]:
    """Read a table with the columns quantity, value, sigma, and for losses frequency and incidence.

    Args:
        path: the file.
    """
    table = Table.of(path)
    header = observation_header(table)
    if header is None or not {*_COLUMNS[:3]} <= dict(table.headings(header)).keys():
        raise table.error("a line must name the columns quantity, value and sigma", header)
    headings, rows = table.with_units(header)
    for name, unit in headings:
        if name in _COLUMNS and [other for other, _ in headings].count(name) > 1:
            raise table.error(f"two columns are named {name}", header)
        if name in _UNITS and unit not in _UNITS[name]:
            raise table.error(f"{name} cannot be in {unit!r}", header)
    observations = []
    for row in rows:
        cells = {name: cell for (name, _), cell in zip(headings, row.cells, strict=True)}
        quantity = re.sub(r"[\s-]+", "_", cells["quantity"].lower())
        if quantity in LOSSES and cells["sigma"].endswith("%") and not cells["value"].endswith("%"):
            raise table.error("sigma is in % and the value is not, so it could be relative: give it as a number", row)
        numbers = {
            name: table.required(cells[name].removesuffix("%").strip(), row, name)
            * (0.01 if cells[name].endswith("%") else _UNITS[name][unit])
            for name, unit in headings
            if name in ("value", "sigma") or (name in _UNITS and quantity in LOSSES and cells[name])
        }
        try:
            observations.append(Observation(quantity, **numbers))
        except ValueError as error:
            raise table.error(str(error), row) from error
    if not observations:
        raise table.error("there are no observations below the header", header)
    return observations
