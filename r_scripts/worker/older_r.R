# Functions that R 3.5 and 3.6 lack.

if (getRversion() < "3.6.1") {
  str2lang <- function(s) parse(text = s, keep.source = FALSE)[[1L]]
}

if (getRversion() < "4.0.0") {
  assign("list2DF", function(x) {
    structure(x, class = "data.frame", row.names = .set_row_names(max(lengths(x), 0L)))
  })
}
