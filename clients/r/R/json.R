# jsonlite drops a vector's names, which options such as `fixed` need, and some versions of it write
# only 15 digits whatever they are asked for. Seventeen give back the same double.
prepared <- function(value) {
  if (is.list(value)) return(lapply(Filter(Negate(is.null), value), prepared))
  if (!is.null(names(value))) return(prepared(as.list(value)))
  if (!is.double(value)) return(value)
  text <- paste(ifelse(is.finite(value), sprintf("%.17g", value), "null"), collapse = ",")
  structure(if (length(value) == 1) text else sprintf("[%s]", text), class = "json")
}

to_json <- function(value) {
  text <- jsonlite::toJSON(prepared(value), auto_unbox = TRUE, json_verbatim = TRUE, na = "null")
  enc2utf8(as.character(text))
}

from_json <- function(bytes) {
  text <- rawToChar(bytes)
  Encoding(text) <- "UTF-8"
  jsonlite::parse_json(text)
}

# A JSON array of scalars as a vector, with NA for null.
as_column <- function(values) {
  unlist(lapply(values, function(value) if (is.null(value)) NA else value))
}

# A JSON array of objects as a data frame.
as_frame <- function(records) {
  fields <- unique(unlist(lapply(records, names)))
  list2DF(sapply(fields, function(field) as_column(lapply(records, `[[`, field)), simplify = FALSE))
}

# A JSON array of rows as a square matrix.
as_square <- function(rows, names) {
  cells <- as.double(as_column(do.call(c, rows)))
  matrix(cells, length(names), byrow = TRUE, dimnames = list(names, names))
}
