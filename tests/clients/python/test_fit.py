import contextlib
import io
import pickle
import unittest

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import probity
from support import CHOSEN, COMMUTE, FIT, FORMULA, MODES


class FitTest(unittest.TestCase):
    def test_a_pickled_fit_predicts_the_probabilities_of_its_likelihood(self):
        fit = pickle.loads(pickle.dumps(FIT))
        predicted = fit.predict(COMMUTE, probabilities=True).probabilities
        chosen = predicted[MODES].to_numpy()[np.arange(600), CHOSEN]
        self.assertAlmostEqual(np.log(chosen).sum(), FIT.log_likelihood, 8)
        one = fit.predict(COMMUTE.tail(1).drop(columns="mode"), probabilities=True)
        assert_allclose(one.probabilities, predicted.tail(1))

    def test_the_first_category_is_the_reference(self):
        means = pd.Categorical(np.where(COMMUTE["income"] > 40, "ample", "low"), ["low", "ample"])
        data = COMMUTE.assign(means=means)
        fit = probity.fit("mode ~ cost | means", data, covariance="independent")
        self.assertIn("means=ample:car", fit.coefficients.index)

    def test_the_tables_are_labelled(self):
        assert_allclose(np.diag(FIT.vcov), FIT.coefficients["standard_error"] ** 2)
        self.assertEqual(FIT.error_covariance.loc["car", "car"], 1)
        self.assertRegex(str(FIT), r"(?s)standard_error.*cost.*600 cases.*Converged")
        scenario = {"name": "no rail", "remove": ["rail"]}
        reply = FIT.predict(COMMUTE, scenarios=[scenario], effects=["time"], price="cost")
        change = reply.scenarios["no rail"].changes.loc["rail", "estimate"]
        self.assertAlmostEqual(change, -reply.shares.loc["rail", "estimate"])
        self.assertEqual(len(reply.marginal_effects), 9)
        cost, time = FIT.coefficients["estimate"][["cost", "time"]]
        self.assertAlmostEqual(reply.willingness_to_pay.loc["time", "estimate"], -time / cost)

    def test_progress_is_reported_and_changes_nothing(self):
        steps = []
        self.assertEqual(probity.fit(FORMULA, COMMUTE, progress=steps.append).model, FIT.model)
        self.assertLessEqual({"reading", "fitting"}, {step["stage"] for step in steps})
        with contextlib.redirect_stderr(io.StringIO()) as shown:
            probity.fit(FORMULA, COMMUTE, progress=True)
        self.assertRegex(shown.getvalue(), r"fitting 1: -\d+")
        with self.assertRaisesRegex(probity.ProbityError, "tram"):
            probity.fit(FORMULA, COMMUTE, base="tram", progress=steps.append)
        with self.assertRaises(FileNotFoundError):
            probity.fit(FORMULA, COMMUTE, progress=lambda _: open(""))  # noqa: SIM115

    def test_long_data_with_an_index_of_huge_integers_gives_the_same_fit(self):
        wide = COMMUTE.assign(person=COMMUTE["person"] + 2**60, notes=[[]] * 600, blank=None)
        long = pd.wide_to_long(wide, ["cost", "time"], "person", "way", sep=".", suffix=r"\w+")
        long["mode"] = (long["mode"] == long.index.get_level_values("way")).astype("boolean")
        fit = probity.fit(FORMULA, long, case="person", alternative="way")
        assert_frame_equal(fit.coefficients, FIT.coefficients)

    def test_missing_values_of_every_type_are_empty_cells(self):
        types = {"mode": "category", "time.bus": "Int64", "cost.car": "Float64", "cost.bus": object}
        holed = COMMUTE.astype(types)
        for row, name in enumerate(types):
            holed.loc[row, name] = pd.NA
        with self.assertRaises(probity.ProbityError):
            probity.fit(FORMULA, holed)
        with self.assertWarns(probity.ProbityWarning):
            fit = probity.fit(FORMULA, holed, drop_missing=True)
        assert_frame_equal(fit.coefficients, probity.fit(FORMULA, COMMUTE[4:]).coefficients)
        self.assertEqual(pickle.loads(pickle.dumps(fit)).warnings[0].code, "dropped_cases")

    def test_names_and_digits_come_back_as_they_went(self):
        data = COMMUTE.rename(
            columns=lambda x: x.replace("rail", "電車").replace("cost", "le_coût")
        )
        data["mode"] = data["mode"].replace("rail", "電車")
        fixed = pd.Series({"le_coût": -1 / 3})
        fit = probity.fit("mode ~ le_coût", data, family="logit", fixed=fixed)
        self.assertEqual(fit.coefficients.loc["le_coût", "estimate"], -1 / 3)
        self.assertEqual(list(fit.predict(data).shares.index), ["bus", "car", "電車"])

    def test_two_columns_of_one_name_are_refused(self):
        with self.assertRaisesRegex(probity.ProbityError, 'two columns named "mode"'):
            probity.fit(FORMULA, COMMUTE.rename(columns={"income": "mode"}))
