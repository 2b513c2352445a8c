"""How probable the observations are, given a member's predictions of them."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from ....ensemble.interface import StatedError
from .correlation import Array
from .quantity import QuantityErrors
from .stated import Transform, stated_error

CONFLICT = 3.0  # stated standard deviations beyond every prior member


class Likelihood:
    """Of the points in `table` that are not withheld. Predictions are (member, point), at all.

    Each quantity has its stated error, from `errors` or by default. With `infer_errors`, its scale
    and its correlation in time and depth are integrated out. `errors` then holds those of every
    quantity, `fitted` marks the points fitted, and `constant` is the part of `log` that turns
    -chi2 / 2 into a density of the measured values.

    >>> likelihood = Likelihood(table, {"O2": StatedError(sd=5)})
    >>> best = likelihood.log(likelihood.residuals(predictions)).argmax()
    """

    def __init__(
        self,
        table: pd.DataFrame,
        errors: Mapping[str, StatedError] | None = None,
        infer_errors: bool = True,
    ) -> None:
        self.table = table = table.reset_index(drop=True)
        self.infer_errors = infer_errors
        self.fitted = ~table["withheld"].to_numpy(bool)
        self._censored = table["censored"].to_numpy(bool)
        self._points = {str(n): at for n, at in table.groupby("variable").indices.items()}
        self.errors = {name: stated_error(name, (errors or {}).get(name)) for name in self._points}
        self._transforms = {
            name: Transform(self.errors[name], table.iloc[at]) for name, at in self._points.items()
        }
        values = table["value"].to_numpy(float)
        self._observed = self._scores(values[None])[0]
        fitted = table[self.fitted]
        self._parts = {
            str(name): (at, QuantityErrors(fitted.iloc[at], infer_errors))
            for name, at in fitted.groupby("variable").indices.items()
        }
        self.constant = 0.0
        for name, at in self._points.items():
            measured = values[at][self.fitted[at] & ~self._censored[at]]
            slopes = self._transforms[name].log_slope(measured)
            self.constant += float((slopes - np.log(2 * np.pi) / 2).sum())

    def residuals(self, predictions: Array) -> Array:
        """(member, fitted point): prediction less observation, in stated standard deviations.

        For a value below detection, prediction less limit.
        """
        return np.asarray((self._scores(predictions) - self._observed)[:, self.fitted])

    def log(self, residuals: Array) -> Array:
        """(member,): the log likelihood; minus infinity for a member with a missing residual."""
        done = np.isfinite(residuals).all(axis=1)
        found = np.where(done, self.constant, -np.inf)
        if done.any():
            for at, part in self._parts.values():
                found[done] += part.log(residuals[np.ix_(done, at)])
        return found

    def restricted(self, mean: Array, basis: Array) -> Callable[[Array], Array]:
        """`log(mean + coefficients @ basis)`, at a cost that only censored points add to."""
        whole = np.vstack([mean, basis])
        logs = [part.restricted(whole[:, at]) for at, part in self._parts.values()]

        def log(coefficients: Array) -> Array:
            padded = np.column_stack([np.ones(len(coefficients)), coefficients])
            return np.asarray(self.constant + sum(each(padded) for each in logs))

        return log

    def whitener(self, residuals: Array) -> Callable[[Array], Array]:
        """To independent unit errors, at the scales and correlations that best fit these members.

        It is linear, except that a censored term becomes the root of -2 times its logarithm.
        """
        done = residuals[np.isfinite(residuals).all(axis=1)]
        parts = [(at, part.whitener(done[:, at])) for at, part in self._parts.values()]

        def whiten(values: Array) -> Array:
            rows = np.atleast_2d(values)
            white = np.empty(rows.shape)
            for at, each in parts:
                white[:, at] = each(rows[:, at])
            return white.reshape(values.shape)

        return whiten

    def draw_errors(self, residuals: Array, rng: np.random.Generator) -> xr.Dataset:
        """For each member and fitted quantity, a draw from the posterior of its errors.

        `error_scale` multiplies the stated error. `autocorrelation` is between successive casts
        and `cast_correlation` between neighbouring depths, NaN if there are none. They follow from
        `correlation_days`, `correlation_metres` and `persistent_share`.
        """
        done = np.isfinite(residuals).all(axis=1)
        draws = [part.draw(residuals[np.ix_(done, at)], rng) for at, part in self._parts.values()]
        found = {}
        for name in draws[0]:
            values = np.full((len(residuals), len(draws)), np.nan)
            values[done] = np.transpose([draw[name] for draw in draws])
            found[name] = (("member", "variable"), values)
        return xr.Dataset(found, {"variable": list(self._parts)})

    def simulate(self, predictions: Array, errors: xr.Dataset, rng: np.random.Generator) -> Array:
        """(member, point): what might be measured, with `errors` from `draw_errors`.

        Each point gets the whole error, drawn on its own, so the draws give bands and not series.
        None is below 0, or below the lowest fitted measurement if that is negative.
        """
        scores, found = self._scores(predictions), np.empty(predictions.shape)
        for name, at in self._points.items():
            noise = rng.standard_normal((len(scores), len(at)))
            if name in self._parts:
                noise *= errors["error_scale"].sel(variable=name).to_numpy()[:, None]
            floor = self.table["value"].to_numpy()[at][self.fitted[at]].min(initial=0)
            found[:, at] = np.maximum(self._transforms[name].inverse(scores[:, at] + noise), floor)
        return found

    def standardised(self, prediction: Array, errors: xr.Dataset) -> Array:
        """(point,): prediction less observation, in standard deviations at the median scale.

        A prediction below a limit of detection gives 0.
        """
        apart = self._scores(prediction[None])[0] - self._observed
        for name in self._parts:
            apart[self._points[name]] /= float(errors["error_scale"].sel(variable=name).median())
        return np.where(self._censored, np.maximum(apart, 0), apart)

    def conflicts(self, prior_predictions: Array) -> np.ndarray:
        """(point,): whether all members lie on one side, over three stated deviations away."""
        apart = self._scores(prior_predictions) - self._observed
        above = np.fmin.reduce(apart, axis=0) > CONFLICT
        return np.asarray(above | (np.fmax.reduce(apart, axis=0) < -CONFLICT) & ~self._censored)

    def _scores(self, values: Array) -> Array:
        scores = np.empty(values.shape)
        for name, at in self._points.items():
            scores[:, at] = self._transforms[name](np.asarray(values[:, at], float))
        return scores
