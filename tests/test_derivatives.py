"""First and second derivatives of every public function agree with central differences, or raise."""

import inspect
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import effective_media as em
import randfield as rf
import solvers

# Names that run on the host or return no float, and so have no derivative. A class stands for all of its members.
HOST_SIDE = """
    Field Grid device_mesh read_field write_field VonKarman.parameters
    EarthModel ElasticVolume Observation WellLog material Hexagonal.summary FiniteStrain.from_earth_model
    read_earth_model read_file read_observations read_stiffness read_well_log
    write_msat write_openswpc write_specfem write_vtk
    FieldData Fit Measurements SeismicData fit fit_earth_model fit_field read_fit
    run_ensemble sample_posterior simulate_earth ensemble_task summarise_ensemble homogenize_ensemble homogenize_field
    compare_averages sweep_averages under_stress write_tensors Stiffness.summary VonKarman.valid RandomMedium.valid
    SplittingTable SplittingData read_splitting
    DispersionCurves DispersionData LayeredFit fit_dispersion read_dispersion prem
    coherent_wave CoherentWave coherent_ensemble MeanWave wave_box matching_frequency
    Orientations OrientationFit read_orientations fit_orientations azimuthal_anisotropy
    Triaxial.valid Triaxial.fabric Triaxial.structures Triaxial.parameters
    Kriging sample_conditional simulate_well Points read_points write_points
    Ladder Sweep LongWaves FullField Profile Posterior SavedFit RandomMedium.plot_scattering Scattering.valid
"""

# Containers, whose arrays are checked with the function that returns them.
RESULTS = """
    BodyWaves Splitting RayleighWave RayleighSensitivity Scattering PathStatistics HexagonalPart Compressed Homogenized
    Elastic Compressed.tensor RayleighWave.at_depth
"""
# These have first derivatives only, which test_dispersion.py checks along with the refusal of a second.
RESULTS += "surface_dispersion dispersion_kernels Dispersion Kernels Kernels.per_km"

OLIVINE = em.material("olivine")
ROCK = [float(getattr(OLIVINE, name)) for name in "ACFLN"]
FLAT = [225.0, 196.0, 70.0, 64.0, 81.0]  # N exceeds L, so it has a Rayleigh wave
ISOTROPIC = [200.0, 200.0, 60.0, 70.0, 70.0]
CRYSTAL = np.asarray(em.material("olivine_crystal"))
STRESS = [-0.3, 0.2, -0.5, 0.1, 0.25, -0.15]
KEY = jax.random.key(0)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def rock(p):
    return em.Hexagonal.from_constants(p[:5], 3.3)


def triclinic(p):
    """The olivine crystal, changed in all 21 constants by each of two numbers."""
    change = noise(6, 6, 2) @ p[:2]
    return em.Stiffness(CRYSTAL + 3 * (change + change.T), 3.3)


def of_any_symmetry(p):
    """A hexagonal rock, made triclinic if p[5] is 1. No step moves that switch, so one program serves both kinds."""
    return em.Stiffness(rock(p).matrix + jnp.round(p[5]) * (triclinic(p[6:]).matrix - OLIVINE.matrix) / 2, 3.3)


def model(p):
    return rf.VonKarman(xi=p[0], eta=p[1], k=p[2], D=p[3])


def medium(p, n=0):
    return em.RandomMedium(rock(p[4:]), model(p), n)


def triaxial(p):
    level = rf.Triaxial.from_angles(ratios=p[:3], lengths=p[3:6], trend=p[8], D=3.2)
    return em.RandomMedium(OLIVINE, level.tilted(p[6], p[7]))


def members(value, names):
    return [getattr(value, name) for name in names.split()]


class Case(NamedTuple):
    """A function of one vector, and a point. Steps are relative to each coordinate, or absolute where that is zero."""

    covers: str
    function: Callable
    point: list
    where: str = ""
    slow: bool = False
    rtol: float = 1e-6
    step: float = 1e-3
    twice_in_reverse: bool = False  # worth its compilation where a rule is written by hand


def hexagonal_members(p):
    tensor = em.Hexagonal(*p[:5]).with_density(p[5])
    names = "constants matrix mandel rank4 bulk_modulus shear_modulus vph vpv vsh vsv p_anisotropy s_anisotropy"
    ratios = "radial_xi radial_phi radial_eta thomsen_epsilon thomsen_gamma thomsen_delta"
    return members(tensor, f"{names} {ratios}"), tensor.known_density(), em.Hexagonal.isotropic(p[0], p[3])


