"""Amin, Ts'ao and Ang: how much the nonstationarity of earthquake motions matters."""

from functools import partial

from upcross.reproduce.amin import curves, ground, tables
from upcross.reproduce.exhibits import Exhibit, Paper

SAMPLED = (
    "The random numbers are ours, and the filter has 5 Hz and a damping of 0.5. A parabola is "
    "taken from each acceleration, since the model's velocity drifts. The dampings are our choice."
)


def paper(quick: bool = False) -> Paper:
    """The paper's nine figures, its three tables and the one in its text."""
    periods, levels, pairs = (5, 2, 2) if quick else (60, 11, 50)
    return Paper(
        "Amin, Ts'ao and Ang, Significance of nonstationarity of earthquake motions",
        [
            Exhibit(
                "Fig. 1",
                "Correlation coefficient of the ground acceleration",
                ground.correlation,
                left_out="the bounds from eight recorded motions, which upcross does not ship",
            ),
            Exhibit("Fig. 2", "Intensity functions", ground.intensities),
            Exhibit(
                "Fig. 3",
                "Mean deformation spectra of eight artificial earthquakes",
                partial(ground.deformation_spectra, 8, periods),
                SAMPLED,
                left_out="the mean of eight recorded motions, which upcross does not ship",
            ),
            Exhibit(
                "Fig. 4",
                "Deformation spectra of one artificial earthquake",
                partial(ground.deformation_spectra, 1, periods),
                "The motion is the first of Fig. 3.",
                left_out="El Centro 1940 and Olympia 1949, which upcross does not ship",
            ),
            Exhibit("Fig. 5", "Spectral density of the filtered model", ground.spectral_density),
            Exhibit(
                "Fig. 6",
                "Variance of the response to Inputs 1 and 2",
                curves.variances,
                "The text does not name the oscillator, so we take those of Table 3.",
            ),
            Exhibit(
                "Fig. 7",
                "Probability of failure under each input, period 3 s, damping 2%",
                partial(curves.by_input, levels),
                'The text has a damping of "0.0", for which σ₀ would be infinite. We take 0.02.',
            ),
            Exhibit(
                "Fig. 8",
                "Probability of failure for two periods, damping 2%",
                partial(curves.by_period, levels),
                "The text does not name the periods, so we take two of Table 2.",
            ),
            Exhibit(
                "Fig. 9",
                "Elastoplastic spectra of comparable stationary and nonstationary motions, "
                "damping 2%",
                partial(ground.elastoplastic_spectra, pairs, periods // 2),
                "The random numbers, the intensity (0.01 m²/s³) and the ductilities are ours.",
            ),
            Exhibit(
                "Table in the text",
                "Chance of safety without (case 1) and with (case 2) the free vibration",
                tables.free_vibration,
            ),
            Exhibit(
                "Table 1",
                "Probability of failure against the time step",
                partial(tables.time_steps, (4, 8) if quick else tuple(tables.TABLE_1)),
            ),
            Exhibit(
                "Table 2",
                "Barrier levels B / σ₀ for a 5% probability of failure",
                partial(tables.barrier_levels, (3,) if quick else tuple(tables.TABLE_2)),
            ),
            Exhibit("Table 3", "Probability of failure by input and start", tables.starts),
        ],
        "The paper was read without its figures, so no plotted curve is compared. Ours is the "
        "paper's own method, `cells`; the exact values beside it are by `renewal`, in continuous "
        "time. Input 1 decays at c = 0.18 /s.",
    )
