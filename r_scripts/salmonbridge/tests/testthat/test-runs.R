test_that("a run prints, sums up, plots and is a list of its tables", {
  models <- as.list(sprintf("mean(%d)", 2:9))
  run <- on_creek(models, goal = 900, use = "mean(4)")
  expect_true(is.list(run) && all(vapply(run, is.data.frame, NA)))
  expect_identical(as.data.frame(run), run$forecast)
  expect_identical(as.data.frame(run, table = "metrics"), run$metrics)
  expect_error(as.data.frame(run, table = "metric"), "It has .*metrics", class = "salmon_error")

  point <- mean(creek$adults[21:24])
  past <- c(mean(creek$adults[19:22]), mean(creek$adults[20:23]))
  shown <- capture.output(print(run))
  expect_lte(length(shown), 24)
  expect_lte(max(nchar(shown)), 80)
  said <- paste(shown, collapse = " ")
  expect_match(said, paste0("2024: ", format(round(point), big.mark = ","), " fish"))
  expect_match(said, sprintf("missed by %.0f%%", 100 * mean(abs(past / creek$adults[23:24] - 1))))
  expect_match(said, "and 2 more models")
  expect_setequal(summary(run)$models$model, unlist(models))
  expect_output(print(summary(run)), "`data` is read as yearly runs")

  pdf(NULL)
  on.exit(dev.off())
  expect_equal(plot(run, main = "Mine")$point, c(past, point))
  expect_error(plot(run, model = "mean"), "no model mean", class = "salmon_error")
  expect_error(salmon_issue(run), "Make it with `out`", class = "salmon_error")
})

test_that("a run is reported, issued, and answered for by the next", {
  out <- file.path(tempfile(), "two words")
  first <- on_creek("last_year", year = 2023, out = out, report = FALSE)
  files <- salmon_report(first, docx = TRUE, open = FALSE)
  expect_identical(basename(files[file.exists(files)]), c("report.html", "report.docx"))
  expect_message(salmon_issue(first), "marked as issued")

  second <- suppressWarnings(on_creek("last_year", out = out, report = FALSE))
  expect_equal(c(second$issued$point, second$issued$observed), creek$adults[23:24])
  expect_identical(salmon_read_run(file.path(out, "issued", "2023"))$forecast, first$forecast)
  expect_error(salmon_issue(first), "Another run has replaced this one", class = "salmon_error")
})

test_that("a folder that holds no whole run is refused", {
  dir.create(folder <- tempfile())
  expect_error(salmon_read_run(folder), "no run.json", class = "salmon_error")
  writeLines("{\"format\": 1, \"tables\": [\"forec", file.path(folder, "run.json"))
  expect_error(salmon_read_run(folder), "is damaged", class = "salmon_error")
  writeLines("{\"format\": 1, \"tables\": [\"forecast\"]}", file.path(folder, "run.json"))
  expect_error(salmon_read_run(folder), "forecast.arrow is missing", class = "salmon_error")
})

test_that("JSON keeps its digits and its text", {
  text <- paste(
    "{\"a\": [1.5, -2e-3], \"b\": {\"c\": null, \"\": [true]},",
    "\"d\": \"\\\"\\u00e9\\n\\\\n\"}"
  )
  expected <- list(
    a = c(1.5, -0.002), b = stats::setNames(list(NULL, TRUE), c("c", "")), d = "\"\u00e9\n\\n"
  )
  expect_identical(from_json(text), expected)
  value <- list(x = 1 / 3, y = list("a\t\"{[\\", 1e300), z = "\U0001F41F")
  expect_identical(from_json(to_json(value)), value)
})
