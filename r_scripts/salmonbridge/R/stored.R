# The functions that work on a run's folder.

# Tables, with their own types and every digit.
read_tables <- function(folder, names) {
  tables <- lapply(file.path(folder, paste0(names, ".arrow")), function(file) {
    if (!file.exists(file)) refuse(file, " is missing.\nMake the run again.")
    table <- tryCatch(read_arrow(file), error = function(error) {
      refuse(file, " is damaged.\nMake the run again.")
    })
    table[] <- lapply(table, function(x) if (is.character(x)) replace(x, x == "", NA) else x)
    counts <- intersect(c("year", "n", "horizon"), names(Filter(is.numeric, table)))
    table[counts] <- lapply(table[counts], as.integer)
    table
  })
  stats::setNames(tables, names)
}

read_record <- function(folder) {
  file <- file.path(folder, "run.json")
  if (!file.exists(file)) {
    refuse(folder, " is not a run's folder: it has no run.json.\nName one that a forecast wrote.")
  }
  record <- tryCatch(suppressWarnings(from_json(read_utf8(file))), error = function(error) NULL)
  if (!is.list(record) || !is.character(record$tables)) {
    refuse(file, " is damaged, or is not a run's.\nMake the run again.")
  }
  if (!identical(record$format, 1)) {
    refuse(file, " is in a later format than this package reads.\nUpgrade salmonbridge.")
  }
  record
}

salmon_read_run <- function(folder) {
  require_text(folder, "folder", "the folder that a forecast wrote")
  record <- read_record(folder)
  structure(read_tables(folder, sort(record$tables)),
    record = record, folder = normalizePath(folder, "/"), class = c("salmon_run", "list")
  )
}

# A run's folder, once it is known still to hold that run and not a later one.
folder_of <- function(run) {
  if (!inherits(run, "salmon_run")) {
    require_text(run, "run", "a run, or its folder")
    return(path.expand(unname(run)))
  }
  folder <- attr(run, "folder")
  if (!dir.exists(folder)) {
    refuse("This run's folder, ", folder, ", is gone.\nMake the run again, with `out`.")
  }
  keys <- c("id", "created")
  if (!identical(read_record(folder)[keys], attr(run, "record")[keys])) {
    refuse(
      "Another run has replaced this one in ", folder, ".\n",
      "Read that with salmon_read_run(), or make this one again."
    )
  }
  folder
}

salmon_issue <- function(run) {
  if (isTRUE(attr(run, "is_temporary"))) {
    refuse(
      "This run is in a temporary folder, and an issued run must be kept.\n",
      "Make it with `out`, as in salmon_forecast(..., out = \"coho\")."
    )
  }
  folder <- folder_of(run)
  issued <- call_command("issue", list(run = folder), function(...) salmon_read_run(folder))
  day <- substr(attr(issued, "record")$issued, 1L, 10L)
  tell(paste0(folder, " is marked as issued on ", day, "."))
  invisible(issued)
}

salmon_report <- function(run, out = NULL, ..., open = interactive()) {
  folder <- folder_of(run)
  if (!is.null(out)) require_text(out, "out", "a folder for the run and its report")
  out <- path.expand(unname(out %||% folder))
  files <- call_command("report", list(run = folder, out = out, ...), function(...) {
    written <- c(html = "report.html", docx = "report.docx", xlsx = "results.xlsx")
    written <- written[written %in% read_record(out)$files]
    stats::setNames(file.path(normalizePath(out, "/"), written), names(written))
  })
  if (isTRUE(open) && "html" %in% names(files)) utils::browseURL(files[["html"]])
  files
}
