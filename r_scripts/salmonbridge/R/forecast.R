# The functions that read a table. Their options are declared by the command, which checks them.

salmon_forecast <- function(data, time = NULL, target = NULL, models = NULL, ..., out = NULL) {
  make_run("forecast", data, list(time = time, target = target, models = models, ...), out)
}

salmon_inseason <- function(data, date = NULL, count = NULL, through = NULL, models = NULL, ...,
                            out = NULL) {
  arguments <- list(date = date, count = count, through = through, models = models, ...)
  make_run("inseason", data, arguments, out)
}

# `r` is named so that R does not take it as short for `response`.
salmon_search <- function(data, time, response, ..., r = NULL, out = NULL) {
  if (is.language(response)) {
    response <- one_line(if (inherits(response, "formula")) response[[2L]] else response)
  }
  require_text(time, "time", "the name of the column of years")
  require_text(response, "response", "the left side of the models, such as \"log(run)\"")
  make_run("search", data, list(time = time, response = response, r = r, ...), out)
}

salmon_inspect <- function(data, time = NULL, target = NULL, models = NULL, ...) {
  arguments <- list(data = as_source(data), time = time, target = target, models = models, ...)
  call_command("inspect", arguments, function(value, folder) {
    structure(read_tables(folder, value$tables),
      shape = value$shape, text = value$text, class = c("salmon_inspection", "list")
    )
  })
}

salmon_adopt <- function(script, data, out, ...) {
  if (!is.character(data)) {
    refuse("`data` is not a file's path.\nThe script reads its own file of runs, so name that.")
  }
  require_text(out, "out", "a folder for the study")
  if (!is.character(script)) refuse("`script` is not a path.\nName an .R, .Rmd or .qmd file.")
  scripts <- as.list(path.expand(unname(script)))
  arguments <- list(script = scripts, data = as_source(data), out = path.expand(out), ...)
  call_command("adopt", arguments, function(value, folder) {
    found <- c(value[c("study", "result", "year", "ages", "choices")], read_tables(folder, "fits"))
    found$ages <- as.character(found$ages)
    structure(found, text = value$text, class = c("salmon_adoption", "list"))
  })
}

print.salmon_inspection <- function(x, ...) {
  writeLines(attr(x, "text"))
  invisible(x)
}

print.salmon_adoption <- print.salmon_inspection

salmon_app <- function(port = NULL, browser = TRUE) {
  tell("Starting the app. To stop it, press Escape, or Ctrl-C in a terminal.")
  tryCatch(
    call_command("app", list(port = port, browser = browser), function(value, folder) NULL),
    interrupt = function(condition) NULL
  )
  invisible()
}

as_source <- function(data) {
  if (inherits(data, "salmon_adoption")) data <- data$study
  if (is.character(data) && length(data) == 1L && is.null(dim(data))) {
    return(path.expand(unname(data)))
  }
  table <- tryCatch(as.data.frame(data), error = function(error) NULL)
  if (length(table) == 0L || inherits(data, "salmon_run")) {
    refuse(
      "`data` is not a table.\nGive a data frame, the path of a table or a study file, or the ",
      "name of a bundled study such as \"queets\"."
    )
  }
  table
}

# With no `out`, the run's folder lasts as long as this R, so that salmon_report() can use it.
make_run <- function(name, data, arguments, out) {
  if (!is.null(out)) require_text(out, "out", "a folder for the run")
  folder <- if (is.null(out)) tempfile("salmon-run-") else path.expand(unname(out))
  arguments <- c(list(data = as_source(data), out = folder, is_temporary = is.null(out)), arguments)
  call_command(name, arguments, function(...) {
    structure(salmon_read_run(folder), is_temporary = is.null(out))
  })
}