def conveniences(p):
    case = medium(p).varied(length=1 / p[2], xi=rf.VonKarman.from_unconstrained(model(p).unconstrained() / 2).xi)
    mean = em.mean_stiffness(case.rock, noise(3, 2, 2, 3) * p[:3][None, None, None], 1)
    return (
        em.average(case, "voigt"),
        case.checked_xi,
        case.model.length,
        mean.radial(),
        mean.p_anisotropy,
        mean.s_anisotropy,
    )


def notations(p):
    matrix = triclinic(p).matrix
    return em.to_mandel(matrix), em.from_mandel(matrix), em.to_rank4(matrix), em.from_rank4(em.to_rank4(matrix))


def murnaghan(p):
    solid = em.Murnaghan.from_notation("eulerian", p[0], p[1], p[2:5], p[5])
    parts = members(solid, "lame matrix birefringence")
    return parts, solid.in_notation("truesdell_noll"), solid.delay(p[6], 2.0), solid.under(p[6:])


def finite_strain(p):
    solid = em.FiniteStrain.from_derivatives(*p[:5])
    return solid.at_pressure(p[5]), solid.at_strain(p[6]).tensor()


def waveform(p):
    source = em.ricker(0.1 * (np.arange(32) - 10), p[0])
    motion = em.split_waveform(source, p[1], p[2], p[3], p[4])
    return motion, em.interference_delay(motion[:, 0], source, p[1]), em.split_waveform(source, p[1], 0.3, 10.0, 50.0)


def rayleigh(tensor, azimuth):
    wave = em.rayleigh_wave(tensor, azimuth)
    return wave, wave.at_depth(np.array([0.0, 0.4]))


def scattered(medium, frequency, direction, wave, **options):
    result = em.scattering(medium, frequency, direction, wave, **options)
    return members(result, "inverse_q inverse_q_to_p inverse_q_to_s mean_free_path velocity")


def cone_loss(p):
    """In the incidence and min_angle. The velocity is left out, since it does not depend on min_angle."""
    flat = em.RandomMedium(OLIVINE, model([3.0, 5.0, 0.05, 3.2]))
    return scattered(flat, 0.2, em.direction(p[0], 20.0), "SV", min_angle=p[1])[:3]


def axes(xi, shape=(3, 2, 4)):
    return noise(*shape, 3) / jnp.stack([1, 1, xi])[None, None, None]


def solved(*arguments, **options):
    result = solvers.homogenize(*arguments, tol=1e-20, **options)
    return result.stiffness.matrix, result.strain


STATISTICS = [3.0, 5.0, 0.05, 3.2]
ROUND = [1.0, 1.0, 1.0, 3.5]
MEDIA = [STATISTICS + ROCK, ROUND + ROCK, STATISTICS + ISOTROPIC]
LAGS = np.array([[0.0, 0, 0], [1e-3, 0, 0], [3, 1, 0], [0, 0, 2], [1e5, 0, 0]])
RAYS = noise(7, 3)
# The scattering integrals are sums over some thousand nodes, and tables interpolated in frequency.
QUADRATURE = 1e-4

