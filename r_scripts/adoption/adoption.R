# Run a script once, and report the models that it fits and the values that may be its forecast.

describe_recorded <- function(record, options, table) {
  fit <- record$fit
  settled <- record$settled
  found <- list(
    fitter = settled$fitter, own_formula = one_line(settled$formula), rows = nrow(settled$frame),
    times = record$times, name = c(names(Filter(function(object) {
      is_model(object) && identical(gam_part(object)$coefficients, fit$coefficients)
    }, as.list(globalenv(), sorted = TRUE))), "")[1L],
    aic = tryCatch(fit_aic(fit), error = function(error) NA_real_)
  )
  traced <- if (!is.null(table)) trace_fit(settled, table, options$time, options$target)
  why <- if (is.null(table)) {
    "in a table with ages, its columns are not traced"
  } else if (is.null(traced)) {
    paste("its left side is not made from", options$target, "in a way that can be traced")
  } else if (length(traced$untraced) > 0L) {
    paste(toString(traced$untraced), "cannot be traced to the table's columns")
  } else if (traced$revised > 0L) {
    "some of its values are not the table's"
  }
  if (is.null(why)) {
    settled <- traced_call(settled, traced)
    own_rows <- droplevels(table[traced$rows, ])
    again <- tryCatch(suppressWarnings(refit(as_call(settled), own_rows)), error = function(e) NULL)
    if (!same_fit(fit, again)) why <- "refitting it from the table gives other numbers"
  }
  c(found, list(
    why = why %||% "", formula = one_line(settled$formula),
    argument_names = names(settled$arguments), arguments = vapply(settled$arguments, one_line, ""),
    years = table[[options$time]][traced$rows], fitted = stats::na.omit(c(fit$fitted.values))
  ))
}

# A model that is fitted again and again, as in a script's own hindcast, is listed once.
distinct_fits <- function(records) {
  calls <- vapply(records, function(record) {
    record$settled$arguments[c("subset", "weights")] <- NULL
    one_line(as_call(record$settled))
  }, "")
  unname(lapply(split(records, factor(calls, unique(calls))), function(same) {
    sizes <- vapply(same, function(record) nrow(record$settled$frame), 0L)
    c(same[[which.max(sizes)]], times = length(same))
  }))
}

# The script's variables that hold one forecast, the last assigned first, and what it printed.
possible_results <- function(printed) {
  tokens <- utils::getParseData(unhooked(parse_script(scratch$plan$script)))
  symbols <- rev(tokens$text[tokens$token == "SYMBOL"])
  names <- ls(globalenv())
  names <- names[order(match(names, symbols))]
  codes <- lapply(names, function(name) {
    value <- get(name, globalenv())
    code <- deparse(as.name(name), backtick = TRUE)
    is_small <- is.list(value) && !is_model(value) && length(value) <= 12L
    parts <- if (is_small) names(Filter(function(x) is.numeric(x) && length(x) == 1L, value))
    c(code, sprintf("%s$%s", code, parts[parts == make.names(parts)]))
  })
  is_value <- vapply(printed, function(value) is.numeric(value) || is.data.frame(value), NA)
  shown <- sub("^print[(](.*)[)]$", "\\1", rev(names(printed)[is_value]))
  codes <- unique(c(unlist(codes), shown))
  values <- vapply(codes, function(code) {
    tryCatch(suppressWarnings(script_result(code)), error = function(error) rep(NA_real_, 3L))
  }, numeric(3L))
  data.frame(code = codes, point = values[1L, ], lower = values[2L, ], printed = codes %in% shown)
}

task_adopt <- function(options, train, new) {
  script_task(options, {
    record <- record_fits(function(fit, scope) {
      data <- tryCatch(eval(fit$call$data, scope), error = function(error) NULL)
      list(fit = fit, settled = settled_call(fit, names(data), scope))
    })
    printed <- run_planned_script(options)
    record$depth <- 1L # The refits below are ours.
    result <- list(results = possible_results(printed))
    if (!is.null(options$result)) result$forecast <- script_result(options$result)
    fits <- distinct_fits(record$fits)
    result$fit_count <- length(fits)
    for (i in seq_len(min(length(fits), 40L))) {
      described <- describe_recorded(fits[[i]], options, train)
      result[paste0("fit", i, "_", names(described))] <- described
    }
    result
  })
}
