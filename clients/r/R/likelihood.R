as_numbers <- function(values, name) {
  if (is.data.frame(values) || isS4(values)) values <- as.matrix(values)
  if (is.null(values) || is.numeric(values) || is.logical(values)) return(values)
  fail("invalid", sprintf("`%s` must hold only numbers.", name))
}

# A plain vector is one case, as is what R leaves of a matrix when one row is taken.
as_rows <- function(values, name) {
  values <- as_numbers(values, name)
  if (is.null(values) || length(dim(values)) > 1) values else t(values)
}

# Names are looked up in the utilities' columns. Without those, a factor's levels are the columns.
as_indices <- function(chosen, utilities) {
  if (!is.factor(chosen) && !is.character(chosen)) return(as.vector(chosen))
  alternatives <- colnames(utilities)
  if (is.null(alternatives) && nlevels(chosen) == ncol(utilities)) alternatives <- levels(chosen)
  indices <- match(as.character(chosen), alternatives)
  if (!anyNA(indices)) return(indices)
  row <- which(is.na(indices))[1]
  fail(
    "invalid", sprintf("chosen[%d] is \"%s\", which names no column of `utilities`.", row,
    chosen[row])
  )
}

post_arrays <- function(url, route, utilities, covariance, available, fields, ...) {
  arrays <- list(
    utilities = utilities, covariance = as_numbers(covariance, "covariance"),
    available = as_rows(available, "available"), ...
  )
  noting_subscripts(post(url, route, arrays, fields))
}

choice_probabilities <- function(utilities, covariance, ..., available = NULL,
                                 url = probity_url()) {
  utilities <- as_rows(utilities, "utilities")
  reply <- post_arrays(url, "probabilities", utilities, covariance, available, list(...))
  dimnames(reply$probabilities) <- dimnames(reply$logProbabilities) <- dimnames(utilities)
  reply
}

choice_log_likelihood <- function(utilities, covariance, chosen, ..., available = NULL,
                                  weights = NULL, url = probity_url()) {
  utilities <- as_rows(utilities, "utilities")
  reply <- post_arrays(
    url, "log-likelihood", utilities, covariance, available, list(..., indexBase = 1),
    chosen = as_indices(chosen, utilities), weights = as.vector(as_numbers(weights, "weights"))
  )
  if (!is.null(reply$gradient)) dimnames(reply$gradient$utilities) <- dimnames(utilities)
  reply
}
