import importlib.util
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.stats


def example(name):
    spec = importlib.util.spec_from_file_location(name, Path(__file__).parents[1] / "examples" / f"{name}.py")
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_the_gaussian_field_agrees_with_dense_algebra():
    field = example("gaussian_field")
    model = field.simulate(12, 0.5)
    h = model.observing.toarray()

    def dense(kappa):
        covariance = h @ np.linalg.inv(model.prior(kappa).toarray()) @ h.T + np.eye(len(h)) / model.tau
        return scipy.stats.multivariate_normal(cov=covariance).logpdf(model.y)

    value, slope = model.log_likelihood(0.4)
    assert value == pytest.approx(dense(0.4)) and slope == pytest.approx((dense(0.40001) - dense(0.39999)) / 2e-5, 1e-5)
    assert model.variances(0.4) == pytest.approx(np.diag(np.linalg.inv(model.posterior(0.4).toarray())))
    best = field.fit(model)
    assert dense(best) > max(dense(best - 0.01), dense(best + 0.01))


def test_the_cantilever_agrees_with_beam_theory():
    cantilever = example("cantilever")
    found, expected = cantilever.by_finite_elements(16), cantilever.by_beam_theory()
    assert found.deflection == pytest.approx(expected.deflection, 0.03)
    assert found.frequencies == pytest.approx(expected.frequencies, 0.02)
    assert found.buckling_load == pytest.approx(expected.buckling_load, 0.03)
