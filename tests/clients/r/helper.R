library(probity)
local_edition(3, teardown_env())

commute <- read.csv("../../../docs/examples/commute.csv")
data("TravelMode", package = "AER")
