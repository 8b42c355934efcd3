travel <- function(data = TravelMode, ...) {
  suppressWarnings(choice_fit(
    choice ~ gcost + wait | income, data,
    case = "individual", alternative = "mode", firstVariance = 2, ...
  ), "probity_warning")
}
quick <- function(data, formula = mode ~ cost, ...) {
  choice_fit(formula, data, covariance = "independent", ...)
}
fit <- travel()

test_that("a fit reaches the TravelMode maximum, and R's generics work on it", {
  expect_equal(c(logLik(fit)), -190.0925, tolerance = 1e-6)
  expect_equal(
    coef(fit)[c("gcost", "wait")], c(gcost = -0.0097676, wait = -0.037713), tolerance = 1e-3
  )
  expect_equal(
    c(nobs(fit), attr(logLik(fit), "df"), AIC(fit), BIC(fit)), c(210, 13, fit$aic, fit$bic)
  )
  errors <- coef(summary(fit))[, "Std. Error"]
  expect_equal(sqrt(diag(vcov(fit))), errors)
  expect_equal(confint(fit)[, 2], coef(fit) + qnorm(0.975) * errors)
  expect_output(print(fit), "210 cases, with base air.*gcost.*-190.0925.*Converged")
  expect_output(print(summary(fit)), "Std. Error.*Correlations.*-190.0925")
})

test_that("a factor's first level is its reference", {
  data <- TravelMode
  data$party <- factor(ifelse(data$size > 1, "group", "alone"), c("unused", "group", "alone"))
  fit <- quick(data, choice ~ wait | party, case = "individual", alternative = "mode")
  expect_true("party=alone:car" %in% names(coef(fit)))
})

test_that("a saved fit predicts the probabilities that its likelihood was made of", {
  file <- tempfile()
  saveRDS(fit, file)
  predicted <- predict(readRDS(file))
  chosen <- TravelMode[TravelMode$choice == "yes", ]
  cells <- cbind(as.character(chosen$individual), as.character(chosen$mode))
  expect_equal(sum(log(predicted[cells])), fit$logLikelihood, tolerance = 1e-11)
  expect_equal(predict(fit, TravelMode[5:8, -3]), predicted["2", , drop = FALSE])
})

test_that("a prediction's tables are data frames", {
  scenario <- list(name = "no bus", remove = "bus")
  reply <- choice_predict(fit, scenarios = list(scenario), effects = "income", price = "gcost")
  expect_equal(reply$shares$estimate, unname(colMeans(predict(fit))))
  expect_equal(reply$scenarios$`no bus`$changes$estimate[3], -reply$shares$estimate[3])
  expect_identical(reply$marginalEffects$of, rep(NA, 4))
  expect_equal(
    subset(reply$willingnessToPay, name == "wait")$estimate, -0.037713 / 0.0097676, tolerance = 1e-3
  )
})

test_that("progress is reported, and changes nothing", {
  stages <- character()
  streamed <- travel(progress = function(step) stages <<- c(stages, step$stage))
  expect_true(all(c("reading", "fitting") %in% stages))
  expect_identical(streamed[c("table", "vcov", "model")], fit[c("table", "vcov", "model")])
  expect_match(capture_messages(quick(commute, progress = TRUE)), "fitting 1: -\\d+", all = FALSE)
  expect_error(travel(progress = function(step) stop("enough")), "^enough$")
  expect_error(travel(base = "tram", progress = identity), "tram", class = "probity_error")
  expect_error(travel(factors = 0, progress = identity), "`factors` is 0", class = "probity_error")
})

test_that("tibbles, text, logicals and odd columns give the same fit", {
  data <- tibble::as_tibble(TravelMode)
  data$choice <- data$choice == "yes"
  data$mode <- as.character(data$mode)
  data$individual <- as.Date("2020-01-01") + as.integer(data$individual)
  data$wait <- scale(data$wait, FALSE, FALSE)
  data$notes <- as.list(data$size)
  data$blank <- NA_character_
  data$same <- "one level"
  expect_identical(coef(travel(data)), coef(fit))
  expect_error(travel(cbind(TravelMode, wait = 1)), 'two columns named "wait"')
})

test_that("NA is an empty cell", {
  holed <- transform(
    commute, mode = replace(factor(mode), 1, NA), cost.car = replace(cost.car, 2, NA)
  )
  expect_error(quick(holed), class = "probity_error")
  expect_warning(dropped <- quick(holed, dropMissing = TRUE), class = "probity_warning")
  expect_equal(coef(dropped), coef(quick(commute[-(1:2), ])))
  expect_identical(dropped$warnings$code, "dropped_cases")
})

test_that("names outside ASCII come back as they went", {
  data <- commute
  names(data) <- sub("cost", "co\u00fbt \u20ac", sub("rail", "\u96fb\u8eca", names(data)))
  data$mode[data$mode == "rail"] <- "\u96fb\u8eca"
  data$zone <- iconv(ifelse(data$income > 40, "Z\u00fcrich", "Bern"), "UTF-8", "latin1")
  for (progress in list(FALSE, identity)) {
    named <- quick(data, as.formula("mode ~ `co\u00fbt \u20ac` | zone"), progress = progress)
    expect_true("zone=Z\u00fcrich:\u96fb\u8eca" %in% names(coef(named)))
    expect_identical(colnames(predict(named)), c("bus", "car", "\u96fb\u8eca"))
  }
})

test_that("options and formulas keep their names and digits", {
  held <- quick(
    commute, mode ~ cost + I(time / 0.30000000000000004), fixed = c(cost = -1 / 3),
    filter = "income > 30"
  )
  expect_identical(coef(held)[["cost"]], -1 / 3)
  expect_match(held$model, "0.30000000000000004", fixed = TRUE)
  expect_equal(attr(logLik(held), "df"), 3)
  expect_equal(nrow(predict(held)), sum(commute$income > 30))
})

test_that("whole weights count as cases, and a logit with one coefficient prints", {
  logit <- choice_fit("mode ~ cost | 0", transform(commute, w = 3), family = "logit", weights = "w")
  expect_equal(c(nobs(logit), BIC(logit)), c(1800, logit$bic))
  expect_output(print(summary(logit)), "Multinomial logit.*cost")
  expect_equal(dim(predict(logit, commute[1, ])), c(1, 3))
})