CASES = [
    Case(
        "splitting_covariance",
        lambda p: em.splitting_covariance(medium(p[3:]), p[0] * np.arange(3), p[1], p[2]),
        [8.0, 100.0, 5.0, 3.0, 5.0, 0.1, 3.3, *ROCK],
        slow=True,
        rtol=1e-5,
    ),
    Case(
        "splitting_map",
        lambda p: em.splitting_map(rock(p), noise(3, 2, 2, 3) + p[5], 2.0, 1, p[6]),
        [*ROCK, 0.3, 1.5],
        slow=True,
    ),
    Case(
        "average mean_stiffness RandomMedium.varied RandomMedium.checked_xi VonKarman.unconstrained VonKarman.length "
        "VonKarman.from_unconstrained Stiffness.radial Stiffness.p_anisotropy Stiffness.s_anisotropy",
        conveniences,
        [3.0, 5.0, 0.1, 3.3, *ROCK],
        slow=True,
    ),
    Case(
        "VonKarman VonKarman.covariance VonKarman.metric Statistics.nu Statistics.correlation Statistics.spectrum",
        lambda p: (model(p).nu, model(p).correlation(LAGS), model(p).spectrum(LAGS), model(p).correlation(p[4:])),
        [[*STATISTICS, 1, 2, 3], [*ROUND, 0, 0, 1]],
    ),
    Case(
        "semivariogram",
        lambda p: rf.semivariogram(jnp.sin(noise(5, 2, 2, 2) @ p).at[1, 0, 0].set(np.nan), 0, [0, 2]),
        [1, 2],
    ),
    Case("sample", lambda p: rf.sample(model(p), rf.Grid((6, 1, 4), 9.0), KEY, True), [STATISTICS, ROUND], slow=True),
    Case(
        "sample_scalar",
        lambda p: rf.sample_scalar(model(p), rf.Grid((5, 1, 4)), KEY),
        [STATISTICS, ROUND],
        slow=True,
        step=2e-4,
        rtol=1e-5,
    ),
    Case(
        "sample_scalar",
        lambda p: rf.sample_scalar(model(p), rf.Grid((1, 1, 6)), KEY),
        STATISTICS,
        "along a line",
        slow=True,
        step=2e-4,
        rtol=1e-5,
        twice_in_reverse=True,
    ),
    Case(
        "sample_at sample_scalar_at",
        # The shortest waves have a millionth of the length, so the points are kept within a few of those.
        lambda p: [draw(model(p), 1e-5 * p[4] * RAYS, KEY, modes=256) for draw in (rf.sample_at, rf.sample_scalar_at)],
        [[3.0, 5.0, 0.05, 3.7, 1.0]],
        slow=True,
        rtol=1e-5,
    ),
    Case(
        "implied_covariance",
        lambda p: rf.implied_covariance(model(p), rf.Grid((5, 1, 4))),
        [STATISTICS, ROUND],
        slow=True,
    ),
    Case(
        """Hexagonal Hexagonal.isotropic Hexagonal.constants Hexagonal.matrix Hexagonal.vph Hexagonal.vpv Hexagonal.vsh
        Hexagonal.vsv Hexagonal.p_anisotropy Hexagonal.s_anisotropy Hexagonal.radial_xi Hexagonal.radial_phi
        Hexagonal.radial_eta Hexagonal.thomsen_epsilon Hexagonal.thomsen_gamma Hexagonal.thomsen_delta Elastic.mandel
        Elastic.rank4 Elastic.bulk_modulus Elastic.shear_modulus Elastic.with_density Elastic.known_density""",
        hexagonal_members,
        [[*ROCK, 3.3], [*ISOTROPIC, 3.3]],
    ),
    Case("to_mandel from_mandel to_rank4 from_rank4 Stiffness", notations, [1, 1]),
    Case(
        "rotation direction Elastic.rotate",
        lambda p: (OLIVINE.rotate(em.rotation(em.direction(p[0], p[1]), p[2])).matrix, em.direction(p[0], p[1])),
        [[30, 40, 50], [0, 0, 0]],
    ),
    Case(
        "harmonics Harmonics Harmonics.tensor isotropic_part Hexagonal.from_constants",
        lambda p: (em.harmonics(rock(p)), em.Harmonics(*em.harmonics(rock(p))).tensor(), em.isotropic_part(rock(p))),
        [ROCK, ISOTROPIC],
    ),
    Case(
        "hexagonal_part",
        lambda p: em.hexagonal_part(of_any_symmetry(p).rotate(em.rotation([1, 2, 0], p[8]))),
        [[*ROCK, 1, 1, 1, 25], [*ROCK, 0, 1, 1, 25], [*ROCK, 0, 1, 1, 0]],
        slow=True,
    ),
    Case(
        "hexagonal_part",
        lambda p: em.hexagonal_part(triclinic(p), p[2:]),
        [1, 1, 1, 0, 0],
        "about a level axis",
        slow=True,
    ),
    Case(
        "stiffness_field", lambda p: em.stiffness_field(rock(p), p[5:], 1.5), [[*ROCK, 1, 2, 3], [*ISOTROPIC, 0, 0, 1]]
    ),
    Case("voigt RandomMedium", lambda p: em.voigt(medium(p, 1)), MEDIA),
    Case("reuss hill", lambda p: (em.reuss(medium(p, 1)), em.hill(medium(p, 1))), MEDIA, slow=True),
    Case("backus", lambda p: em.backus(medium(p, 1)), MEDIA, slow=True),
    Case(
        "backus_stack",
        lambda p: em.backus_stack([triclinic(p), rock(p[4:])], p[2:4]),
        [1, 1, 2, 3, *ISOTROPIC],
        slow=True,
    ),
    Case("born", lambda p: em.born(medium(p)), MEDIA, slow=True, step=3e-3, rtol=1e-5),
    Case("self_consistent", lambda p: em.self_consistent(medium(p)), MEDIA, slow=True, step=3e-3, rtol=1e-5),
    Case(
        "Triaxial Triaxial.from_angles Triaxial.tilted",
        lambda p: [em.average(triaxial(p), method).matrix for method in ("hill", "born", "self_consistent")],
        [[1, 0.6, 0.3, 9, 5, 2, 30, 40, 10], [1, 1, 1, 5, 5, 5, 0, 20, 0], [1, 1, 0.3, 9, 9, 2, 0, 20, 0]],
        slow=True,
        step=3e-3,
        rtol=1e-5,
    ),
    Case("hashin_shtrikman", lambda p: em.hashin_shtrikman(medium(p)), MEDIA[:2], slow=True),
    Case(
        "body_waves splitting",
        lambda p: (em.body_waves(triclinic(p), p[2:5]), em.splitting(triclinic(p), p[2:5], p[5])),
        [[1, 1, 1, 2, 3, 50], [1, 1, 1, 0, 0, 50]],
        slow=True,
    ),
    Case(
        "body_waves",
        lambda p: em.body_waves(em.Hexagonal.isotropic(p[0], p[1], 3.3), p[2:]),
        [[130, 70, 1, 2, 3], [130, 70, 1, 0, 0]],
        "in an isotropic rock",
        slow=True,
    ),
    Case(
        "body_waves",
        lambda p: members(em.body_waves(rock(p), em.direction(p[5], p[6])), "sh sv"),
        [[*ISOTROPIC, 40, 30], [*ISOTROPIC, 90, 0], [*ROCK, 0.5, 30]],
        "SH and SV where they coincide",
        slow=True,
    ),
    Case(
        "initial_stress dahlen_tensor Prestressed p_harmonics",
        lambda p: (
            em.initial_stress(rock(p), p[5:11]),
            em.Prestressed(em.dahlen_tensor(rock(p), p[5:11]), p[0]),
            em.p_harmonics(p[5:11], p[11:]),
        ),
        [[*ROCK, *STRESS, 1, 2, 3], [*ISOTROPIC, *[0] * 8, 1]],
        step=3e-4,
    ),
    Case(
        "perturbed_speeds",
        lambda p: em.perturbed_speeds(rock(p), p[5:11], p[11:]),
        [[*ISOTROPIC, *STRESS, 1, 2, 3], [*ISOTROPIC, *STRESS, 0, 0, 1]],
        slow=True,
    ),
    Case(
        "stress_from_speeds stress_difference overburden_stress",
        lambda p: (
            em.stress_from_speeds(p[0], RAYS + p[1], 5 + p[2] * RAYS),
            em.stress_difference(*p[:3]),
            em.overburden_stress(rock(p[3:]), *p[:3]),
        ),
        [3.3, 0.2, 0.5, *ROCK],
    ),
    Case(
        """Murnaghan Murnaghan.from_notation Murnaghan.in_notation Murnaghan.birefringence Murnaghan.delay
        Murnaghan.under Isotropic.lame Isotropic.matrix""",
        murnaghan,
        [110, 82, -348, -1030, 1100, 7.8, *STRESS],
        slow=True,
    ),
    Case(
        "FiniteStrain FiniteStrain.from_derivatives FiniteStrain.at_pressure FiniteStrain.at_strain",
        finite_strain,
        [[129, 79, 0.012, 0.007, 3.3, 10, -0.02], [129, 79, 0.012, 0.007, 3.3, 0, 0]],
    ),
    Case("ricker split_waveform interference_delay", waveform, [1.2, 0.1, 0.63, 20, 65], slow=True),
    Case(
        "rayleigh_wave",
        lambda p: rayleigh(of_any_symmetry(p), p[8]),
        [[*FLAT, 1, 1, 1, 30], [*FLAT, 0, 1, 1, 30], [*ISOTROPIC, 0, 1, 1, 0]],
        slow=True,
    ),
    Case("rayleigh_sensitivity", lambda p: em.rayleigh_sensitivity(triclinic(p), p[2]), [1, 1, 30], slow=True),
    Case(
        "stiffness_covariance stiffness_spectrum",
        lambda p: (em.stiffness_covariance(medium(p), LAGS), em.stiffness_spectrum(medium(p), p[9:])),
        [[*MEDIA[0], 0.1, 0.2, 0.3], [*MEDIA[1], 0, 0, 0]],
        slow=True,
    ),
    Case(
        "path_statistics",
        lambda p: em.path_statistics(medium(p), p[9], em.direction(p[10], 20.0), "SV", polarization=p[11]),
        [[*MEDIA[0], 100, 40, 30], [*MEDIA[1], 100, 90, 0]],
        slow=True,
    ),
    Case(
        "scattering",
        lambda p: scattered(medium(p), p[9], em.direction(p[10], 20.0), "SV"),
        [[*MEDIA[0], 0.2, 40], [*MEDIA[1], 0.5, 90]],
        slow=True,
        rtol=QUADRATURE,
    ),
    Case(
        "scattering",
        lambda p: scattered(medium(p), p[9], em.direction(p[10], 20.0), "SV", method="self_consistent"),
        [[*MEDIA[0], 0.2, 40], [*MEDIA[1], 0.5, 90]],
        "self-consistent",
        slow=True,
        rtol=QUADRATURE,
        step=3e-3,
    ),
    Case(
        "scattering",
        cone_loss,
        [[40, 25], [30, 30], [30, 60], [90, 20], [90, 90], [60, 150]],
        "outside a cone",
        slow=True,
        rtol=10 * QUADRATURE,
        step=1e-2,
    ),
    Case(
        "homogenize",
        lambda p: solved(rock(p), axes(p[5]), n=1, local_strain=True),
        [[*ROCK, 2], [*ISOTROPIC, 1]],
        "with its strain",
        slow=True,
    ),
    Case(
        "homogenize",
        lambda p: solved(em.stiffness_field(rock(p), axes(p[5], (2, 1, 4)))),
        [[*ROCK, 2], [*ISOTROPIC, 1]],
        "of a field of matrices",
        slow=True,
        twice_in_reverse=True,
    ),
]


