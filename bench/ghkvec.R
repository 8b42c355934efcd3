# Times bayesm's ghkvec on a log-likelihood request, read as JSON from standard input. All the rows
# that chose one alternative go in one call, and only those calls are timed. The argument is
# the number of runs.
body <- jsonlite::fromJSON(file("stdin"))
K <- ncol(body$utilities)
calls <- lapply(unique(body$chosen), function(j) {
  D <- diag(K)[-(j + 1), , drop = FALSE]
  D[, j + 1] <- -1
  rows <- which(body$chosen == j)
  limits <- c(-D %*% t(body$utilities[rows, , drop = FALSE]))
  list(rows = rows, L = t(chol(D %*% body$covariance %*% t(D))), limits = limits)
})
logs <- numeric(length(body$chosen))
seconds <- numeric(as.integer(commandArgs(trailingOnly = TRUE)))
sink(nullfile()) # ghkvec prints its Halton primes
for (run in seq_along(seconds)) {
  seconds[run] <- system.time(for (call in calls) {
    logs[call$rows] <- log(bayesm::ghkvec(call$L, call$limits, rep(1, K - 1), 250, HALTON = TRUE))
  })[["elapsed"]]
}
sink()
cat(jsonlite::toJSON(list(seconds = median(seconds), logs = logs), digits = NA, auto_unbox = TRUE))
