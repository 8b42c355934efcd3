import os
import pickle
import unittest

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy.stats import norm

import probity

UTILITIES = np.array([[0.5, 0, -1 / 3], [0.1, np.pi / 4, 0]])


class LikelihoodTest(unittest.TestCase):
    def test_arrays_keep_their_layout_and_digits(self):
        covariance = np.array([np.diag([1, 2, 3]), np.diag([4, 5, 6])], ">i4")
        available = [[True, False, True], [True, True, False]]
        reply = probity.probabilities(np.asfortranarray(UTILITIES), covariance, available=available)
        a, b = norm.cdf([5 / 6 / 2, (0.1 - np.pi / 4) / 3])
        assert_allclose(reply.probabilities, [[a, 0, 1 - a], [b, 1 - b, 0]], rtol=1e-12)
        self.assertEqual(reply.log_probabilities[0, 1], -np.inf)
        chosen = probity.log_likelihood(
            UTILITIES, covariance, [2, 0], available=available, weights=[1, 2]
        )
        assert_allclose(chosen.contributions, np.log([1 - a, b * b]), rtol=1e-12)
        self.assertEqual(chosen.gradient.covariance.shape, (2, 3, 3))

    def test_a_vector_is_one_case(self):
        reply = probity.log_likelihood([0, 60], np.eye(2), 0, error_detail=np.True_)
        self.assertAlmostEqual(reply.log_likelihood, -904.66726, 5)
        self.assertEqual(reply.error_estimates.shape, (1,))

    def test_choices_may_name_the_columns(self):
        frame = pd.DataFrame(UTILITIES, columns=["rail", "bus", "car"])
        named = probity.log_likelihood(frame, np.eye(3), pd.Categorical(["car", "rail"]))
        numbered = probity.log_likelihood(UTILITIES, np.eye(3), [2, 0])
        self.assertEqual(named.log_likelihood, numbered.log_likelihood)
        with self.assertRaisesRegex(probity.ProbityError, r'chosen\[1\] is "tram"'):
            probity.log_likelihood(frame, np.eye(3), ["car", "tram"])

    def test_a_missing_value_is_named(self):
        frame = pd.DataFrame({"bus": [1, None], "car": [1, 2]}, dtype="Float64")
        with self.assertRaisesRegex(probity.ProbityError, r"utilities\[1\]\[0\] is NaN"):
            probity.probabilities(frame, np.eye(2))
        with self.assertRaisesRegex(probity.ProbityError, r"chosen\[0\] is"):
            probity.log_likelihood(frame.fillna(0), np.eye(2), [None, "bus"])

    def test_a_problem_is_an_error(self):
        with self.assertRaisesRegex(probity.ProbityError, "^`errors.family`") as caught:
            probity.probabilities(UTILITIES, np.eye(3), errors={"family": "cauchy"})
        error = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual((error.code, error.status, error.detail), ("invalid", 422, str(error)))

    def test_a_body_over_the_limit_is_explained(self):
        with self.assertRaisesRegex(probity.ProbityError, "over the limit of"):
            probity.probabilities(np.zeros((2**24, 2)), np.eye(2))

    def test_a_warning_points_at_its_caller(self):
        with self.assertWarnsRegex(probity.ProbityWarning, "^`seed`") as caught:
            reply = probity.probabilities(UTILITIES, np.eye(3), seed=1)
        self.assertEqual((caught.filename, reply.warnings[0].code), (__file__, "unused_field"))

    def test_a_server_that_is_not_running_is_named(self):
        url = os.environ["STOPPED_URL"]
        with self.assertRaisesRegex(probity.ServerUnreachable, f"{url}.*deno task start"):
            probity.probabilities(UTILITIES, np.eye(3), url=url)
