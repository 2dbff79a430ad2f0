# Take a function to another R, with what it uses of its environment and nothing more.

# The names that code takes from outside, given those that are already `local`. A name that is
# only perhaps local, as in a formula, a branch or a string, counts as taken.
outside_names <- function(code, local = character()) {
  if (is.character(code)) {
    words <- unlist(regmatches(code, gregexpr("[[:alpha:].][[:alnum:]._]*", code)))
    return(setdiff(c(code[nzchar(code) & !is.na(code) & nchar(code) < 200L], words), local))
  }
  if (is.name(code)) {
    return(setdiff(as.character(code), c(local, "")))
  }
  if (!is.call(code)) {
    return(character())
  }
  head <- if (is.name(code[[1L]])) as.character(code[[1L]]) else ""
  parts <- as.list(code)[-1L]
  within <- function(parts, local) unlist(lapply(parts, outside_names, local))
  inner <- switch(head,
    "::" = ,
    ":::" = one_line(code[[3L]]),
    "$" = ,
    "@" = within(parts[1L], local),
    "function" = within(c(as.list(code[[2L]]), parts[2L]), c(local, names(code[[2L]]))),
    "for" = c(within(parts[2L], local), within(parts[3L], c(local, as.character(code[[2L]])))),
    "<-" = ,
    "=" = if (is.call(code[[2L]])) {
      c(paste0(all.names(code[[2L]]), "<-"), within(parts, local))
    } else {
      within(parts[2L], local)
    },
    "{" = block_names(parts, local),
    within(parts, local)
  )
  if (head %in% c("::", ":::")) {
    return(paste0("::", inner)) # It is no variable, but the user may have written a method for it.
  }
  # R passes over a local variable when it looks for a function to call.
  unique(c(if (nzchar(head)) head else outside_names(code[[1L]], local), inner))
}

block_names <- function(statements, local) {
  found <- character()
  for (one in statements) {
    found <- c(found, outside_names(one, local))
    is_assignment <- is.call(one) && is.name(one[[1L]]) && as.character(one[[1L]]) %in% c("<-", "=")
    if (is_assignment && !is.call(one[[2L]])) local <- c(local, as.character(one[[2L]]))
  }
  found
}

is_users_own <- function(scope) {
  is_package <- isNamespace(scope) || startsWith(environmentName(scope), "package:")
  !is_package && !identical(scope, baseenv()) && !identical(scope, emptyenv())
}

is_on_search_path <- function(scope) {
  any(vapply(seq_along(search()), function(i) identical(scope, as.environment(i)), NA))
}

# The environment in which R would find a name, or NULL.
home_of <- function(name, scope, mode = "any") {
  while (!identical(scope, emptyenv())) {
    if (tryCatch(exists(name, scope, mode = mode, inherits = FALSE), error = function(e) FALSE)) {
      return(scope)
    }
    scope <- parent.env(scope)
  }
  NULL
}

# The stand-in for an environment. It starts empty, and has the stand-in of its parent as parent.
copy_of <- function(scope, pack) {
  if (!is_users_own(scope) || is_on_search_path(scope)) {
    return(if (is_users_own(scope)) globalenv() else scope)
  }
  at <- Position(function(original) identical(original, scope), pack$originals)
  if (!is.na(at)) {
    return(pack$copies[[at]])
  }
  parent <- copy_of(parent.env(scope), pack)
  copy <- new.env(parent = parent)
  if (exists("...", scope, inherits = FALSE)) {
    dots <- tryCatch(eval(quote(list(...)), scope), error = function(error) list())
    holder <- function(...) {
      list(...)
      environment()
    }
    environment(holder) <- parent
    copy <- do.call(holder, dots, quote = TRUE)
  }
  pack$originals <- c(pack$originals, scope)
  pack$copies <- c(pack$copies, copy)
  copy
}

