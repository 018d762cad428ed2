"""Kameda 1971: the distribution of the largest response to nonstationary motion."""

from functools import partial

from upcross.reproduce.exhibits import Exhibit, Paper
from upcross.reproduce.kameda import accuracy, design, envelope, response, shape
from upcross.reproduce.kameda.study import METHODS, Grid, duration_name

SPECTRUM = (
    "a ground motion with 2.74 zero crossings a predominant period, since the paper takes this "
    "spectrum from earlier ones and does not state it"
)
OUTSIDE = "A curve stops where the edge of the zone leaves the cases that were computed."


def paper(quick: bool = False) -> Paper:
    """The paper's twenty figures and two tables."""
    grid = Grid((3,), (1, 4), (0.05, 0.2), 500, 2000) if quick else Grid()
    durations = (3.0, 100.0) if quick else (3.0, 10.0, 30.0, 100.0)

    def distributions(first: int, method: str) -> list[Exhibit]:
        return [
            Exhibit(
                f"Fig. {number}",
                f"Distribution of the peak by the {METHODS[method].lower()} method, "
                + duration_name(duration),
                partial(accuracy.distributions, grid, method, duration),
            )
            for number, duration in enumerate(grid.durations, start=first)
        ]

    return Paper(
        "Kameda 1971, Probability distribution of the maximum response of structures subjected to "
        "nonstationary random earthquake motion",
        [
            Exhibit("Fig. 1", "Shape functions of the ground motion", shape.shape_functions),
            Exhibit(
                "Table 1",
                "Parameters of the shape function",
                partial(shape.parameters, durations),
                stand_in=f"for C, {SPECTRUM}",
            ),
            Exhibit(
                "Fig. 2",
                "The equivalent duration",
                partial(shape.equivalent_durations, durations),
                stand_in=SPECTRUM,
            ),
            Exhibit("Fig. 3", "rms response against time", partial(response.deviations, grid)),
            Exhibit(
                "Fig. 4",
                "Correlation coefficients of the response, τ/T₀ = 10",
                partial(response.correlations, grid),
                "Tn = T₀ is our choice. The noise is locally white, as in eq. 14.",
            ),
            Exhibit("Fig. 5", "Largest rms response", partial(response.largest_deviations, grid)),
            *distributions(6, "pure_birth"),
            Exhibit(
                "Fig. 9",
                "Where the pure birth method is valid",
                partial(accuracy.pure_birth_zones, grid),
                OUTSIDE,
            ),
            Exhibit(
                "Fig. 10",
                "A response, its envelope and the envelope's peaks",
                response.sample,
                stand_in="a sample of the case of Table 2, for the paper's illustration",
            ),
            Exhibit("Fig. 11", "Distribution of the peak envelope", envelope.distribution),
            Exhibit(
                "Fig. 12",
                "Reduction factor, for the corrected z",
                partial(envelope.reduction_factors, grid),
                'We fit the levels from 50% to 95%, for the paper\'s "higher levels". Divide by '
                "1.50165 for the factor that goes with the printed z.",
            ),
            *distributions(13, "peak_envelope"),
            Exhibit(
                "Fig. 16",
                "Where the peak envelope method is valid",
                partial(accuracy.peak_envelope_zones, grid),
                OUTSIDE,
            ),
            Exhibit(
                "Fig. 17",
                "Mean response spectra by the pure birth method",
                partial(design.mean_spectra, grid, "pure_birth"),
            ),
            Exhibit(
                "Fig. 18",
                "Mean response spectra by the peak envelope method",
                partial(design.mean_spectra, grid, "peak_envelope"),
            ),
            Exhibit("Fig. 19", "Relative dispersion spectra", partial(design.dispersions, grid)),
            Exhibit(
                "Table 2",
                "Level over the mean peak, τ/T₀ = 10, Tn = T₀, damping 5%",
                partial(design.ratios_table, grid),
            ),
            Exhibit(
                "Fig. 20",
                "Level over the mean peak against its probability",
                partial(design.ratios_figure, grid),
            ),
        ],
        "The paper was read without its figures, so no plotted curve is compared, and the ranges "
        "are ours. As in the paper, s tm is 0.4, h₀ is 0.9, C is as printed, and both methods also "
        f"run outside their zones. They use exact covariances. Each case has at least "
        f"{grid.samples} samples, where the paper has 40 to 50.",
    )
