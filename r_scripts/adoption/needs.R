# The packages that a script names and this R lacks.

loaders <- c("library", "require", "requireNamespace", "loadNamespace", "p_load")
# Calls whose arguments may never be evaluated, or may fail harmlessly.
uncertain_calls <- c("function", "if", "try", "tryCatch", "&&", "||", "switch", "quote")

packages_named_by <- function(call, loaders) {
  if (is_qualified(call)) {
    return(as.character(call[[2L]]))
  }
  if (!called(call) %in% loaders || length(call) < 2L) {
    return(NULL)
  }
  arguments <- as.list(call)[-1L]
  is_text_only <- "character.only" %in% names(arguments) || grepl("Namespace", called(call))
  unnamed <- (names(arguments) %||% "") %in% c("", "package")
  named <- Filter(function(x) is.character(x) || (is.name(x) && !is_text_only), arguments[unnamed])
  vapply(named, as.character, "")
}

# The names in `packages <- c("a", "b")`, for a script that then loads them in a loop.
packages_listed_by <- function(call) {
  is_list <- is_assignment(call) && called(call[[3L]]) == "c" &&
    any(grepl("pack|pkg|libs|librar", changed_variable(call[[2L]]), ignore.case = TRUE))
  if (is_list) unlist(Filter(is.character, as.list(call[[3L]])))
}

# `all` has every one. The script cannot come to its end without those in `certain`.
missing_packages <- function(statements) {
  code <- at_this_desk(with_sourced_code(as_block(statements)))
  sure <- Filter(function(one) !one$tolerant, statements)
  sure <- calls_in(at_this_desk(with_sourced_code(as_block(sure))), uncertain_calls)
  calls <- calls_in(code)
  named <- lapply(calls, packages_named_by, loaders)
  listed <- if (any(loaders %in% names_in(code))) lapply(calls, packages_listed_by)
  lacking <- function(names) {
    names <- grep("^[A-Za-z][A-Za-z0-9.]*$", unique(unlist(names)), value = TRUE)
    names[!vapply(names, function(name) nzchar(system.file(package = name)), NA)]
  }
  certain <- lapply(sure, packages_named_by, c("library", "p_load"))
  list(all = lacking(c(named, listed)), certain = lacking(certain))
}

missing_packages_advice <- function(names) {
  install <- sprintf("In R, run install.packages(%s)", code_text(names))
  command <- Sys.getenv("SALMON_BRIDGE_R_ADVICE", install)
  noun <- if (length(names) > 1L) "packages" else "package"
  sprintf("This R lacks the %s %s. %s", noun, toString(names), command)
}
