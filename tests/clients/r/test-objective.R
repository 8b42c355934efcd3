test_that("optim reaches the TravelMode maximum with one request a point", {
  by_case <- function(column) matrix(TravelMode[[column]], ncol = 4, byrow = TRUE) / 100
  cost <- by_case("gcost")
  wait <- by_case("wait")
  income <- by_case("income")
  model <- function(p) {
    factor <- matrix(0, 4, 3)
    factor[lower.tri(factor)] <- c(sqrt(2), p[9:13])
    own <- rep(c(0, p[3:5]), each = 210) + income * rep(c(0, p[6:8]), each = 210)
    list(utilities = p[1] * cost + p[2] * wait + own, covariance = tcrossprod(factor))
  }
  requests <- 0
  suppressMessages(
    trace("post", function() requests <<- requests + 1, where = choice_fit, print = FALSE)
  )
  on.exit(suppressMessages(untrace("post", where = choice_fit)))
  objective <- choice_objective(
    model, max.col(matrix(TravelMode$choice == "yes", ncol = 4, byrow = TRUE))
  )
  start <- c(rep(0, 8), 0.7, 0.7, 1.2, 0.4, 1.2)
  found <- optim(
    start, objective$fn, objective$gr, method = "L-BFGS-B", control = list(maxit = 1000,
    factr = 1e4)
  )
  expect_equal(found$value, 190.0925, tolerance = 1e-6)
  expect_equal(found$par[1:2] / 100, c(-0.0097676, -0.037713), tolerance = 2e-3)
  expect_equal(requests, found$counts[["function"]])
})

model <- function(p) list(utilities = c(0, p[1]), covariance = diag(c(0, p[2])))

test_that("the gradient is that of the closed form, by differences or by a given chain rule", {
  slope <- dnorm(0.5) / pnorm(0.5) * c(1 / 2, -1 / 16)
  expect_equal(choice_objective(model, 2)$gr(c(1, 4)), -slope, tolerance = 1e-9)
  chain <- function(p, gradient) 3 * c(gradient$utilities[2], gradient$covariance[2, 2])
  expect_equal(choice_objective(model, 2, chain = chain)$gr(c(1, 4)), -3 * slope)
})

test_that("a refused point is an error at first, and later infinitely bad, with one warning", {
  objective <- choice_objective(model, 2)
  expect_error(objective$fn(c(1, -1)), "not positive definite")
  expect_equal(objective$reply(c(0, 1))$logLikelihood, log(0.5))
  expect_warning(expect_identical(objective$fn(c(1, -1)), Inf), "refused")
  expect_silent(expect_identical(objective$gr(c(1, -2)), c(NaN, NaN)))
})
