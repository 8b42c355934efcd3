"""The manual's commuters, and the same model as a formula and as arrays."""

import numpy as np
import pandas as pd

import probity

COMMUTE = pd.read_csv("docs/examples/commute.csv")
MODES = ["bus", "car", "rail"]
FORMULA = "mode ~ cost + time | 0"
FIT = probity.fit(FORMULA, COMMUTE)
CHOSEN = COMMUTE["mode"].map(MODES.index).to_numpy()
DESIGN = np.stack([COMMUTE[[f"{x}.{mode}" for mode in MODES]] for x in ("cost", "time")], axis=2)
START = [0, 0, 0.5, 1]
