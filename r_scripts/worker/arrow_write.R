# Write a data frame as an Arrow IPC (Feather V2) file with base R alone.
#
#   source("arrow_write.R")
#   write_arrow(table, "table.arrow")
#
# The file's metadata is FlatBuffers. Each piece is built as a list of `bytes`, a multiple of 8
# long, and the `entry` within them that a parent points to. Children follow their parent.

le_int <- function(x, size = 4L) writeBin(as.integer(x), raw(), size = size, endian = "little")

le_long <- function(x) {
  words <- rbind(x %% 2^32, x %/% 2^32)
  words <- ifelse(words >= 2^31, words - 2^32, words)
  words[words == -2^31] <- NA # R's NA has the bits of the lowest integer.
  le_int(words)
}

pad_to_8 <- function(bytes) c(bytes, raw(-length(bytes) %% 8L))

fb_string <- function(text) {
  bytes <- charToRaw(enc2utf8(text))
  list(bytes = pad_to_8(c(le_int(length(bytes)), bytes, raw(1L))), entry = 0L)
}

fb_structs <- function(bytes, width) {
  list(bytes = c(raw(4L), le_int(length(bytes) / width), bytes), entry = 4L)
}

# Append each child to `bytes`, and write the distance to it at the matching position.
fb_link <- function(bytes, positions, children) {
  sizes <- vapply(children, function(child) length(child$bytes), 0)
  starts <- length(bytes) + cumsum(sizes) - sizes + vapply(children, `[[`, 0, "entry")
  bytes[rep(positions, each = 4L) + 1:4] <- le_int(starts - positions)
  c(bytes, unlist(lapply(children, `[[`, "bytes")))
}

fb_vector <- function(children) {
  head <- pad_to_8(c(le_int(length(children)), raw(4L * length(children))))
  list(bytes = fb_link(head, 4L * seq_along(children), children), entry = 0L)
}

# Each slot is NULL (absent), raw (a scalar) or a list (a child), and takes 8 bytes.
fb_table <- function(...) {
  slots <- list(...)
  offsets <- 8L * seq_along(slots)
  present <- !vapply(slots, is.null, NA)
  sizes <- c(4L + 2L * length(slots), 8L + 8L * length(slots))
  vtable <- pad_to_8(le_int(c(sizes, offsets * present), 2L))
  scalars <- lapply(slots, function(slot) if (is.raw(slot)) pad_to_8(slot) else raw(8L))
  bytes <- c(vtable, le_int(c(length(vtable), 0L)), unlist(scalars))
  linked <- vapply(slots, is.list, NA)
  bytes <- fb_link(bytes, length(vtable) + offsets[linked], slots[linked])
  list(bytes = bytes, entry = length(vtable))
}

fb_root <- function(table) fb_link(raw(8L), 0L, list(table))

arrow_kind <- function(x, name) {
  if (inherits(x, "Date")) {
    return("date")
  }
  if (!is.null(dim(x)) || !typeof(x) %in% c("double", "integer", "logical", "character")) {
    stop("Column '", name, "' is not a plain vector, so it cannot go to Arrow.", call. = FALSE)
  }
  if (identical(attr(x, "arrow_kind"), "int64")) "int64" else typeof(x)
}

arrow_levels <- function(x) {
  kept <- attr(x, "arrow_levels")
  if (!is.null(kept) && identical(as.character(kept), levels(x))) kept else levels(x)
}

arrow_schema_field <- function(x, name, id) {
  int <- function(bits) fb_table(le_int(bits), as.raw(1L))
  type <- switch(arrow_kind(if (is.factor(x)) arrow_levels(x) else x, name),
    integer = list(2L, int(32L)),
    int64 = list(2L, int(64L)),
    double = list(3L, fb_table(le_int(2L, 2L))),
    character = list(5L, fb_table()),
    logical = list(6L, fb_table()),
    date = list(8L, fb_table(le_int(0L, 2L)))
  )
  encoding <- if (is.factor(x)) fb_table(le_long(id), int(32L), as.raw(is.ordered(x)))
  fb_table(fb_string(name), as.raw(1L), as.raw(type[[1L]]), type[[2L]], encoding, fb_vector(list()))
}

arrow_pack_bits <- function(bits) packBits(c(bits, logical(-length(bits) %% 8L)), "raw")

arrow_buffers <- function(x) {
  kind <- arrow_kind(x, "")
  missing <- is.na(x)
  x <- if (is.factor(x)) as.integer(x) - 1L else as.vector(unclass(x))
  gaps <- any(missing)
  if (gaps) x[missing] <- vector(typeof(x), 1L)
  data <- switch(kind,
    double = list(writeBin(x, raw(), endian = "little")),
    int64 = list(le_long(x)),
    logical = list(arrow_pack_bits(x)),
    character = {
      x <- enc2utf8(x)
      list(le_int(cumsum(c(0L, nchar(x, "bytes")))), charToRaw(paste(x, collapse = "")))
    },
    list(le_int(x))
  )
  c(list(if (gaps) arrow_pack_bits(!missing) else raw()), data)
}

# Write one message and its body, and return the block that the footer lists it by.
arrow_write_message <- function(out, type, header, buffers = list()) {
  body_size <- sum(ceiling(lengths(buffers) / 8) * 8)
  metadata <- fb_root(fb_table(le_int(4L, 2L), as.raw(type), header, le_long(body_size)))
  start <- out$size
  writeBin(c(le_int(c(-1L, length(metadata))), metadata), out$con)
  for (buffer in buffers) {
    writeBin(buffer, out$con)
    writeBin(raw(-length(buffer) %% 8L), out$con)
  }
  out$size <- start + length(metadata) + 8L + body_size
  le_long(c(start, length(metadata) + 8L, body_size))
}

arrow_write_batch <- function(out, columns, rows, dictionary = NULL) {
  buffers <- unlist(lapply(unname(columns), arrow_buffers), recursive = FALSE)
  padded <- ceiling(lengths(buffers) / 8) * 8
  gaps <- vapply(columns, function(x) sum(is.na(x)), 0)
  batch <- fb_table(
    le_long(rows),
    fb_structs(le_long(c(rbind(rep(rows, length(gaps)), gaps))), 16L),
    fb_structs(le_long(c(rbind(cumsum(padded) - padded, lengths(buffers)))), 16L)
  )
  if (is.null(dictionary)) {
    arrow_write_message(out, 3L, batch, buffers)
  } else {
    arrow_write_message(out, 2L, fb_table(le_long(dictionary), batch), buffers)
  }
}

write_arrow <- function(table, path) {
  fields <- Map(arrow_schema_field, table, names(table), seq_along(table))
  schema <- fb_table(NULL, fb_vector(unname(fields)))
  con <- file(path, "wb")
  on.exit(close(con))
  magic <- charToRaw("ARROW1")
  writeBin(pad_to_8(magic), con)
  out <- list2env(list(con = con, size = 8)) # The connection, and how much has been written to it.
  arrow_write_message(out, 1L, schema)
  dictionaries <- lapply(unname(which(vapply(table, is.factor, NA))), function(i) {
    levels <- arrow_levels(table[[i]])
    arrow_write_batch(out, list(levels), length(levels), dictionary = i)
  })
  batch <- arrow_write_batch(out, as.list(table), nrow(table))
  footer <- fb_root(fb_table(
    le_int(4L, 2L), schema, fb_structs(as.raw(unlist(dictionaries)), 24L), fb_structs(batch, 24L)
  ))
  writeBin(c(le_int(c(-1L, 0L)), footer, le_int(length(footer)), magic), con)
  invisible(path)
}
