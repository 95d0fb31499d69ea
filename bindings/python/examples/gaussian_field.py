"""A Gaussian field on a grid, seen through noise at some points: its marginal variances, and a fit of its range.

The prior has the precision Q(κ) = (κ²·I + Δ)² of a Matérn field, where Δ is the grid's Laplacian. With observations
y = H·x + noise of precision τ, the posterior has the precision P = Q + τ·HᵀH and the mean m = τ·P⁻¹·Hᵀy.
"""

from dataclasses import dataclass

import numpy as np
import oocldl
import scipy.optimize
import scipy.sparse as sp
from numpy.typing import NDArray

Vector = NDArray[np.float64]


@dataclass
class Model:
    laplacian: sp.csc_array
    observing: sp.csr_array
    y: Vector
    tau: float

    def operator(self, kappa: float) -> sp.csc_array:
        return sp.csc_array(self.laplacian + kappa**2 * sp.identity(self.laplacian.shape[0]))

    def prior(self, kappa: float) -> sp.csc_array:
        return self.operator(kappa) @ self.operator(kappa)

    def posterior(self, kappa: float) -> sp.csc_array:
        return self.prior(kappa) + self.tau * self.observing.T @ self.observing

    def variances(self, kappa: float) -> Vector:
        with oocldl.factor(self.posterior(kappa), positive_definite=True) as posterior:
            return posterior.inverse_diagonal()

    def log_likelihood(self, kappa: float) -> tuple[float, float]:
        """That of y, and its derivative by κ. The derivative of log det Q is the sum of the entries of Q⁻¹ ∘ Q′."""
        q, slope = self.prior(kappa), 4 * kappa * self.operator(kappa)
        with (
            oocldl.factor(q, positive_definite=True) as prior,
            oocldl.factor(self.posterior(kappa), positive_definite=True) as posterior,
        ):
            mean = posterior.solve(self.tau * self.observing.T @ self.y)
            misfit = self.tau * np.sum((self.y - self.observing @ mean) ** 2) + mean @ q @ mean
            determinants = prior.slogdet()[1] - posterior.slogdet()[1] + len(self.y) * np.log(self.tau / (2 * np.pi))
            traces = (prior.inverse_entries(slope) - posterior.inverse_entries(slope)).multiply(slope).sum()
        return float(determinants - misfit) / 2, float(traces - mean @ slope @ mean) / 2


def simulate(side: int, kappa: float) -> Model:
    """A field with this κ, observed at every third point."""
    random = np.random.default_rng(1)
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    observing = sp.csr_array(sp.identity(side**2, format="csr")[::3])
    model = Model(sp.csc_array(sp.kronsum(line, line)), observing, np.empty(0), tau=25.0)
    field = oocldl.solve(model.operator(kappa), random.standard_normal(side**2))
    model.y = observing @ field + random.standard_normal(observing.shape[0]) / np.sqrt(model.tau)
    return model


def fit(model: Model) -> float:
    """The κ at which the derivative is zero."""
    return float(scipy.optimize.brentq(lambda kappa: model.log_likelihood(kappa)[1], 0.05, 2.0, xtol=1e-4))


if __name__ == "__main__":
    model = simulate(150, kappa=0.3)
    kappa = fit(model)
    deviations = np.sqrt(model.variances(kappa))
    print(f"κ = {kappa:.3f}; posterior standard deviations from {deviations.min():.2f} to {deviations.max():.2f}")