def real_parts(function):
    """The function with its outputs as a list of real vectors."""

    def flat(point):
        leaves = [jnp.ravel(leaf) for leaf in jax.tree.leaves(function(point))]
        return [jnp.concatenate([leaf.real, leaf.imag]) if jnp.iscomplexobj(leaf) else leaf for leaf in leaves]

    return flat


def differences(function, point, direction, step):
    """For each output: its size, and its first and second central differences, of fourth order."""
    samples = [function(point + i * step * direction) for i in range(-2, 3)]
    return [
        (np.abs(c).max(), (8 * (d - b) - (e - a)) / (12 * step), (16 * (b + d) - (a + e) - 30 * c) / (12 * step**2))
        for a, b, c, d, e in (map(np.asarray, values) for values in zip(*samples, strict=True))
    ]


def along(function, point, direction):
    """The first and second derivatives along a direction, in forward mode."""
    return jax.jvp(lambda x: jax.jvp(function, (x,), (direction,))[1], (point,), (direction,))


def case_name(case):
    return f"{case.covers.split()[0]} {case.where}".strip().replace(" ", "_")


@pytest.mark.parametrize(
    "case", [pytest.param(case, id=case_name(case), marks=[pytest.mark.slow] * case.slow) for case in CASES]
)
def test_derivatives_agree_with_central_differences(case):
    function, rng = jax.jit(real_parts(case.function)), np.random.default_rng(1)
    forward = jax.jit(partial(along, function))

    def gradient(point, weights):
        return jax.vjp(function, point)[1](weights)[0]

    reverse = jax.jit(gradient)
    reverse_twice = jax.jit(jax.grad(lambda point, weights, direction: gradient(point, weights) @ direction))
    for point in np.atleast_2d(np.asarray(case.point, dtype=float)):
        direction = np.where(point == 0, 1, point) * rng.uniform(0.3, 1, point.size) * rng.choice([-1, 1], point.size)
        expected, found = differences(function, point, direction, case.step), forward(point, direction)
        assert any(np.abs(first).max() > 0 for _, first, _ in expected)
        for output, (size, *exact) in enumerate(expected):
            weights = [rng.normal(size=other[1].size) * (i == output) for i, other in enumerate(expected)]
            gradients = [reverse(point, weights)]
            if case.twice_in_reverse:
                gradients.append(reverse_twice(point, weights, direction))
            for order, difference in enumerate(exact, 1):
                # The second term is the differences' own rounding. An output that is only rounding has no scale.
                rounding = 3e-14 * (size if size > 1e-13 else 1) / case.step**order
                error = case.rtol * np.abs(difference).max() + rounding
                place = f"derivative {order} of output {output} at {point}"
                close = partial(np.testing.assert_allclose, rtol=0, equal_nan=False)
                close(found[order - 1][output], difference, atol=error, err_msg=f"forward {place}")
                if order <= len(gradients):
                    projected, bound = weights[output] @ difference, error * np.abs(weights[output]).sum()
                    close(gradients[order - 1] @ direction, projected, atol=bound, err_msg=f"reverse {place}")


