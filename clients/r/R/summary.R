print_heading <- function(fit) {
  cat(sprintf("Multinomial %s of %d cases, with base %s\n\n", fit$family, fit$cases, fit$base))
}

print_trust <- function(fit) {
  cat(sprintf("\nLog-likelihood %.4f, AIC %.2f, BIC %.2f\n", fit$logLikelihood, fit$aic, fit$bic))
  cat(sprintf(
    "%s. Method %s; a log probability is off by about %.1e.\n",
    if (fit$converged) "Converged" else "NOT CONVERGED", fit$method, fit$errorEstimate
  ))
  cat(
    sprintf("A recheck by GHK moved no estimate over %.2g standard errors.\n",
    fit$recheck$largestMove)
  )
  writeLines(strwrap(sprintf("Warning: %s", fit$warnings$message), exdent = 2))
}

print.probity_fit <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_heading(x)
  print(x$coefficients, digits = digits, ...)
  print_trust(x)
  invisible(x)
}

summary.probity_fit <- function(object, ...) {
  object$coefficients <- matrix(
    as.double(unlist(object$table[c("estimate", "standardError", "z", "pValue")])),
    ncol = 4, dimnames = list(object$table$name, c("Estimate", "Std. Error", "z value", "Pr(>|z|)"))
  )
  structure(unclass(object), class = "summary.probity_fit")
}

print.summary.probity_fit <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_heading(x)
  stats::printCoefmat(x$coefficients, digits = digits, na.print = "", ...)
  cat(sprintf("Standard errors: %s\n", x$standardErrors))
  if (NROW(x$errorCovariance$correlation) > 1) {
    cat("\nCorrelations of the errors' differences from the base:\n")
    print(x$errorCovariance$correlation, digits = digits)
  }
  print_trust(x)
  invisible(x)
}
