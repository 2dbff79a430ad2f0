# JSON, which base R neither reads nor writes. Text is never evaluated in either direction.

# Under the C locale, R takes UTF-8 that it was not told about for unknown bytes.
as_utf8 <- function(text) {
  if (Sys.getlocale("LC_CTYPE") %in% c("C", "POSIX")) {
    Encoding(text)[Encoding(text) == "unknown" & validUTF8(text)] <- "UTF-8"
  }
  enc2utf8(text)
}

read_utf8 <- function(file) {
  paste(readLines(file, encoding = "UTF-8", warn = FALSE), collapse = "\n")
}

write_utf8 <- function(lines, file) writeLines(as_utf8(lines), file, useBytes = TRUE)

json_string <- function(text) {
  codes <- utf8ToInt(as_utf8(text))
  characters <- intToUtf8(codes, multiple = TRUE)
  is_special <- codes < 32L | codes %in% utf8ToInt("\"\\")
  characters[is_special] <- sprintf("\\u%04x", codes[is_special])
  paste0("\"", paste(characters, collapse = ""), "\"")
}

# A list is an object if it has names, and otherwise an array. Anything else is one value or NULL.
to_json <- function(value) {
  if (is.null(value)) {
    return("null")
  }
  if (is.list(value)) {
    items <- vapply(value, to_json, "")
    if (is.null(names(value))) {
      return(paste0("[", paste(items, collapse = ","), "]"))
    }
    pairs <- sprintf("%s:%s", vapply(names(value), json_string, ""), items)
    return(paste0("{", paste(pairs, collapse = ","), "}"))
  }
  if (is.character(value)) {
    return(json_string(value))
  }
  if (is.logical(value)) tolower(value) else sub("Inf", "Infinity", sprintf("%.17g", value))
}

json_unescaped <- function(token) {
  text <- substr(token, 2L, nchar(token) - 1L)
  if (!grepl("\\", text, fixed = TRUE)) {
    return(text)
  }
  found <- gregexpr("\\\\(u[[:xdigit:]]{4}|.)", text)
  escapes <- substring(regmatches(text, found)[[1L]], 2L)
  controls <- c(b = "\b", f = "\f", n = "\n", r = "\r", t = "\t")
  is_code <- nchar(escapes) > 1L
  is_control <- escapes %in% names(controls)
  escapes[is_control] <- controls[escapes[is_control]]
  escapes[is_code] <- intToUtf8(strtoi(substring(escapes[is_code], 2L), 16L), multiple = TRUE)
  regmatches(text, found) <- list(escapes)
  text
}

# An array of plain values of one type becomes a vector.
simplified <- function(items) {
  is_plain <- vapply(items, function(item) is.atomic(item) && length(item) == 1L, NA)
  is_vector <- all(is_plain) && length(unique(lapply(items, class))) == 1L
  if (is_vector) unlist(items) else items
}

from_json <- function(text) {
  pattern <- "\"[^\"\\\\]*+(?:\\\\.[^\"\\\\]*+)*+\"|[][{}]|[^][{}\",:\\s]+"
  tokens <- regmatches(text, gregexpr(pattern, text, perl = TRUE, useBytes = TRUE))[[1L]]
  Encoding(tokens) <- "UTF-8"
  at <- 0L
  items_until <- function(end) {
    items <- list()
    while (tokens[[at + 1L]] != end) items[length(items) + 1L] <- list(next_value())
    at <<- at + 1L
    items
  }
  next_value <- function() {
    at <<- at + 1L
    token <- tokens[[at]]
    switch(substr(token, 1L, 1L),
      "{" = {
        items <- items_until("}")
        is_key <- seq_along(items) %% 2L == 1L
        stats::setNames(items[!is_key], as.character(items[is_key]))
      },
      "[" = simplified(items_until("]")),
      "\"" = json_unescaped(token),
      t = TRUE,
      f = FALSE,
      n = NULL,
      as.numeric(token)
    )
  }
  next_value()
}
