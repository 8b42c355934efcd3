import unittest
import warnings

import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import norm

import probity
from support import CHOSEN, DESIGN, FIT, START


def binary(p):
    return [0, p[0]], np.diag([0, p[1]])


class ObjectiveTest(unittest.TestCase):
    def test_minimize_reaches_the_fit(self):
        def model(p):
            factor = np.array([[0, 0], [1, 0], p[2:]])
            return DESIGN @ p[:2], factor @ factor.T

        for method in ("BFGS", "L-BFGS-B"):
            found = minimize(probity.Objective(model, CHOSEN), START, jac=True, method=method)
            self.assertAlmostEqual(-found.fun, FIT.log_likelihood, 4)
            assert_allclose(found.x[:2], FIT.coefficients["estimate"][:2], rtol=2e-3)

    def test_the_gradient_is_that_of_the_closed_form(self):
        def tripled(_, gradient):
            return [3 * gradient.utilities[0, 1], 3 * gradient.covariance[1, 1]]

        slope = norm.pdf(0.5) / norm.cdf(0.5) * np.array([1 / 2, -1 / 16])
        assert_allclose(probity.Objective(binary, 1)([1, 4])[1], -slope, rtol=1e-9)
        assert_allclose(probity.Objective(binary, 1, chain=tripled)([1, 4])[1], -3 * slope)

    def test_bfgs_steps_back_from_a_refused_point(self):
        objective = probity.Objective(
            lambda p: ([[0, 0.5]] * 10, np.diag([0, p[0]])), [0] + [1] * 9
        )
        with self.assertWarnsRegex(probity.ProbityWarning, "refused"):
            found = minimize(objective, [0.5], jac=True)
        assert_allclose(found.x, (0.5 / norm.ppf(0.9)) ** 2, rtol=1e-4)

    def test_a_refused_point_is_an_error_and_later_infinitely_bad(self):
        objective = probity.Objective(binary, 1, seed=1)
        with self.assertRaisesRegex(probity.ProbityError, "not positive definite"):
            objective([1, -1])
        with warnings.catch_warnings(record=True, action="always") as caught:
            values = [objective([0, variance])[0] for variance in (1, -1, 2, -2)]
        assert_allclose(values, [np.log(2), np.inf] * 2)
        self.assertEqual([w.message.code for w in caught], ["unused_field", "refused_point"])
