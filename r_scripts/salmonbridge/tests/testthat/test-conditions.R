test_that("an error names R's arguments", {
  expect_error(on_creek(NULL, level = 80), "^`level` is 80", class = "salmon_error")
  expect_error(on_creek(NULL, levle = 0.8), "Did you mean `level`", class = "salmon_error")
})

test_that("a question's answer is the arguments that settle it", {
  needs_command()
  runs <- data.frame(year = 2001:2020, north = 101:120 * 7, south = 120:101 * 9)
  question <- tryCatch(salmon_inspect(runs), salmon_question = identity)
  expect_match(conditionMessage(question), "`target = \"south\"`", fixed = TRUE)
  answer <- Find(function(one) identical(one$arguments$target, "south"), question$answers)
  found <- do.call(salmon_inspect, c(list(runs), answer$arguments))
  expect_equal(found$runs$run, runs$south)
  expect_output(print(found), "`data` is read as yearly runs")
})

test_that("what cannot be sent is refused before anything starts", {
  refused <- function(code, words) {
    with_command("no-such-command", expect_error(code, words, class = "salmon_error"))
  }
  series <- arima(creek$adults, c(1, 0, 0))
  refused(salmon_forecast(creek, models = series), "class Arima.*Wrap it in a function")
  refused(salmon_forecast(creek, models = list(a = series)), "'a' is of class Arima")
  refused(salmon_forecast(creek, models = loess(adults ~ sst, creek)), "class loess")
  refused(salmon_forecast(creek, models = list(3)), "is not a model")
  refused(salmon_forecast(creek, models = function(train) 1), "does not take two arguments")
  refused(salmon_forecast(creek, year = NA), "`year` holds NA")
  refused(salmon_forecast(creek, goal = c(a = 1, 2)), "Only some of the values in `goal`")
  refused(salmon_forecast(creek, "year", "adults", "auto", 2020), "has no name")
  refused(salmon_forecast(NULL), "`data` is not a table")
  refused(salmon_adopt("a.R", creek, "out"), "not a file's path")
  refused(salmon_forecast(creek), "no-such-command, which is not a program")
})

test_that("a command that dies is an error, and not an endless wait", {
  dying <- c(file.path(R.home("bin"), "Rscript"), "-e", "message('out of memory'); q(status = 9)")
  with_command(dying, {
    expect_error(salmon_inspect(creek), "status 9.*out of memory", class = "salmon_crash")
  })
})

test_that("with no Python, setup says how to get one", {
  expect_error(salmon_setup(".", python = "no-such-python"), "3.11 or later.*Install",
    class = "salmon_no_python"
  )
})

test_that("setup understands each kind of source", {
  skip_if_not(nzchar(Sys.which("git")))
  expect_identical(
    requirement("https://example.org/a/b.git@v1", TRUE),
    "salmon-bridge[app] @ git+https://example.org/a/b.git@v1"
  )
  expect_identical(
    requirement("git@example.org:a/b.git", FALSE),
    "salmon-bridge @ git+ssh://git@example.org/a/b.git"
  )
  expect_error(requirement(tempdir(), TRUE), "not a copy of salmon-bridge", class = "salmon_error")
  about <- list(RemoteType = "xgit", RemoteUrl = "https://example.org/b", RemoteSha = "abc")
  expect_identical(own_source(about), "https://example.org/b@abc")
  expect_error(own_source(NA), "`from` is missing", class = "salmon_error")
})
