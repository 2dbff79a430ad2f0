# Read an Arrow IPC (Feather V2) file with base R alone.
#
#   source("arrow_read.R")
#   forecast <- read_arrow("forecast.arrow")
#
# It reads flat, uncompressed tables of doubles, integers, logicals, text, dates and factors.
# The file's metadata is FlatBuffers: a table is a position in a raw vector, counted from 0.

fb_int <- function(bytes, at, size = 4L) {
  if (size == 8L) {
    return(fb_int(bytes, at) %% 2^32 + fb_int(bytes, at + 4L) * 2^32)
  }
  readBin(bytes[at + seq_len(size)], "integer", size = size, endian = "little")
}

fb_slot <- function(bytes, table, slot) {
  vtable <- table - fb_int(bytes, table)
  entry <- 4L + 2L * slot
  offset <- if (entry < fb_int(bytes, vtable, 2L)) fb_int(bytes, vtable + entry, 2L) else 0L
  if (offset == 0L) NULL else table + offset
}

fb_scalar <- function(bytes, table, slot, size, default = 0L) {
  at <- fb_slot(bytes, table, slot)
  if (is.null(at)) default else fb_int(bytes, at, size)
}

fb_child <- function(bytes, table, slot) {
  at <- fb_slot(bytes, table, slot)
  if (is.null(at)) NULL else at + fb_int(bytes, at)
}

# The positions of a vector's elements, each `width` bytes wide.
fb_elements <- function(bytes, table, slot, width) {
  at <- fb_child(bytes, table, slot)
  if (is.null(at)) integer() else at + 4L + width * (seq_len(fb_int(bytes, at)) - 1L)
}

fb_text <- function(bytes, table, slot) {
  text <- rawToChar(bytes[fb_elements(bytes, table, slot, 1L) + 1L])
  Encoding(text) <- "UTF-8"
  text
}

arrow_int_type <- function(bytes, type) {
  signed <- fb_scalar(bytes, type, 1L, 1L) != 0L
  paste0(if (signed) "int" else "uint", fb_scalar(bytes, type, 0L, 4L))
}

arrow_field <- function(at, bytes, path) {
  field <- at + fb_int(bytes, at)
  name <- fb_text(bytes, field, 0L)
  type <- fb_child(bytes, field, 3L)
  kind <- switch(as.character(fb_scalar(bytes, field, 2L, 1L)),
    "2" = arrow_int_type(bytes, type),
    "3" = c("half", "float", "double")[fb_scalar(bytes, type, 0L, 2L) + 1L],
    "5" = "text",
    "6" = "logical",
    "8" = c("date", "date64")[fb_scalar(bytes, type, 0L, 2L, default = 1L) + 1L],
    "20" = "large_text",
    "other"
  )
  if (length(fb_elements(bytes, field, 5L, 4L)) > 0L) {
    stop(path, ": column '", name, "' is nested. Write a flat table.", call. = FALSE)
  }
  if (kind %in% c("other", "half", "date64", "uint32", "uint64")) {
    stop(path, ": column '", name, "' is of a type that this reader lacks. ",
      "Write it as numbers, text, logicals or dates.",
      call. = FALSE
    )
  }
  result <- list(name = name, kind = kind, stored = kind)
  encoding <- fb_child(bytes, field, 4L)
  if (!is.null(encoding)) {
    index <- fb_child(bytes, encoding, 1L)
    result$stored <- if (is.null(index)) "int32" else arrow_int_type(bytes, index)
    result$dictionary <- as.character(fb_scalar(bytes, encoding, 0L, 8L))
    result$ordered <- fb_scalar(bytes, encoding, 2L, 1L) != 0L
  }
  result
}

# R has no 64-bit integers, and keeps the lowest 32-bit one for NA.
arrow_wide_integers <- function(bytes, n, size) {
  words <- as.double(readBin(bytes, "integer", n * size / 4L, size = 4L, endian = "little"))
  words[is.na(words)] <- -2^31
  if (size == 4L || n == 0L) words else words[c(TRUE, FALSE)] %% 2^32 + words[c(FALSE, TRUE)] * 2^32
}

arrow_bits <- function(bytes, n) as.logical(rawToBits(bytes))[seq_len(n)]

arrow_strings <- function(offsets, n, size, next_buffer) {
  bytes <- next_buffer()
  if (n == 0L) {
    return(character())
  }
  ends <- arrow_wide_integers(offsets, n + 1L, size)
  bytes <- c(bytes[ends[1L] + seq_len(ends[n + 1L] - ends[1L])], charToRaw(" "))
  text <- readChar(bytes, diff(ends), useBytes = TRUE)
  Encoding(text) <- "UTF-8"
  text
}

