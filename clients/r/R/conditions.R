condition <- function(class, message, ...) {
  structure(list(message = message, call = NULL, ...), class = c(class, "condition"))
}

fail <- function(code, detail, status = NA_integer_) {
  stop(
    condition(c("probity_error", "error"), detail, code = code, detail = detail, status = status)
  )
}

warn <- function(code, message) {
  warning(condition(c("probity_warning", "warning"), message, code = code))
}

# The server's messages count the rows and alternatives of arrays from 0, which R's users do not.
noting_subscripts <- function(expression) {
  noted <- function(signal) function(cause) {
    if (!grepl("\\[[0-9]+\\]|([Rr]ow|alternatives) [0-9]", cause$message)) return()
    cause$message <- paste(cause$message, "(Positions in this message count from 0.)")
    signal(cause)
    invokeRestart("muffleWarning")
  }
  withCallingHandlers(expression, probity_error = noted(stop), probity_warning = noted(warning))
}
