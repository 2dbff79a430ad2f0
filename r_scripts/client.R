# Use salmon-bridge from R. Data frames go in, and a list of data frames comes back.
#
#   source(system2("salmon-bridge", "r-client", stdout = TRUE))
#   run <- salmon_forecast(queets, "brood_year", "adults", list(line = log(adults) ~ smolts))
#   run$forecast
#
# A model is a formula, a name such as "mean(4)", a fitted gam, gamm, glm or lm, or a list of
# options such as list(formula = adults ~ s(sst), family = mgcv::nb(), method = "REML").
# Other arguments become options: hindcast_from = 1993 is --hindcast-from 1993. If the command is
# not on the PATH, name it: options(salmon_bridge.command = "/path/to/salmon-bridge").

# The files beside this one, which read Arrow and write a family as code.
salmon_tools <- local({
  sourced <- Filter(is.character, lapply(sys.frames(), function(frame) frame$ofile))
  here <- if (length(sourced) > 0L) normalizePath(sourced[[length(sourced)]]) else ""
  if (!file.exists(file.path(dirname(here), "adoption/fit_calls.R"))) {
    here <- system2(getOption("salmon_bridge.command", "salmon-bridge"), "r-client", stdout = TRUE)
  }
  tools <- new.env(parent = globalenv())
  files <- c(
    "worker/older_r.R", "arrow/arrow_read.R", "worker/model_objects.R", "adoption/fit_calls.R"
  )
  for (name in files) {
    sys.source(file.path(dirname(here), name), tools)
  }
  tools
})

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

# Every table of a run folder, with its own types and every digit.
salmon_read_run <- function(folder) {
  files <- list.files(folder, "[.]arrow$", full.names = TRUE)
  tables <- lapply(files, function(file) {
    table <- salmon_tools$read_arrow(file)
    table[] <- lapply(table, function(x) if (is.character(x)) replace(x, x == "", NA) else x)
    counts <- intersect(c("year", "n", "horizon"), names(Filter(is.numeric, table)))
    table[counts] <- lapply(table[counts], as.integer)
    table
  })
  stats::setNames(tables, sub("[.]arrow$", "", basename(files)))
}

salmon_toml <- function(value) {
  if (inherits(value, "family")) value <- salmon_tools$family_code(value)
  if (is.language(value)) value <- salmon_tools$one_line(value)
  if (is.list(value) && !is.null(names(value))) {
    pairs <- paste(vapply(names(value), salmon_toml, ""), "=", vapply(value, salmon_toml, ""))
    return(sprintf("{ %s }", toString(pairs)))
  }
  if (is.list(value) || length(value) != 1L) {
    return(sprintf("[%s]", toString(vapply(value, salmon_toml, ""))))
  }
  if (!is.character(value)) {
    return(tolower(format(value, digits = 15L, scientific = FALSE)))
  }
  paste0("\"", gsub("\n", "\\\\n", gsub("([\"\\\\])", "\\\\\\1", value)), "\"")
}

salmon_label <- function(model) {
  if (salmon_tools$is_model(model)) model <- stats::formula(salmon_tools$gam_part(model))
  if (is.list(model)) model <- c(model$formula, model$type, "model")[[1L]]
  if (is.language(model)) salmon_tools$one_line(model) else model
}

# A model as a study gives it. A fitted one is saved in `folder`.
salmon_model <- function(model, number, folder) {
  if (salmon_tools$is_model(model)) {
    saveRDS(model, file.path(folder, file <- sprintf("model-%d.rds", number)))
    model <- list(type = "saved", file = file)
  } else if (is.list(model)) {
    if (is.function(model$family)) model$family <- model$family()
    if (!is.null(model$file)) model$file <- normalizePath(model$file)
  }
  salmon_toml(model)
}

# The lines of a study's [models].
salmon_models <- function(models, folder) {
  is_one <- is.language(models) || salmon_tools$is_model(models)
  models <- if (is_one) list(models) else as.list(models)
  labels <- vapply(models, salmon_label, "")
  labels[nzchar(names(models))] <- names(models)[nzchar(names(models))]
  specs <- unlist(Map(salmon_model, models, seq_along(models), folder))
  paste(vapply(make.unique(labels, " "), salmon_toml, ""), "=", specs)
}

salmon_command <- function(command, data, models, options, out) {
  scratch <- tempfile()
  dir.create(scratch)
  on.exit(unlink(scratch, recursive = TRUE))
  source <- file.path(scratch, "data.rds")
  saveRDS(as.data.frame(data), source, version = 2L) # Version 2 writes every vector plainly.
  if (length(models) > 0L) {
    source <- file.path(scratch, "data.toml")
    head <- c("format = 1", "[data]", "file = \"data.rds\"", "[models]")
    writeLines(enc2utf8(c(head, salmon_models(models, scratch))), source, useBytes = TRUE)
  }
  folder <- if (is.null(out)) file.path(scratch, "run") else out
  options <- c(options, list(out = folder, report = !is.null(out)))
  flags <- unlist(Map(salmon_flag, names(options), options))
  log <- file.path(scratch, "log")
  status <- system2(getOption("salmon_bridge.command", "salmon-bridge"),
    shQuote(c(command, source, flags)),
    stdout = FALSE, stderr = log
  )
  said <- readLines(log, encoding = "UTF-8")
  if (status != 0L) stop(paste(said, collapse = "\n"), call. = FALSE)
  for (note in grep("^Note: ", said, value = TRUE)) warning(substring(note, 7L), call. = FALSE)
  salmon_read_run(folder)
}

salmon_flag <- function(name, value) {
  name <- gsub("_", "-", name, fixed = TRUE)
  if (isTRUE(value)) {
    return(paste0("--", name))
  }
  if (isFALSE(value)) {
    return(if (name %in% c("report", "cumulative", "every-day")) paste0("--no-", name))
  }
  if (is.numeric(value)) value <- format(value, digits = 15L, scientific = FALSE, trim = TRUE)
  if (length(value) > 0L) paste0("--", name, "=", value)
}