def public_callables():
    """Exported functions and classes, and the methods and properties that the packages define for those classes."""
    packages, host = (rf, em, solvers), HOST_SIDE.split()
    for package in packages:
        for name in package.__all__:
            value = getattr(package, name)
            if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
                continue
            yield name
            for owner in value.__mro__ if inspect.isclass(value) and name not in host else ():
                if owner.__module__.partition(".")[0] in [package.__name__ for package in packages]:
                    for member, item in vars(owner).items():
                        is_code = callable(item) or isinstance(item, property | cached_property | classmethod)
                        if is_code and not member.startswith("_") and member != "plot":
                            yield f"{owner.__name__}.{member}"


def test_every_public_callable_is_checked_or_listed_as_host_side():
    public = set(public_callables())
    listed = {name for case in CASES for name in case.covers.split()} | {*HOST_SIDE.split(), *RESULTS.split()}
    assert not public - listed, "add these to CASES, or to HOST_SIDE"
    assert not listed - public, "these are not public"


SMOOTH = em.RandomMedium(OLIVINE, model(STATISTICS))
TOWARD_VERTICAL = {
    "zero lag": lambda t: SMOOTH.model.correlation(jnp.stack([t, 0, 0])),
    "vertical incidence": lambda t: em.path_statistics(SMOOTH, 100.0, em.direction(t)).time,
    "shear speeds coincide": lambda t: em.body_waves(OLIVINE, em.direction(t, 90.0)).sh,
}


