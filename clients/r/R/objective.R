# The chain rule, with central differences of `model` alone. It makes no request.
differenced_chain <- function(model) {
  function(parameters, gradient) {
    vapply(seq_along(parameters), function(i) {
      step <- 6e-6 * max(abs(parameters[[i]]), 0.01)
      above <- model(replace(parameters, i, parameters[[i]] + step))
      below <- model(replace(parameters, i, parameters[[i]] - step))
      change <- function(name) c(as.matrix(above[[name]] - below[[name]])) / (2 * step)
      sum(gradient$utilities * change("utilities"), gradient$covariance * change("covariance"))
    }, 0)
  }
}

choice_objective <- function(model, chosen, ..., chain = NULL) {
  if (is.null(chain)) chain <- differenced_chain(model)
  options <- list(chosen = chosen, ...)
  warned <- character()
  last <- NULL

  once <- function(cause) {
    if (cause$code %in% warned) invokeRestart("muffleWarning")
    warned <<- c(warned, cause$code)
  }
  # After one success only the parameters can be at fault, so the optimizer should step back.
  step_back <- function(cause) {
    if (is.null(last) || cause$code != "invalid") stop(cause)
    warn(
      "refused_point", paste("A point was refused, and counts as infinitely bad:", cause$message)
    )
    list(logLikelihood = -Inf)
  }
  reply_at <- function(parameters) {
    if (!identical(parameters, last$parameters)) {
      arrays <- model(parameters)[c("utilities", "covariance")]
      reply <- withCallingHandlers(
        tryCatch(do.call(choice_log_likelihood, c(arrays, options)), probity_error = step_back),
        probity_warning = once
      )
      # Copied, because some optimizers overwrite their vector in place.
      last <<- list(parameters = parameters * 1, reply = reply)
    }
    last$reply
  }

  list(
    fn = function(parameters) -reply_at(parameters)$logLikelihood,
    gr = function(parameters) {
      reply <- reply_at(parameters)
      if (is.infinite(reply$logLikelihood)) return(parameters * NaN)
      -as.vector(chain(parameters, reply$gradient))
    },
    reply = reply_at
  )
}
