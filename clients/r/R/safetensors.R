# Safetensors is a 64-bit length, a JSON header, and then each array's bytes. Those are in row-major
# order and R's are in column-major, so the axes are reversed each way.

write_safetensors <- function(arrays, fields) {
  ends <- cumsum(8 * lengths(arrays))
  entries <- Map(function(array, end) {
    shape <- if (is.null(dim(array))) length(array) else unname(dim(array))
    list(dtype = "F64", shape = I(shape), data_offsets = c(end - 8 * length(array), end))
  }, arrays, ends)
  metadata <- lapply(Filter(Negate(is.null), fields), to_json)
  header <- charToRaw(to_json(c(if (length(metadata)) list(`__metadata__` = metadata), entries)))
  header <- c(header, rep(charToRaw(" "), -length(header) %% 8))
  pieces <- lapply(unname(arrays), function(array) {
    writeBin(as.double(if (is.array(array)) aperm(array) else array), raw(), endian = "little")
  })
  do.call(c, c(list(writeBin(c(length(header), 0L), raw(), endian = "little"), header), pieces))
}

# The reply's fields, with `gradient.utilities` as `gradient$utilities`.
read_safetensors <- function(bytes) {
  source <- rawConnection(bytes)
  on.exit(close(source))
  size <- readBin(source, "integer", 2, endian = "little")[1]
  header <- from_json(readBin(source, "raw", size))
  reply <- lapply(header[["__metadata__"]], jsonlite::parse_json)
  for (name in setdiff(names(header), "__metadata__")) {
    shape <- unlist(header[[name]]$shape)
    seek(source, 8 + size + header[[name]]$data_offsets[[1]])
    values <- readBin(source, "double", prod(shape), endian = "little")
    if (length(shape) > 1) values <- aperm(array(values, rev(shape)))
    path <- strsplit(name, ".", fixed = TRUE)[[1]]
    if (length(path) > 1 && is.null(reply[[path[1]]])) reply[[path[1]]] <- list()
    reply[[path]] <- values
  }
  reply
}
