# The conditions that this package signals. ?salmon_conditions describes them.

`%||%` <- function(x, y) if (is.null(x)) y else x

new_condition <- function(message, classes, ...) {
  structure(list(message = message, call = NULL, ...), class = c(classes, "condition"))
}

refuse <- function(..., kind = NULL, answers = NULL) {
  stop(new_condition(paste0(...), c(kind, "salmon_error", "error"), answers = answers))
}

caution <- function(text) warning(new_condition(text, c("salmon_warning", "warning")))

tell <- function(text) message(new_condition(paste0(text, "\n"), c("salmon_progress", "message")))

require_text <- function(value, name, what) {
  if (!is.character(value) || length(value) != 1L || is.na(value) || !nzchar(value)) {
    refuse("`", name, "` is not one piece of text.\nGive ", what, ".")
  }
}
