BINARY <- "application/x-safetensors"
STREAM <- "application/x-ndjson"

probity_url <- function() {
  url <- Sys.getenv("PROBITY_URL")
  if (nzchar(url)) url else "http://127.0.0.1:8000"
}

new_request <- function(url, body, accept) {
  # A long fit sends nothing until it ends, which curl would take for a stall.
  handle <- curl::new_handle(
    post = TRUE, postfieldsize = length(body), postfields = body, low_speed_time = 0
  )
  if (grepl("^https?://(127\\.0\\.0\\.1|localhost|\\[::1\\])([:/]|$)", url)) {
    curl::handle_setopt(handle, noproxy = "*")
  }
  headers <- list(`Content-Type` = BINARY, Accept = accept)
  key <- trimws(Sys.getenv("PROBITY_KEY"))
  if (nzchar(key)) headers$Authorization <- paste("Bearer", key)
  curl::handle_setheaders(handle, .list = headers)
}

unreachable <- function(url, reason) {
  fail("unreachable", sprintf(paste(
    "No Probity server answered at %s. Start one with `deno task start`, or give its address as",
    "`url` or in PROBITY_URL. (%s)"
  ), url, reason))
}

refuse <- function(problem) fail(problem$code, problem$detail, problem$status)

check_response <- function(response, accept, url) {
  if (identical(response$type, "application/problem+json")) refuse(from_json(response$content))
  if (!identical(response$type, accept)) {
    unreachable(url, sprintf("Something else did, with status %d.", response$status_code))
  }
}

fetch_binary <- function(url, body) {
  handle <- new_request(url, body, BINARY)
  response <- tryCatch(
    curl::curl_fetch_memory(url, handle),
    error = function(cause) unreachable(url, conditionMessage(cause))
  )
  check_response(response, BINARY, url)
  read_safetensors(response$content)
}

fetch_stream <- function(url, body, progress) {
  pending <- raw()
  last <- response <- NULL
  pool <- curl::new_pool()
  handle <- curl::handle_setopt(new_request(url, body, STREAM), url = url)
  # curl swallows what its callbacks signal, so they only take note.
  finish <- function(outcome) response <<- outcome
  curl::multi_add(handle, finish, finish, function(bytes, ...) pending <<- c(pending, bytes), pool)
  on.exit(curl::multi_cancel(handle))
  while (is.null(response)) {
    curl::multi_run(timeout = 0.1, pool = pool)
    # Whatever else is at this address may not be sending JSON.
    if (!identical(pending[1], charToRaw("{"))) next
    while (length(end <- grepRaw("\n", pending, fixed = TRUE))) {
      last <- from_json(pending[seq_len(end)])
      pending <- pending[-seq_len(end)]
      if (!is.null(last$progress)) progress(last$progress)
    }
  }
  if (is.character(response)) unreachable(url, response)
  response$content <- pending
  check_response(response, STREAM, url)
  if (!is.null(last$problem)) refuse(last$problem)
  if (is.null(last$result)) unreachable(url, "The reply was cut short.")
  last$result
}

# Sends one request, signals its warnings, and returns the reply.
post <- function(url, route, arrays, fields, progress = NULL) {
  if (sum(nzchar(names(fields))) < length(fields)) fail("invalid", "Every option must be named.")
  url <- paste0(sub("/+$", "", url), "/v1/choice/", route)
  body <- write_safetensors(Filter(Negate(is.null), arrays), fields)
  reply <- if (is.null(progress)) fetch_binary(url, body) else fetch_stream(url, body, progress)
  for (each in reply$warnings) warn(each$code, each$message)
  reply$warnings <- list2DF(lapply(c(code = "code", message = "message"), function(field) {
    vapply(reply$warnings, `[[`, "", field)
  }))
  reply
}
