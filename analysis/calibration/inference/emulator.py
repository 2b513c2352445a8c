"""A cheap posterior: the residuals' principal components, as polynomials in the parameters."""

import copy

import numpy as np
from scipy.optimize import Bounds, minimize

from .densities import Normal
from .regression import Polynomial, components
from .results import Array
from .search import Search

MOST_RUNS = 5000
MOST_COMPONENTS = 48
NEGLIGIBLE = 0.03  # a component's spread, in standard deviations of the errors
STIFFNESS = 4.0  # of the penalty on extrapolating, per squared standard deviation of the runs


class Emulator:
    """Prior times emulated likelihood ** power, less a penalty beyond the runs it was fitted to."""

    def __init__(self, search: Search, power: float) -> None:
        self.prior, self.power = search.prior, power
        runs, weights, near = _training(search, power)
        x, residuals, likelihood = search.x[runs], search.residuals(runs), search.likelihood
        self.start = search.x[search.log.argmax()]
        self.cloud = Normal(x[near], weights=weights[near] ** 2)
        self.radius = np.quantile(np.linalg.norm(self.cloud.whiten(x[near]), axis=1), 0.98) + 0.5

        whiten = likelihood.whitener(residuals[np.argsort(-search.log[runs], kind="stable")[:64]])
        white = whiten(residuals)
        mean, white_mean = (np.average(each, 0, weights**2) for each in (residuals, white))
        white -= white_mean
        rank = min(3 * self.prior.size + 4, MOST_COMPONENTS)
        left, values, right = components(white * weights[:, None], rank, search.rng)
        rank = max(int((values > NEGLIGIBLE * np.linalg.norm(weights)).sum()), 1)
        left, values, right = left[:, :rank], values[:rank], right[:rank]
        scaled = (left * weights[:, None] / values.clip(1e-100)).T
        self.restricted = likelihood.restricted(mean, scaled @ (residuals - mean))
        self.offset = right @ white_mean
        coefficients = white @ right.T
        # What the other components add to the log-likelihood is emulated as one more output.
        rest = search.log[runs] - self.restricted(coefficients)
        self.rest_range = rest.min(), np.quantile(rest[near], 0.99)
        outputs = np.column_stack([coefficients, rest])
        # Few terms matter, but whether along the posterior's axes or the parameters' depends.
        choices = self.cloud.inverse_root, np.diag(1 / np.linalg.norm(self.cloud.root, axis=0))
        fits = (Polynomial(x, outputs, weights, axes) for axes in choices)
        self.polynomial = min(fits, key=lambda fit: fit.score)

    def at(self, power: float) -> "Emulator":
        other = copy.copy(self)
        other.power = power
        return other

    def log_likelihood(self, x: Array) -> Array:
        outputs = self.polynomial(x)
        return self.restricted(outputs[:, :-1]) + outputs[:, -1].clip(*self.rest_range)

    def beyond(self, x: Array) -> Array:
        """How far outside the fitted runs, in their standard deviations."""
        return (np.linalg.norm(self.cloud.whiten(x), axis=1) - self.radius).clip(0)

    def penalty(self, x: Array) -> Array:
        return 0.5 * STIFFNESS * self.beyond(x) ** 2

    def log(self, x: Array) -> Array:
        return self.prior.log(x) + self.power * self.log_likelihood(x) - self.penalty(x)

    def force(self, x: Array) -> Array:
        """As if the errors' scales and correlations were fixed at their best values."""

        def outer(outputs: Array) -> Array:
            rest = outputs[:, -1]
            free = rest == rest.clip(*self.rest_range)
            return np.column_stack([-(outputs[:, :-1] + self.offset), free])

        white, beyond = self.cloud.whiten(x), self.beyond(x)[:, None]
        inward = -STIFFNESS * beyond / (self.radius + beyond) * white @ self.cloud.inverse_root.T
        return self.power * self.polynomial.gradient(x, outer) + inward + self.prior.force(x)

    def best_fit(self) -> Array:
        """Where the emulated likelihood peaks, as one row."""
        scale = 1 / np.linalg.norm(self.cloud.inverse_root, axis=1)

        def cost(scaled: Array) -> tuple[float, Array]:
            x = (scaled * scale)[None]
            force = self.force(x) - self.prior.force(x)
            return float((self.prior.log(x) - self.log(x))[0]), -force[0] * scale

        bounds = Bounds(self.prior.low / scale, self.prior.high / scale)
        options = {"maxiter": 60, "maxfun": 80, "maxcor": 30, "ftol": 1e-7}
        found = minimize(
            cost, self.start / scale, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return (found.x * scale).clip(self.prior.low, self.prior.high)[None]


def _training(search: Search, power: float) -> tuple[Array, Array, Array]:
    """The runs to fit, their weights, and which of them lie about the posterior.

    Poor runs weigh little, but keep the polynomial from inventing good fits far away. Those that
    an emulator wrongly promised to be good are the last to be left out.
    """
    size, runs = search.prior.size, search.succeeded(np.arange(len(search.log)))
    reach = (size + 3 * size**0.5) / power  # well past the log-likelihoods of the posterior
    shortfall = search.log.max() - search.log[runs]
    claimed = np.minimum(shortfall, search.log.max() - search.promised[runs])
    reach = max(reach, np.quantile(shortfall, 0.2))
    # Among those within reach the latest are kept, since the best would be too close together.
    chosen = np.lexsort([-runs, claimed.clip(reach)])[:MOST_RUNS]
    near = shortfall[chosen] <= max(reach, np.quantile(shortfall[chosen], 0.55))
    return runs[chosen], 1 / np.hypot(1, shortfall[chosen] / reach), near
