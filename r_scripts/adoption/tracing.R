# Find a fit's rows and columns in the table, by their values.

values_in <- function(code, table) {
  if (!all(all.vars(code) %in% names(table))) {
    return(NULL)
  }
  found <- tryCatch(
    suppressWarnings(eval(code, table, asNamespace("stats"))),
    error = function(error) NULL
  )
  if (is.matrix(found)) found[, 1L] else found
}

agree <- function(a, b) {
  if (!is.numeric(a) || !is.numeric(b)) {
    return((as.character(a) == as.character(b)) %in% TRUE)
  }
  (abs(a - b) <= 1e-8 * abs(b) + 1e-12) %in% TRUE
}

# The usual ways in which a script makes a column, the simplest first.
ways_to_make <- function(table, target) {
  own <- lapply(names(Filter(is.numeric, table)), as.name)
  # Lagged columns are many, so they are tried alone and under a function, but in no pair.
  unlagged <- own[!grepl("_lag[0-9]$", vapply(own, as.character, ""))]
  scaled <- lapply(own, function(x) lapply(10^c(3, 6, 2, 4, 5, 1), function(by) call("/", x, by)))
  raised <- lapply(own, function(x) lapply(10^c(3, 6, 2), function(by) call("*", x, by)))
  firsts <- if (length(unlagged) <= 15L) unlagged else list(as.name(target))
  pairs <- lapply(firsts, function(a) {
    lapply(Filter(function(b) b != a, unlagged), function(b) {
      lapply(c("/", "+", "*", "-"), function(operator) call(operator, a, b))
    })
  })
  plain <- c(own, unlist(scaled), unlist(raised), unlist(pairs))
  curved <- lapply(c("log", "log10", "log1p", "sqrt"), function(f) {
    lapply(own, function(x) call(f, x))
  })
  squared <- lapply(own, function(x) call("^", x, 2))
  c(own, unlist(curved), squared, plain[-seq_along(own)], lapply(plain, function(x) call("log", x)))
}

substituted <- function(code, made) do.call(substitute, list(code, made))

# In a formula, arithmetic must stand inside I().
as_term <- function(code) {
  if (head_of(code) %in% c("/", "*", "+", "-", "^")) call("I", code) else code
}

# The table's row for each of the frame's, or NULL if the fit's runs are not the table's.
find_rows <- function(variables, frame, table, ways, target) {
  left <- variables[[1L]]
  runs <- as.matrix(frame[[column_name(left)]])[, 1L]
  unknown <- c(setdiff(all.vars(left), names(table)), target)[1L]
  from_target <- Filter(function(way) target %in% all.vars(way), ways)
  for (way in c(as.name(unknown), from_target)) {
    values <- values_in(substituted(left, stats::setNames(list(way), unknown)), table)
    if (!is.numeric(values) || mean(signif(unique(runs), 9L) %in% signif(values, 9L)) <= 0.5) next
    others <- Filter(length, lapply(variables, values_in, table))
    rows <- rep(NA_integer_, length(runs))
    for (i in seq_along(runs)) {
      alike <- setdiff(which(agree(values, runs[i])), rows)
      support <- Reduce(`+`, init = 0 * alike, lapply(names(others), function(name) {
        agree(others[[name]][alike], frame[[name]][i])
      }))
      rows[i] <- alike[which.max(support)][1L]
    }
    return(rows)
  }
}

find_levels <- function(name, wanted, rows, table) {
  same <- names(Filter(function(column) all(agree(column[rows], wanted)), table))
  if (length(same) > 0L) {
    way <- as.name(same[1L])
    if (is.numeric(table[[same[1L]]])) way <- call("factor", way)
    stats::setNames(list(way), as.character(name))
  }
}

find_arithmetic <- function(code, wanted, rows, table, ways) {
  unknown <- setdiff(all.vars(code), names(table))
  for (name in if (length(unknown) > 0L) unknown[1L] else all.vars(code)) {
    gives_them <- function(way) {
      values <- values_in(substituted(code, stats::setNames(list(way), name)), table)
      length(values) > 0L && all(agree(values[rows], wanted))
    }
    if (!is.null(way <- Find(gives_them, ways))) {
      return(stats::setNames(list(way), name))
    }
  }
}

# How the script made one variable of `code`, as list(name = expression), or NULL.
find_recipe <- function(code, wanted, rows, table, ways) {
  if (!is.numeric(wanted)) {
    return(if (is.name(code)) find_levels(code, wanted, rows, table))
  }
  found <- find_arithmetic(code, wanted, rows, table, ways)
  found %||% if (is.name(code)) find_standardised(code, wanted, rows, table, ways)
}

