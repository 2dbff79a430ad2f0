# Functions that older versions of R lack.

`%||%` <- function(x, y) if (is.null(x)) y else x

if (getRversion() < "3.6.1") {
  str2lang <- function(s) parse(text = s, keep.source = FALSE)[[1L]]
}

if (getRversion() < "4.0.0") {
  assign("list2DF", function(x) {
    structure(x, class = "data.frame", row.names = .set_row_names(max(lengths(x), 0L)))
  })
}
