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

# A result that is a whole table stands for its one cell that can be the forecast.
describe_given_result <- function(ran, options, about) {
  answer <- tryCatch(script_answer(ran, options), error = identity)
  if (inherits(answer, "error")) {
    within <- possible_results(ran, about, options$result)
    if (length(unique(within$point)) != 1L) stop(answer)
    options$result <- within$code[1L]
    answer <- script_answer(ran, options)
  }
  behind <- statements_behind(result_statement(options$result)$code, ran$flow)
  list(
    forecast = answer, code = options$result, level = attr(answer, "level"),
    year = latest_year_set(ran$statements[behind])
  )
}

task_adopt <- function(options, train, new) {
  script_task(options, {
    record <- record_fits(function(fit, scope) {
      data <- tryCatch(eval(fit$call$data, scope), error = function(error) NULL)
      list(fit = fit, settled = settled_call(fit, names(data), scope))
    })
    ran <- run_whole_script(options, surveys = TRUE)
    record$depth <- 1L # The refits below are ours.
    about <- list(
      year = as.numeric(options[["year"]]), stocks = lines_of(options$stocks),
      age = as.numeric(options[["age"]]), ages = unlist(options_named(options, "age_of_"))
    )
    about$ages <- stats::setNames(as.numeric(about$ages), names(about$ages))
    result <- list(results = possible_results(ran, about), late_failure = ran$why)
    never_run <- ran$flow$effects[seq_along(ran$statements) >= ran$failed]
    result$never_set <- as.character(unlist(lapply(never_run, `[[`, "sets")))
    if (!is.null(options$result)) {
      result <- c(result, describe_given_result(ran, options, about))
    } else if (!is.null(ran$why) && nrow(result$results) == 0L) {
      stop(ran$why, call. = FALSE)
    }
    fits <- distinct_fits(record$fits)
    result$fit_count <- length(fits)
    for (i in seq_len(min(length(fits), 40L))) {
      described <- describe_recorded(fits[[i]], options, train)
      result[paste0("fit", i, "_", names(described))] <- described
    }
    result
  })
}
