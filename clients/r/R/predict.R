choice_predict <- function(fit, newdata = NULL, ..., url = probity_url()) {
  fields <- list(model = fit$model, ...)
  if (is.null(newdata)) {
    newdata <- fit$data
    # Options that pick cases replace the fit's own selection.
    picking <- c("filter", "alternatives", "dropMissing", "available", "weights", "asFitted")
    if (!any(picking %in% names(fields))) fields$asFitted <- TRUE
  }
  reply <- post_table(url, "predict", newdata, fields)

  tables <- intersect(
    names(reply), c("shares", "marginalEffects", "elasticities", "willingnessToPay")
  )
  reply[tables] <- lapply(reply[tables], as_frame)
  reply$alternatives <- unlist(reply$alternatives)
  if (!is.null(reply$scenarios)) {
    names(reply$scenarios) <- vapply(reply$scenarios, `[[`, "", "name")
    reply$scenarios <- lapply(reply$scenarios, function(scenario) {
      lapply(scenario[c("shares", "changes")], as_frame)
    })
  }
  if (!is.null(reply$probabilities)) {
    dimnames(reply$probabilities) <- list(unlist(reply$caseIds), reply$alternatives)
    reply$caseIds <- NULL
  }
  reply
}

predict.probity_fit <- function(object, newdata = NULL, ...) {
  choice_predict(object, newdata, ..., probabilities = TRUE)$probabilities
}
