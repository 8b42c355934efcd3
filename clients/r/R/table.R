# Integers past 2^53 would lose digits as doubles, and two cases could then share a name.
is_text <- function(column) {
  is.factor(column) || is.character(column) ||
    (inherits(column, "integer64") && any(abs(column) > 2^53, na.rm = TRUE))
}

# Sends a request with a data frame, as a tensor for each column. Lists and matrices are left out.
post_table <- function(url, route, data, fields, progress = NULL) {
  if (!is.data.frame(data)) fail("invalid", "The data must be a data frame.")
  if (twice <- anyDuplicated(names(data))) {
    fail(
      "invalid", sprintf("The data has two columns named \"%s\". Rename one.", names(data)[twice])
    )
  }
  columns <- Filter(
    function(column) is.atomic(column) && length(column) == nrow(data), as.list(data)
  )
  texts <- lapply(Filter(is_text, columns), function(column) enc2utf8(as.character(column)))
  levels <- lapply(texts, function(text) I(unique(text[!is.na(text)])))
  columns[vapply(columns, is_text, NA)] <- lapply(Map(match, texts, levels), `-`, 1)
  arrays <- lapply(columns, as.double)
  names(arrays) <- sprintf("data.%s", names(columns))
  post(url, route, arrays, c(fields, if (length(levels)) list(levels = levels)), progress)
}