@pytest.mark.parametrize(
    ("place", "mode"),
    [
        ("zero lag", jax.jacfwd),
        ("zero lag", jax.grad),
        pytest.param("vertical incidence", jax.jacfwd, marks=pytest.mark.slow),
        pytest.param("shear speeds coincide", jax.jacfwd, marks=pytest.mark.slow),
    ],
)
def test_a_second_derivative_that_cannot_be_given_raises(place, mode):
    slope = jax.jit(mode(TOWARD_VERTICAL[place]))
    assert slope(0.0) == pytest.approx(0, abs=1e-12)
    with pytest.raises(RuntimeError, match=place):
        jax.block_until_ready(jax.jit(mode(slope))(0.0))


@pytest.mark.slow
def test_the_curvature_of_the_rayleigh_speed_in_l_has_its_known_value():
    tensor = em.born(SMOOTH)

    def speed(L):
        return em.rayleigh_wave(em.Hexagonal(tensor.A, tensor.C, tensor.F, L, tensor.N, tensor.density)).speed

    assert jax.jit(jax.grad(jax.grad(speed)))(tensor.L) == pytest.approx(-3.63e-4, abs=5e-7)


@pytest.mark.slow
def test_at_vertical_incidence_the_cone_has_its_derivatives():
    loss = jax.jit(lambda angle: cone_loss([0.0, angle]))
    found = jax.jit(partial(along, loss))(25.0, 1.0)
    expected = [exact for _, *exact in differences(loss, 25.0, 1.0, 0.1)]
    np.testing.assert_allclose(np.transpose(found), expected, rtol=QUADRATURE)


@pytest.mark.slow
def test_sorted_speeds_that_coincide_take_their_mean_derivative():
    def speeds(t):
        stress, ray = t * np.array(STRESS), [1.0, 2.0, 3.0]
        solid = em.Hexagonal(*ISOTROPIC, 3.3)
        return em.perturbed_speeds(solid, stress, ray), em.body_waves(em.initial_stress(solid, stress), ray).speeds

    compiled = jax.jit(speeds)
    expected = (np.array(compiled(1e-5)) - np.array(compiled(-1e-5))) / 2e-5
    np.testing.assert_allclose(jax.jit(jax.jacfwd(speeds))(0.0), expected, rtol=1e-5, atol=1e-9)
