# A run at the console. Every number is read from its tables.

most_rows <- 6L # Of a table that print() shows, so that the whole fits on one screen.

# Numbers of fish, with four significant digits and at least the whole part.
fish <- function(x) {
  decimals <- ifelse(is.finite(x) & x != 0, pmax(3 - floor(log10(abs(x))), 0), 0)
  decimals[is.finite(x) & x == round(x)] <- 0
  texts <- Map(formatC, x, digits = decimals, MoreArgs = list(format = "f", big.mark = ","))
  replace(trimws(as.character(texts)), is.na(x), "")
}

percent <- function(x) ifelse(is.na(x), "", sprintf("%.0f%%", x))

chance <- function(x) ifelse(x < 0.5, "under 1%", ifelse(x > 99.5, "over 99%", percent(x)))

counted <- function(n, noun) paste(n, if (n == 1L) noun else paste0(noun, "s"))

say <- function(...) writeLines(strwrap(paste0(...), getOption("width")))

# The rows of a table that match. It has none if the run lacks the table or a column.
rows_of <- function(run, name, ...) {
  table <- run[[name]] %||% data.frame()
  wanted <- list(...)
  if (!all(names(wanted) %in% names(table))) {
    return(table[0L, , drop = FALSE])
  }
  for (name in names(wanted)) table <- table[table[[name]] %in% wanted[[name]], , drop = FALSE]
  table
}

year_name <- function(run, year) {
  cohort <- attr(run, "record")$cohort
  if (is.null(cohort)) year else paste(if (cohort == "brood") "brood" else "smolt cohort", year)
}

# The one stock of a data frame is called "data", unless `name` is given.
is_named <- function(stock) stock != "data"

interval_name <- function(run) paste0(100 * attr(run, "record")$level, "% interval")

with_interval <- function(run, row) {
  bounds <- sprintf(" (%s %s to %s)", interval_name(run), fish(row$lower), fish(row$upper))
  paste0(fish(row$point), " ", attr(run, "record")$units, if (!is.na(row$lower)) bounds, ".")
}

# The hindcasts to judge a forecast by. The years that picked a model flatter its own scores, so a
# choice is judged by what the same rule would have chosen before each year.
past_forecasts <- function(run, row) {
  own <- rows_of(run, "validation",
    stock = row$stock, model = row$model, scheme = "hindcast", status = "ok"
  )
  choices <- rows_of(run, "choices", stock = row$stock)
  if (isTRUE(row[["reason"]] %in% c("only model", "named")) || nrow(choices) == 0L) own else choices
}

say_record <- function(run, row) {
  past <- past_forecasts(run, row)
  past <- past[past$observed > 0, , drop = FALSE]
  if (nrow(past) == 0L) {
    return(say("It has not been hindcast."))
  }
  say(
    "In ", counted(nrow(past), "hindcast"), ", ",
    if (all(past$model == row$model)) "it" else "the model that would then have been chosen",
    " missed by ", percent(100 * mean(abs(past$point / past$observed - 1))), " on average."
  )
}

# Each model's forecast beside its scores, the best of each stock first.
ranking <- function(run) {
  scheme <- if (nrow(rows_of(run, "metrics", scheme = "hindcast")) > 0L) "hindcast" else "loo"
  scores <- rows_of(run, "metrics", scheme = scheme)
  table <- run$forecast[c("stock", "year", "model", "selected", "rank", "point", "lower", "upper")]
  key <- function(rows) paste(rows$stock, rows$model, sep = "\n")
  for (name in c("n", "mae", "mape", "coverage")) {
    table[[name]] <- (scores[[name]] %||% numeric())[match(key(table), key(scores))]
  }
  table <- table[order(match(table$stock, table$stock), table$rank), , drop = FALSE]
  rownames(table) <- NULL
  structure(table, scheme = scheme)
}

# Columns of text, of which the first `left` are aligned to the left. Empty columns are left out.
show_table <- function(columns, left = 1L, most = Inf, noun = "row") {
  rows <- length(columns[[1L]])
  sides <- ifelse(seq_along(columns) <= left, "left", "right")
  cells <- Map(function(values, heading, side) {
    if (any(nzchar(values))) format(c(heading, utils::head(values, most)), justify = side)
  }, columns, names(columns), sides)
  writeLines(c("", do.call(paste, c(unname(Filter(length, cells)), sep = "  "))))
  if (rows > most) say("and ", counted(rows - most, paste("more", noun)), ".")
}

shortened <- function(text, most = 28L) {
  ifelse(nchar(text) > most, paste0(substr(text, 1L, most - 3L), "..."), text)
}

forecast_columns <- function(rows) {
  list(Forecast = fish(rows$point), Lower = fish(rows$lower), Upper = fish(rows$upper))
}

show_models <- function(rows, most = Inf) {
  names <- if (is.finite(most)) shortened(rows$model) else rows$model
  scores <- list(
    Years = fish(rows$n), MAPE = percent(rows$mape), Covered = percent(rows$coverage)
  )
  labels <- list(Model = paste0(ifelse(rows$selected, "* ", "  "), names))
  show_table(c(labels, forecast_columns(rows), scores), most = most, noun = "model")
}

say_harvest <- function(run, stock) {
  advice <- rows_of(run, "harvest", stock = stock)
  if (nrow(advice) == 1L && !is.na(advice$goal)) {
    goal <- paste(unique(fish(c(advice$goal_lower, advice$goal_upper))), collapse = " to ")
    fishing <- if (is.na(advice$harvest)) "no fishing" else "the planned fishing"
    is_range <- advice$goal_lower < advice$goal_upper
    say(
      "With a goal of ", goal, ", the forecast leaves ", fish(advice$surplus), " to harvest",
      if (is_range) " above its middle", ". The chance of reaching ",
      if (is_range) "its lower end" else "the goal", " with ", fishing, " is ",
      chance(advice$chance_goal), "."
    )
  }
}

