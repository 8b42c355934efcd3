import os
import unittest

import umbridge
from scipy.optimize import minimize
from scipy.stats import norm

from support import CHOSEN, DESIGN, FIT, START

URL = os.environ["PROBITY_URL"].replace("//", f"//:{os.environ['PROBITY_KEY']}@")


class UmbridgeTest(unittest.TestCase):
    def test_maximizing_over_coefficients_reaches_the_fit(self):
        model = umbridge.HTTPModel(URL, "probit-coefficients")
        config = {"design": DESIGN.tolist(), "chosen": CHOSEN.tolist()}
        self.assertEqual(
            (model.get_input_sizes(config), model.get_output_sizes(config)), ([5], [1])
        )

        def objective(p):
            point = [[*p[:2], 1, *p[2:]]]
            slopes = model.gradient(0, 0, point, [-1], config)
            return -model(point, config)[0][0], slopes[:2] + slopes[3:]

        self.assertAlmostEqual(-minimize(objective, START, jac=True).fun, FIT.log_likelihood, 4)

    def test_utilities_give_the_closed_form_and_errors_reach_the_user(self):
        model = umbridge.HTTPModel(URL, "probit-utilities")
        config = {"alternatives": 2, "chosen": [1]}
        self.assertAlmostEqual(model([[0, 1, 2, 0.5, 3]], config)[0][0], norm.logcdf(0.5), 12)
        self.assertFalse(model.supports_apply_hessian())
        with self.assertRaisesRegex(Exception, "InvalidInput.*one vector of 5"):
            model([[0, 1]], config)