arrow_values <- function(kind, n, next_buffer) {
  bytes <- next_buffer()
  switch(kind,
    double = readBin(bytes, "double", n, size = 8L, endian = "little"),
    float = readBin(bytes, "double", n, size = 4L, endian = "little"),
    int8 = ,
    uint8 = readBin(bytes, "integer", n, size = 1L, signed = kind == "int8"),
    int16 = ,
    uint16 = readBin(bytes, "integer", n, size = 2L, signed = kind == "int16", endian = "little"),
    date = ,
    int32 = arrow_wide_integers(bytes, n, 4L),
    int64 = arrow_wide_integers(bytes, n, 8L),
    logical = arrow_bits(bytes, n),
    text = arrow_strings(bytes, n, 4L, next_buffer),
    large_text = arrow_strings(bytes, n, 8L, next_buffer)
  )
}

# A file's bytes by position. It reads on, or starts again: R cannot move about a file on Windows.
arrow_file <- function(path) {
  con <- file(path, "rb")
  position <- 0
  list(close = function() close(con), read = function(at, n) {
    if (at < position) {
      close(con)
      con <<- file(path, "rb")
      position <<- 0
    }
    readBin(con, "raw", at - position)
    position <<- at + n
    readBin(con, "raw", n)
  })
}

arrow_message <- function(file, footer, block) {
  start <- fb_int(footer, block, 8L)
  size <- fb_int(footer, block + 8L)
  bytes <- file$read(start, size)[-(1:8)]
  list(bytes = bytes, header = fb_child(bytes, fb_int(bytes, 0L), 2L), body = start + size)
}

arrow_batch <- function(file, message, batch, kinds, path) {
  bytes <- message$bytes
  if (!is.null(fb_slot(bytes, batch, 3L))) {
    stop(path, " is compressed. Write it with compression = \"uncompressed\".", call. = FALSE)
  }
  nodes <- fb_elements(bytes, batch, 1L, 16L)
  buffers <- fb_elements(bytes, batch, 2L, 16L)
  used <- 0L
  next_buffer <- function() {
    used <<- used + 1L
    size <- fb_int(bytes, buffers[used] + 8L, 8L)
    if (size == 0) raw() else file$read(message$body + fb_int(bytes, buffers[used], 8L), size)
  }
  lapply(seq_along(kinds), function(i) {
    n <- fb_int(bytes, nodes[i], 8L)
    validity <- next_buffer()
    values <- arrow_values(kinds[i], n, next_buffer)
    if (fb_int(bytes, nodes[i] + 8L, 8L) > 0) values[!arrow_bits(validity, n)] <- NA
    values
  })
}

# `arrow_kind` marks what R has no type for, so that write_arrow can put it back.
arrow_as_r <- function(values, kind) {
  if (is.null(values)) {
    values <- if (endsWith(kind, "text")) character() else if (kind == "logical") NA[0] else 0[0]
  }
  if (kind == "date") {
    return(structure(values, class = "Date"))
  }
  if (!grepl("int", kind, fixed = TRUE)) {
    return(values)
  }
  wide <- any(abs(values) >= 2^31, na.rm = TRUE)
  if (wide) structure(values, arrow_kind = "int64") else as.integer(values)
}

arrow_column <- function(field, values, dictionaries) {
  if (is.null(field$dictionary)) {
    return(arrow_as_r(values, field$kind))
  }
  levels <- arrow_as_r(dictionaries[[field$dictionary]], field$kind)
  structure(as.integer(values) + 1L,
    levels = as.character(levels),
    class = c(if (field$ordered) "ordered", "factor"),
    arrow_levels = if (!is.character(levels)) levels
  )
}

arrow_footer <- function(path) {
  size <- file.size(path)
  bytes <- readBin(path, "raw", size)
  if (size < 20 || !identical(bytes[size - 5:0], charToRaw("ARROW1"))) {
    stop(path, " is not an Arrow file, or is cut short. Write it as Feather V2.", call. = FALSE)
  }
  bytes[size - 9 - rev(seq_len(fb_int(bytes, size - 10)))]
}

read_arrow <- function(path) {
  file <- arrow_file(path)
  on.exit(file$close())
  footer <- arrow_footer(path)
  root <- fb_int(footer, 0L)
  schema <- fb_child(footer, root, 1L)
  fields <- lapply(fb_elements(footer, schema, 1L, 4L), arrow_field, bytes = footer, path = path)
  dictionaries <- list()
  for (block in fb_elements(footer, root, 2L, 24L)) {
    message <- arrow_message(file, footer, block)
    id <- as.character(fb_scalar(message$bytes, message$header, 0L, 8L))
    kind <- Find(function(field) identical(field$dictionary, id), fields)$kind
    levels <- arrow_batch(file, message, fb_child(message$bytes, message$header, 1L), kind, path)
    dictionaries[[id]] <- c(dictionaries[[id]], levels[[1L]])
  }
  batches <- lapply(fb_elements(footer, root, 3L, 24L), function(block) {
    message <- arrow_message(file, footer, block)
    arrow_batch(file, message, message$header, vapply(fields, `[[`, "", "stored"), path)
  })
  columns <- lapply(seq_along(fields), function(i) {
    arrow_column(fields[[i]], unlist(lapply(batches, `[[`, i)), dictionaries)
  })
  names(columns) <- vapply(fields, `[[`, "", "name")
  structure(columns, class = "data.frame", row.names = .set_row_names(max(lengths(columns), 0L)))
}
