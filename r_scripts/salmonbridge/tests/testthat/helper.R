example_file <- function(name) system.file("extdata", name, package = "salmonbridge")
creek <- utils::read.csv(example_file("creek.csv"))

# In CI a missing command is a failure, so that no test is skipped unseen.
needs_command <- function() {
  if (!salmon_available() && nzchar(Sys.getenv("CI"))) stop("salmon-bridge was not found.")
  skip_if_not(salmon_available(), "salmon-bridge is not installed")
}

on_creek <- function(models, ..., data = creek, hindcast_from = 2022) {
  needs_command()
  suppressMessages(salmon_forecast(data, "year", "adults", models, ...,
    hindcast_from = hindcast_from, schemes = "hindcast"
  ))
}

point_of <- function(run, model) run$forecast$point[run$forecast$model == model]

# Run R code in a new R that has none of this one's variables, and give its value.
in_new_r <- function(code) {
  files <- c(tempfile(fileext = ".R"), tempfile())
  writeLines(deparse(bquote(saveRDS(.(code), .(files[2])))), files[1])
  tests <- Sys.getenv("R_TESTS")
  Sys.setenv(R_TESTS = "")
  on.exit(Sys.setenv(R_TESTS = tests))
  system2(file.path(R.home("bin"), "Rscript"), shQuote(files[1]))
  readRDS(files[2])
}

with_command <- function(command, code) {
  old <- options(salmon_bridge.command = command)
  on.exit(options(old))
  code
}