say_forecast <- function(run, stock) {
  row <- rows_of(run, "forecast", stock = stock, selected = TRUE)
  if (nrow(row) == 0L) {
    return(say("No forecast was made for ", stock, ". The column `status` of $forecast says why."))
  }
  subject <- if (is_named(stock)) paste0(stock, ", ") else "Forecast for "
  say(subject, year_name(run, row$year), ": ", with_interval(run, row))
  say("The model is ", row$model, ".")
  say_record(run, row)
  say_harvest(run, stock)
}

say_total <- function(run) {
  total <- rows_of(run, "total", scheme = "forecast", selected = TRUE)
  if (nrow(total) == 1L) {
    year <- year_name(run, total$year)
    say(total$stocks, " stocks together, ", year, ": ", with_interval(run, total))
  }
}

show_search <- function(run, most) {
  rows <- run[["search"]]
  columns <- list(
    Predictors = gsub("+", " + ", rows$terms, fixed = TRUE), GCV = format(rows$gcv, digits = 3L)
  )
  show_table(columns, most = most, noun = "model")
}

print.salmon_run <- function(x, ...) {
  stocks <- unique(x$forecast$stock)
  if (length(stocks) == 1L) {
    say_forecast(x, stocks)
    if (is.null(x[["search"]])) show_models(ranking(x), most_rows) else show_search(x, most_rows)
  } else {
    chosen <- rows_of(x, "forecast", selected = TRUE)
    say(
      "Forecasts for ", paste(unique(c(nrow(chosen), length(stocks))), collapse = " of "),
      " stocks, in ", attr(x, "record")$units, ", with ", interval_name(x), "s."
    )
    say_total(x)
    labels <- list(
      Stock = shortened(chosen$stock, 20L), Model = shortened(chosen$model, 16L),
      Year = as.character(chosen$year)
    )
    show_table(c(labels, forecast_columns(chosen)), 2L, 2L * most_rows, "stock")
  }
  writeLines("")
  notes <- length(unique(x[["notes"]]$note))
  say(
    "summary() shows how the table was read",
    if (notes > 0L) paste(", and", counted(notes, "note")),
    ". names() lists its ", length(x), " tables, such as $forecast, $validation and $metrics."
  )
  if (!isTRUE(attr(x, "is_temporary"))) writeLines(paste("Saved in", attr(x, "folder")))
  invisible(x)
}

summary.salmon_run <- function(object, ...) {
  parts <- list(
    forecast = rows_of(object, "forecast", selected = TRUE), models = ranking(object),
    notes = object[["notes"]]
  )
  structure(parts, run = object, class = "summary.salmon_run")
}

say_columns <- function(run) {
  roles <- c(
    covariate = "Known before the run", candidate = "Open to a search or a function",
    spawners = "The spawners", outcome = "Not used as predictors"
  )
  for (role in names(roles)) {
    columns <- unique(rows_of(run, "columns", role = role)$column)
    if (length(columns) > 0L) say(roles[[role]], ": ", toString(columns, 300L), ".")
  }
}

# A stored note names an option as Python writes it.
in_r_terms <- function(text) {
  text <- sub("^data[.]rds", "`data`", text)
  text <- gsub("`([a-z_]+)=`", "`\\1`", text)
  text <- gsub("`([a-z_]+)=(True|False)`", "`\\1=\\U\\2`", text, perl = TRUE)
  text <- gsub("`([a-z_]+)=\\[([^`]*)\\]`", "`\\1=c(\\2)`", text)
  gsub("`([a-z_]+)=([^`]+)`", "`\\1 = \\2`", text)
}

print.summary.salmon_run <- function(x, ...) {
  run <- attr(x, "run")
  for (text in rows_of(run, "reading", stock = NA)$text) say(in_r_terms(text))
  say_columns(run)
  for (stock in unique(x$models$stock)) {
    writeLines("")
    say_forecast(run, stock)
    show_models(x$models[x$models$stock == stock, , drop = FALSE])
  }
  if (!is.null(run[["search"]])) show_search(run, 20L)
  writeLines("")
  say_total(run)
  test <- if (attr(x$models, "scheme") == "hindcast") "hindcasts" else "leave-one-out tests"
  say(
    "* is put forward. MAPE is the mean miss in ", test, ", and Covered is how often the ",
    interval_name(run), " held the run."
  )
  for (note in unique(x$notes$note)) {
    rows <- x$notes[x$notes$note == note, , drop = FALSE]
    about <- unique(c(if (nrow(x$forecast) > 1L) rows$stock, rows$model, rows$years))
    about <- about[!is.na(about)]
    place <- if (length(about) > 0L) paste0(toString(about, 60L), ": ")
    writeLines(strwrap(paste0("- ", place, in_r_terms(note)), getOption("width"), exdent = 2L))
  }
  invisible(x)
}

# The generic fixes the name `row.names`.
as.data.frame.salmon_run <- function(x, row.names = NULL, optional = FALSE, ..., # nolint
                                     table = "forecast") {
  if (!isTRUE(table %in% names(x))) {
    refuse("The run has no table ", toString(table), ".\nIt has ", toString(names(x)), ".")
  }
  as.data.frame(x[[table]], row.names = row.names, optional = optional, ...)
}