take_name <- function(name, home, pack) {
  if (!is_users_own(home)) {
    if (is_on_search_path(home)) pack$attached <- c(pack$attached, environmentName(home))
    return()
  }
  copy <- if (is_on_search_path(home)) pack$globals else copy_of(home, pack)
  value <- tryCatch(list(get(name, home)), error = function(error) NULL) # A missing argument.
  if (is.null(value) || name == "..." || exists(name, copy, inherits = FALSE)) {
    return()
  }
  assign(name, NULL, copy) # The function may call itself.
  assign(name, portable(value[[1L]], pack), copy)
  if (!is.function(value[[1L]])) pack$data[name] <- value
}

take_names <- function(names, scope, pack) {
  for (name in names[!startsWith(names, "::")]) {
    homes <- unique(c(home_of(name, scope), home_of(name, scope, "function")))
    for (home in homes) take_name(name, home, pack)
  }
  # The user's own methods, such as predict.mine, are called without being named.
  prefixes <- paste0(sub("^::", "", names), ".")
  for (name in ls(globalenv())) {
    if (any(startsWith(name, prefixes)) && is.function(get(name, globalenv()))) {
      take_name(name, globalenv(), pack)
    }
  }
}

may_be_code <- function(value) is.language(value) || (is.character(value) && length(value) < 100L)

# A value whose functions and formulas have stand-ins for their environments.
portable <- function(value, pack) {
  is_function <- typeof(value) == "closure" && !isNamespace(environment(value))
  if (is_function || (inherits(value, "formula") && !is.null(environment(value)))) {
    scope <- environment(value)
    code <- if (is_function) call("function", formals(value), body(value)) else value
    take_names(outside_names(code), scope, pack)
    if (is_function) value <- utils::removeSource(value)
    environment(value) <- copy_of(scope, pack)
  } else if (is.list(value) && !is.object(value)) {
    value[] <- lapply(value, portable, pack)
  } else if (may_be_code(value)) {
    take_names(outside_names(value), globalenv(), pack)
  }
  value
}

pack_function <- function(fun) {
  pack <- list2env(list(globals = new.env(parent = emptyenv()), data = list()))
  fun <- portable(fun, pack)
  # Attached in the same order, they mask one another as they do here.
  packages <- sub("^package:", "", rev(intersect(search(), pack$attached)))
  list(fun = fun, globals = as.list(pack$globals, TRUE), packages = packages, data = pack$data)
}

# The other two functions are written into the script, and run in the other R.

unpack_function <- function(packed) {
  list2env(packed$globals, globalenv())
  fun <- packed$fun
  rows <- lapply(names(formals(fun))[1:2], as.name)
  check <- function(train, new) warn_of_later_runs(packed$data, train, new)
  body(fun) <- call("{", as.call(c(check, rows)), body(fun))
  fun
}

# A function that uses the whole table, or a fit to it, in place of `train` has seen the answer.
# The runs are the columns that the row to forecast lacks. An object has later ones if it holds
# all of the training runs, or their logs, and more.
warn_of_later_runs <- function(objects, train, new) {
  is_hidden <- vapply(names(train), function(name) all(is.na(new[[name]])), NA)
  runs <- lapply(Filter(is.numeric, train[is_hidden]), function(x) x[is.finite(x) & x > 0])
  runs <- Filter(function(x) length(unique(x)) > 2L, c(runs, lapply(runs, log)))
  has_later <- function(object, depth = 0L) {
    if (is.list(object) && depth < 3L) {
      return(any(vapply(unclass(object), has_later, NA, depth + 1L)))
    }
    if (!is.numeric(object)) {
      return(FALSE)
    }
    held <- signif(as.numeric(object)[is.finite(object) & object != 0], 10L)
    any(vapply(runs, function(x) length(held) > length(x) && all(signif(x, 10L) %in% held), NA))
  }
  for (name in names(Filter(has_later, objects))) {
    warning("The function takes ", name, " from its environment, and that holds the runs of ",
      "later years, so its hindcasts may look ahead. Fit only to its first argument.",
      call. = FALSE
    )
  }
}
