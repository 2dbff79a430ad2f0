# Small tools for looking at parsed R code.

# The name of the function that `code` calls, without its package. "" if it is no such call.
called <- function(code) {
  if (!is.call(code)) {
    return("")
  }
  callee <- code[[1L]]
  if (is_qualified(callee)) callee <- callee[[3L]]
  if (is.name(callee) || is.character(callee)) as.character(callee) else ""
}

is_qualified <- function(code) {
  is.call(code) && is.name(code[[1L]]) && as.character(code[[1L]]) %in% c("::", ":::")
}

is_branch <- function(code) is.call(code) || (is.pairlist(code) && length(code) > 0L)

is_assignment <- function(code) called(code) %in% c("<-", "=", "<<-")

# Every call in `code`, the outermost first. Calls to the functions in `skipping` are not entered.
calls_in <- function(code, skipping = character()) {
  if (!is_branch(code) || called(code) %in% skipping) {
    return(list())
  }
  inner <- lapply(as.list(code), calls_in, skipping)
  c(if (is.call(code)) list(code), unlist(inner, recursive = FALSE, use.names = FALSE))
}

# `code` with each call replaced by `change(call)`, the innermost first.
map_calls <- function(code, change) {
  for (i in seq_along(code)[is_branch(code)]) {
    if (is_branch(code[[i]])) code[[i]] <- map_calls(code[[i]], change)
  }
  if (is.call(code)) change(code) else code
}

# The variables and functions that `code` names. In `runs$year`, year is neither.
names_in <- function(code) {
  if (is.name(code)) {
    return(as.character(code))
  }
  if (!is_branch(code)) {
    return(character())
  }
  parts <- if (called(code) %in% c("$", "@")) list(code[[2L]]) else as.list(code)
  unique(unlist(lapply(parts, names_in), use.names = FALSE))
}

# The variable that an assignment to `target` changes: `runs`, in `names(runs)[1] <- "year"`.
changed_variable <- function(target) {
  while (is.call(target) && length(target) > 1L) target <- target[[2L]]
  if (is.name(target) || is.character(target)) as.character(target) else character()
}

code_text <- function(code) paste(trimws(deparse(code, 500L, backtick = TRUE)), collapse = " ")