find_standardised <- function(name, wanted, rows, table, ways) {
  for (way in Filter(function(way) is.name(way) || head_of(way) == "log", ways)) {
    x <- values_in(way, table)[rows]
    if (all(is.finite(x)) && isTRUE(suppressWarnings(stats::cor(x, wanted)) > 1 - 1e-12)) {
      spread <- stats::sd(x) / stats::sd(wanted)
      way <- bquote((.(way) - .(mean(x) - spread * mean(wanted))) / .(spread))
      return(stats::setNames(list(way), as.character(name)))
    }
  }
}

# The condition that leaves out the rows that the fit left out. Later years are no filter: the fit
# was made before them.
find_filter <- function(settled, variables, rows, table, time) {
  years <- table[[time]]
  values <- Filter(length, lapply(variables, values_in, table))
  usable <- Reduce(`&`, lapply(values, function(x) !is.na(x) & !is.infinite(x)), TRUE)
  usable <- which(usable & years <= max(years[rows]))
  if (all(usable %in% rows)) {
    return(NULL)
  }
  by_level <- lapply(names(Filter(is.factor, table)), function(name) {
    levels <- as.character(unique(table[[name]][rows]))
    call(if (length(levels) == 1L) "==" else "%in%", as.name(name), str2lang(one_line(levels)))
  })
  year <- as.name(time)
  since <- call(">=", year, min(years[rows]))
  skipped <- bquote(!.(year) %in% .(str2lang(one_line(years[setdiff(usable, rows)]))))
  for (filter in c(since, settled$arguments$subset, settled$filter, by_level, skipped)) {
    kept <- values_in(filter, table)
    if (is.logical(kept) && setequal(intersect(which(kept), usable), rows)) {
      return(filter)
    }
  }
}

frame_variables <- function(settled) {
  found <- list()
  for (code in c(settled$formula, settled$arguments$weights)) {
    map_variables(code, settled$frame, function(part) found[[column_name(part)]] <<- part)
  }
  found
}

# scale() and poly() depend on which rows are fitted, and a smooth or a matrix is no one column.
can_be_traced <- function(code, wanted, later) {
  is_plain <- NCOL(wanted) == 1L && !inherits(wanted, "smooth")
  is_plain && !head_of(code) %in% c("scale", "poly") && !any(all.vars(code) %in% later)
}

trace_variable <- function(traced, name, code, wanted, table, ways) {
  rows <- traced$rows[!is.na(traced$rows)]
  wanted <- (if (is.numeric(wanted)) as.vector(wanted) else wanted)[!is.na(traced$rows)]
  values <- values_in(code, table)[rows]
  same <- if (is.numeric(values) == is.numeric(wanted)) agree(values, wanted)
  if (length(same) > 0L && mean(same) >= 0.8) {
    traced$revised <- traced$revised + sum(!same)
  } else if (length(recipe <- find_recipe(code, wanted, rows, table, ways)) > 0L) {
    traced$made <- c(traced$made, recipe)
  } else {
    traced$untraced <- c(traced$untraced, name)
  }
  traced
}

# What the script did to the table to get the fit's frame:
#   made      by name, each column that it made or changed, as an expression of the table's
#   untraced  the variables that have other values than the table gives, for no reason found
#   revised   how many cells differ, in variables that mostly agree
#   filter    the condition that its rows meet
# `later` are columns that the table gains afterwards, which cannot be checked.
trace_fit <- function(settled, table, time, target, later = character()) {
  variables <- frame_variables(settled)
  ways <- ways_to_make(table, target)
  rows <- find_rows(variables, settled$frame, table, ways, target)
  if (is.null(rows)) {
    return(NULL)
  }
  traced <- list(rows = rows, made = list(), untraced = character(), revised = sum(is.na(rows)))
  for (name in names(variables)[order(!vapply(variables, is.name, NA))]) {
    code <- substituted(variables[[name]], traced$made)
    if (can_be_traced(code, settled$frame[[name]], later)) {
      traced <- trace_variable(traced, name, code, settled$frame[[name]], table, ways)
    }
  }
  if (!anyNA(rows) && length(later) == 0L) {
    in_table <- lapply(variables, substituted, traced$made)
    traced$filter <- find_filter(settled, in_table, rows, table, time)
  }
  traced
}

# The call in terms of the table's own columns.
traced_call <- function(settled, traced) {
  settled$formula <- map_variables(settled$formula, settled$frame, function(code) {
    if (is.name(code)) as_term(substituted(code, traced$made)) else substituted(code, traced$made)
  })
  if (head_of(settled$formula[[2L]]) == "I") settled$formula[[2L]] <- settled$formula[[2L]][[2L]]
  if (!is.null(settled$arguments$weights)) {
    settled$arguments$weights <- substituted(settled$arguments$weights, traced$made)
  }
  settled$arguments$subset <- traced$filter
  settled
}
