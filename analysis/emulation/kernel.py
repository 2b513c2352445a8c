"""The kernel, and scikit-learn's regressor with a likelihood gradient that suits it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Kernel

from ..core.samples import Floats
from .inputs import Prior

MEAN_VARIANCE = 4.0  # of the constant term. Variances are shares of the metric's.
_LEAST_NUGGET = 1e-6  # less, or a larger scale, would leave variances to rounding error
_MOST_STEPS = 60
# Of the logarithms of the hyperparameters: the mean and sd of a weak normal prior, and bounds.
_SCALE = (0.0, 2.5, -6.0, 5.0)
_NUGGET = (-5.0, 5.0, np.log(_LEAST_NUGGET), 0.5)
_WEIGHT = (-3.5, 3.0, -22.0, 5.0)
_DECAY = (1.4, 0.8, -1.5, 3.5)


class AnovaKernel(Kernel):
    """MEAN_VARIANCE + scale * (product over factors of (1 + weight * k) - 1).

    Each k is a sum over the factor's orthonormal basis, so the terms of the product are those of
    the analysis of variance. A switch's contrasts all have the same variance; that of a
    parameter's polynomials decays with degree.
    `logs` holds the logarithms of scale, nugget, each weight and each decay.
    """

    def __init__(self, priors: tuple[Prior, ...], logs: Floats | None = None) -> None:
        self.priors, self.logs = priors, logs

    @property
    def hyperprior(self) -> Floats:
        count = len(self.priors)
        return np.array([_SCALE, _NUGGET, *[_WEIGHT] * count, *[_DECAY] * count])

    @property
    def theta(self) -> Floats:
        return self.hyperprior[:, 0] if self.logs is None else self.logs

    @theta.setter
    def theta(self, logs: Floats) -> None:
        self.logs = np.array(logs)

    @property
    def bounds(self) -> Floats:
        return self.hyperprior[:, 2:]

    @property
    def scale(self) -> float:
        return float(np.exp(self.theta[0]))

    @property
    def nugget(self) -> float:
        """The variance of what is too rough for the basis."""
        return float(np.exp(self.theta[1]))

    def bases(self, points: Floats) -> list[Floats]:
        return [prior.basis(column) for prior, column in zip(self.priors, points.T, strict=True)]

    def spectra(self, bases: list[Floats]) -> list[tuple[Floats, Floats]]:
        """By factor: each basis function's variance, and the slope of its log in log decay."""
        found = []
        weights, decays = np.exp(self.theta[2:]).reshape(2, -1)
        for prior, basis, weight, decay in zip(self.priors, bases, weights, decays, strict=True):
            degrees = np.arange(basis.shape[1]) + 1
            slope = -decay * (np.sqrt(degrees) - 1) * (not prior.labels)
            shares = np.exp(slope) / np.exp(slope).sum()
            found.append((weight * shares, slope - shares @ slope))
        return found

    def __call__(self, X: Floats, Y: Floats | None = None, eval_gradient: bool = False) -> Floats:
        left = self.bases(X)
        right = left if Y is None else self.bases(Y)
        product = np.zeros((len(X), len(right[0])))
        for a, b, (variances, _) in zip(left, right, self.spectra(left), strict=True):
            extend(product, (a * variances) @ b.T)
        covariance = MEAN_VARIANCE + self.scale * product
        if Y is None:
            covariance[np.diag_indices(len(X))] += self.nugget
        return covariance

    def diag(self, X: Floats) -> Floats:
        bases = self.bases(X)
        terms = [1 + b**2 @ v for b, (v, _) in zip(bases, self.spectra(bases), strict=True)]
        return np.asarray(MEAN_VARIANCE + self.scale * (np.prod(terms, axis=0) - 1) + self.nugget)

    def is_stationary(self) -> bool:
        return False

    def _check_bounds_params(self) -> None:
        """scikit-learn warns of values at a bound, but here that is a factor without effect."""

    def __sklearn_clone__(self) -> "AnovaKernel":
        return AnovaKernel(self.priors, self.logs)


def extend(product: Floats, term: Floats) -> None:
    """In place: from a product less 1, that times (1 + term), less 1. Small terms stay exact."""
    product += term * (product + 1)


def inverse_from(lower: Floats) -> Floats:
    """The inverse of a matrix, from its lower Cholesky factor with zeros above."""
    half = lapack.dpotri(lower, lower=True)[0]
    inverse = half + half.T
    inverse[np.diag_indices(len(half))] /= 2
    return np.ascontiguousarray(inverse)


class Regressor(GaussianProcessRegressor):
    """scikit-learn's gradient needs a matrix for each hyperparameter; this needs one a factor."""

    def fit(self, X: Floats, y: Floats) -> "Regressor":
        self.bases_ = self.kernel.bases(X)
        super().fit(X, y)
        return self

    def log_marginal_likelihood(
        self, theta: Any = None, eval_gradient: bool = False, clone_kernel: bool = True
    ) -> Any:
        """With the hyperprior. Several outputs count as one, each by its share of the variance."""
        if not eval_gradient:  # asked for after a fit with a fixed kernel, and never used
            return np.nan
        kernel, y = AnovaKernel(self.kernel.priors, theta), self.y_train_
        spectra, diagonal = kernel.spectra(self.bases_), np.diag_indices(len(y))
        terms, product = [], np.full((len(y), len(y)), kernel.scale)
        for basis, (variances, _) in zip(self.bases_, spectra, strict=True):
            terms.append((basis * variances) @ basis.T)
            terms[-1] += 1
            product *= terms[-1]
        covariance = product + (MEAN_VARIANCE - kernel.scale)
        covariance[diagonal] += kernel.nugget
        lower, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        if failed:
            return -1e10, np.zeros_like(theta)
        inverse = inverse_from(lower)
        alpha = inverse @ y
        value = -(alpha * y).sum() / 2 - np.log(lower[diagonal]).sum()

        slopes = (alpha @ alpha.T - inverse) / 2  # of the value, in each covariance
        product *= slopes
        gradient = np.empty((2, len(terms)))
        for n, (basis, term) in enumerate(zip(self.bases_, terms, strict=True)):
            others = np.divide(product, term, out=term, where=term != 0)
            by_function = ((others @ basis) * basis).sum(axis=0) * spectra[n][0]
            gradient[:, n] = by_function.sum(), by_function @ spectra[n][1]
        shared = product.sum() - kernel.scale * slopes.sum(), kernel.nugget * np.trace(slopes)
        mean, sd = kernel.hyperprior[:, :2].T
        score = (theta - mean) / sd
        return value - score @ score / 2, np.concatenate([shared, gradient.ravel()]) - score / sd


def search(cost: Callable[..., Any], start: Floats, bounds: Floats) -> tuple[Floats, float]:
    """An optimizer for `Regressor`. The last decimals of the likelihood change no index."""
    options = {"maxiter": _MOST_STEPS, "maxfun": 2 * _MOST_STEPS, "ftol": 1e-4, "maxcor": 20}
    found = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return found.x, float(found.fun)
