# Use salmon-bridge from R. Data frames go in, and a list of data frames comes back.
#
#   source(system2("salmon-bridge", "r-client", stdout = TRUE))
#   run <- salmon_forecast(queets, "brood_year", "adults", list(line = log(adults) ~ smolts))
#   run$forecast
#
# Other arguments become options: hindcast_from = 1993 is --hindcast-from 1993. If the command is
# not on the PATH, name it: options(salmon_bridge.command = "/path/to/salmon-bridge").

salmon_forecast <- function(data, time, target, models = NULL, ..., out = NULL) {
  salmon_command("forecast", data, models, list(time = time, target = target, ...), out)
}

salmon_search <- function(data, time, response, ..., out = NULL) {
  salmon_command("search", data, NULL, list(time = time, response = response, ...), out)
}

salmon_inseason <- function(data, date, count, through, models = NULL, ..., out = NULL) {
  options <- list(date = date, count = count, through = through, ...)
  salmon_command("inseason", data, models, options, out)
}

# Every table of a run folder.
salmon_read_run <- function(folder) {
  files <- list.files(folder, "[.]csv$", full.names = TRUE)
  labels <- c("stock", "model", "age", "member", "years", "day", "against", "other")
  tables <- lapply(files, function(file) {
    table <- utils::read.csv(file,
      check.names = FALSE, colClasses = "character", na.strings = "", encoding = "UTF-8"
    )
    # An apostrophe keeps a spreadsheet from running text as a formula.
    table[] <- lapply(table, function(column) sub("^'", "", column))
    others <- !names(table) %in% labels
    table[others] <- lapply(table[others], function(column) {
      logical <- all(column %in% c("True", "False"))
      if (logical) column == "True" else utils::type.convert(column, as.is = TRUE)
    })
    table
  })
  stats::setNames(tables, sub("[.]csv$", "", basename(files)))
}

salmon_command <- function(command, data, models, options, out) {
  scratch <- tempfile()
  dir.create(scratch)
  on.exit(unlink(scratch, recursive = TRUE))
  table <- file.path(scratch, "data.rds")
  saveRDS(as.data.frame(data), table)
  if (inherits(models, "formula")) models <- list(models)
  specs <- vapply(models, function(model) if (is.character(model)) model else deparse1(model), "")
  folder <- if (is.null(out)) file.path(scratch, "run") else out
  options <- c(options, list(model = specs, out = folder, report = !is.null(out)))
  flags <- unlist(Map(salmon_flag, names(options), options))
  log <- file.path(scratch, "log")
  status <- system2(getOption("salmon_bridge.command", "salmon-bridge"),
    shQuote(c(command, table, flags)),
    stdout = FALSE, stderr = log
  )
  said <- readLines(log, encoding = "UTF-8")
  if (status != 0L) stop(paste(said, collapse = "\n"), call. = FALSE)
  for (note in grep("^Note: ", said, value = TRUE)) warning(substring(note, 7L), call. = FALSE)
  lapply(salmon_read_run(folder), function(rows) {
    if ("model" %in% names(rows) && !is.null(names(specs))) {
      given <- names(specs)[match(rows$model, specs)]
      rows$model <- ifelse(is.na(given) | given == "", rows$model, given)
    }
    rows
  })
}

salmon_flag <- function(name, value) {
  name <- gsub("_", "-", name, fixed = TRUE)
  if (isTRUE(value)) {
    return(paste0("--", name))
  }
  if (isFALSE(value)) {
    return(if (name %in% c("report", "cumulative", "every-day")) paste0("--no-", name))
  }
  if (length(value) > 0L) paste0("--", name, "=", value)
}
