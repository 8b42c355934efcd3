utilities <- rbind(c(bus = 0.5, car = 0, rail = -1 / 3), c(0.1, pi / 4, 0))
covariance <- matrix(c(1, 0.5, 0, 0.5, 2, 0.3, 0, 0.3, 1 / 7), 3)

orthant <- function(v, covariance, j) {
  contrast <- diag(3)[-j, ]
  contrast[, j] <- -1
  sigma <- contrast %*% covariance %*% t(contrast)
  mvtnorm::pmvnorm(upper = -drop(contrast %*% v), sigma = sigma)[1]
}

test_that("arrays keep their layout and their digits, each way", {
  each <- aperm(array(c(covariance, diag(3)), c(3, 3, 2)), c(3, 1, 2))
  reply <- choice_probabilities(as.data.frame(utilities), each, gradient = TRUE)
  expected <- outer(1:2, 1:3, Vectorize(function(i, j) orthant(utilities[i, ], each[i, , ], j)))
  expect_equal(reply$probabilities, expected, tolerance = 1e-12, ignore_attr = TRUE)
  expect_identical(colnames(reply$probabilities), colnames(utilities))
  chosen <- choice_log_likelihood(utilities, each, c(3, 1), weights = 1:2)
  expect_equal(
    chosen$logLikelihood, log(expected[1, 3]) + 2 * log(expected[2, 1]), tolerance = 1e-12
  )
  expect_equal(reply$gradient$covariance[1, 3, , ], chosen$gradient$covariance[1, , ])
  expect_equal(2 * reply$gradient$utilities[2, 1, ], unname(chosen$gradient$utilities[2, ]))
})

test_that("a vector is one case", {
  reply <- choice_probabilities(utilities[1, ], diag(3), available = c(TRUE, FALSE, TRUE))
  first <- pnorm(5 / 6, sd = sqrt(2))
  expect_equal(reply$logProbabilities, log(cbind(bus = first, car = 0, rail = 1 - first)))
  expect_equal(choice_log_likelihood(c(0, 60), diag(2), 1, weights = 1)$logLikelihood, -904.66726)
})

test_that("choices are numbers from 1, names or factors", {
  value <- function(chosen, v = utilities) {
    choice_log_likelihood(v, covariance, chosen)$logLikelihood
  }
  expect_identical(value(c("rail", "car")), value(3:2))
  expect_identical(value(factor(c("rail", "car"))), value(3:2))
  expect_identical(value(factor(c("a", "b"), c("c", "b", "a")), unname(utilities)), value(3:2))
  expect_error(value(factor(c("rail", "car")), unname(utilities)), "names no column")
  expect_error(value(c("rail", "tram")), 'chosen\\[2\\] is "tram"')
})

test_that("problems are errors and warnings are warnings", {
  refusal <- expect_error(
    choice_log_likelihood(utilities, covariance, c(1, 4)), "count from 0", class = "probity_error"
  )
  expect_match(refusal$detail, "chosen\\[1\\] is 4.*from 1 to 3\\.$")
  expect_identical(refusal[c("code", "status")], list(code = "invalid", status = 422L))
  expect_error(choice_probabilities(c(NA, 1), diag(2)), "finite number")
  expect_error(choice_probabilities(commute, diag(9)), "only numbers")
  expect_error(choice_probabilities(utilities, covariance, "ep"), "must be named")
  expect_error(
    choice_probabilities(utilities, covariance, errors = list(family = "cauchy")), "errors.family"
  )
  caution <- expect_warning(
    reply <- choice_probabilities(utilities, covariance, seed = 1), class = "probity_warning"
  )
  expect_identical(c(caution$code, reply$warnings$code), rep("unused_field", 2))
})

test_that("a server that is not running is named", {
  url <- Sys.getenv("STOPPED_URL")
  for (progress in c(FALSE, TRUE)) {
    lost <- expect_error(
      choice_fit(mode ~ cost, commute, progress = progress, url = url), "deno task start"
    )
    expect_identical(lost$code, "unreachable")
    expect_match(lost$detail, url, fixed = TRUE)
  }
})
