formula_text <- function(formula) {
  if (!inherits(formula, "formula")) return(formula)
  attributes(formula) <- NULL
  paste(trimws(deparse(formula, width.cutoff = 500, control = "digits17")), collapse = " ")
}

show_progress <- function(step) {
  message(
    step$stage, " ", step$done, sprintf(" of %d", step$total), sprintf(": %.4f", step$logLikelihood)
  )
}

# As in R's own models, a factor's first level is its reference.
references <- function(data, given) {
  factors <- lapply(Filter(is.factor, as.list(data)), droplevels)
  firsts <- lapply(Filter(nlevels, factors), function(column) levels(column)[1])
  firsts[names(given)] <- as.list(given)
  if (length(firsts)) firsts
}

choice_fit <- function(formula, data, ..., progress = FALSE, url = probity_url()) {
  options <- list(...)
  options$reference <- references(data, options$reference)
  report <- if (is.function(progress)) progress else if (progress) show_progress
  fit <- post_table(url, "fit", data, c(list(formula = formula_text(formula)), options), report)

  fit$table <- as_frame(fit$coefficients)
  fit$coefficients <- stats::setNames(as.double(fit$table$estimate), fit$table$name)
  fit$vcov <- as_square(fit$vcov, fit$table$name)
  unknown <- is.na(fit$table$standardError) & !fit$table$fixed
  fit$vcov[unknown, ] <- fit$vcov[, unknown] <- NA
  if (!is.null(fit$errorCovariance)) {
    alternatives <- unlist(fit$errorCovariance$alternatives)
    matrices <- fit$errorCovariance[c("covariance", "correlation")]
    fit$errorCovariance <- lapply(matrices, as_square, alternatives)
  }
  if (!is.null(fit$recheck)) fit$recheck$moves <- as_column(fit$recheck$moves)
  fit[c("family", "base")] <- fit$model[c("family", "base")]
  fit$model <- to_json(fit$model)
  fit$call <- match.call()
  fit$data <- data
  structure(fit, class = "probity_fit")
}

vcov.probity_fit <- function(object, ...) object$vcov

# The counts are those behind the server's AIC and BIC, so that R's own agree with them.
free_parameters <- function(fit) round(fit$aic / 2 + fit$logLikelihood)

nobs.probity_fit <- function(object, ...) {
  df <- free_parameters(object)
  if (df == 0) object$cases else round(exp((object$bic + 2 * object$logLikelihood) / df))
}

logLik.probity_fit <- function(object, ...) {
  structure(
    object$logLikelihood, df = free_parameters(object), nobs = nobs(object), class = "logLik"
  )
}
