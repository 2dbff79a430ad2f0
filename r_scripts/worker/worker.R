# A worker: load the other scripts, then run each folder of tasks named on standard input.
#
#   Rscript worker.R SCRIPTS_FOLDER READY_FILE [PACKAGE]
#
# Under rpy2, Python sources this file and calls the same function that it returns.

local({
  start <- function(scripts, ready, preload = "") {
    # Column names may be any text, whatever the locale.
    for (locale in c("C.UTF-8", "en_US.UTF-8")) {
      if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", locale))
    }
    compiler::enableJIT(0L)
    bridge <- new.env(parent = parent.env(globalenv()))
    files <- c(
      file.path(scripts, "salmonbridge", "R", c("arrow_read.R", "family_code.R")),
      list.files(file.path(scripts, c("worker", "adoption")), "[.]R$", full.names = TRUE)
    )
    for (file in files[basename(files) != "worker.R"]) sys.source(file, bridge, keep.source = FALSE)
    file.create(ready)
    if (nzchar(preload)) requireNamespace(preload, quietly = TRUE)
    # A batch is named within the worker's own folder, since standard input may not be UTF-8.
    function(name) bridge$run_batch(file.path(dirname(ready), name))
  }
  if (any(startsWith(commandArgs(), "--file="))) {
    run_batch <- do.call(start, as.list(commandArgs(trailingOnly = TRUE)))
    input <- file("stdin", "rb") # In text mode, R 3.5 waits until it has filled a buffer.
    while (length(folder <- readLines(input, 1L)) == 1L) run_batch(folder)
  }
  invisible(start)
})
