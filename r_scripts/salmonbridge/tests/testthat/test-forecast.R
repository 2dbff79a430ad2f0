test_that("each kind of model gives the number that plain R gives", {
  skip_if_not_installed("mgcv")
  shape <- adults ~ s(sst, k = 4)
  counts <- mgcv::gam(shape, family = mgcv::nb(), data = creek, method = "REML")
  years <- 3
  survival <- function(rows) mean(rows$adults / rows$smolts)
  run <- on_creek(list(
    line = log(adults) ~ smolts,
    "last_year",
    fitted = counts,
    described = list(formula = shape, family = mgcv::nb, method = "REML"),
    rate = function(train, new) new$smolts * survival(utils::tail(train, years)),
    series = function(train, new) predict(arima(train$adults, c(1, 0, 0)), n.ahead = 1)$pred
  ))

  line <- lm(log(adults) ~ smolts, creek)
  expect_equal(point_of(run, "line"), exp(predict(line, creek[25, ]))[[1]], tolerance = 1e-10)
  expect_equal(point_of(run, "last_year"), creek$adults[24])
  by_mgcv <- predict(counts, creek[25, ], type = "response")[[1]]
  expect_equal(point_of(run, "fitted"), by_mgcv, tolerance = 1e-9)
  expect_equal(point_of(run, "described"), by_mgcv, tolerance = 1e-9)
  expect_equal(point_of(run, "rate"), creek$smolts[25] * survival(creek[22:24, ]))
  by_arima <- predict(arima(creek$adults[1:24], c(1, 0, 0)), n.ahead = 1)$pred[[1]]
  expect_equal(point_of(run, "series"), by_arima)
  past <- run$validation[run$validation$model == "rate", ]
  expect_equal(past$point[past$year == 2022], creek$smolts[23] * survival(creek[20:22, ]))
})

test_that("a function that reads the whole table, or gives no number, is warned of", {
  whole <- creek
  said <- capture_warnings(on_creek(hindcast_from = 2023, list(
    leaking = function(train, new) predict(lm(adults ~ smolts, whole), new),
    unfinished = function(train, new) arima(train$adults)
  )))
  expect_match(said, "takes whole from its environment, and that holds the runs", all = FALSE)
  expect_match(said, "class Arima, and not a number. Give its prediction", all = FALSE)
})

test_that("every kind of setting is an argument, and text stays text", {
  name <- "R\u00edo \"); stop('ran') # \\n"
  ocean <- data.frame(yr = creek$year, wind = sin(creek$year))
  run <- on_creek(log(adults) ~ wind,
    name = name, level = c(wide = 0.9), quantile = c(0.2, 0.6), levels = c(closure = 1000),
    goal = c(900, 1100), rule = rbind(c(0, 0), c(4000, 0.4)), rank_by = "mape",
    join = list(file = ocean, time = "yr", columns = "wind"),
    report = list(author = "Stock assessment")
  )
  fit <- lm(log(adults) ~ wind, cbind(creek, ocean))
  expected <- predict(fit, ocean[25, ], interval = "prediction", level = 0.9, se.fit = TRUE)
  expect_equal(unlist(run$forecast[c("point", "lower", "upper")]), exp(expected$fit[1, ]),
    ignore_attr = TRUE
  )
  spread <- sqrt(expected$se.fit^2 + expected$residual.scale^2)
  above <- 100 * pt((expected$fit[1] - log(1000)) / spread, expected$df)
  expect_equal(run$categories$chance, above, tolerance = 1e-3, ignore_attr = TRUE)
  expect_equal(run$harvest$surplus, run$forecast$point - 1000)
  expect_equal(run$harvest$harvest, run$forecast$point^2 / 1e4)
  expect_identical(run$forecast$stock, name)
  study <- attr(run, "record")$study
  expect_equal(study$forecast$quantiles, c(0.2, 0.6))
  expect_identical(study$report$author, "Stock assessment")
})

test_that("a search ranks its models by mgcv's own score", {
  needs_command()
  skip_if_not_installed("mgcv")
  run <- suppressMessages(
    salmon_search(creek, "year", ~ log(adults), size = 2, always = "smolts", screen = TRUE)
  )
  scores <- vapply(c("sst", "flow"), function(name) {
    formula <- reformulate(sprintf("s(%s, k = 3)", c("smolts", name)), quote(log(adults)))
    mgcv::gam(formula, data = creek)$gcv.ubre[[1]]
  }, 0)
  expect_equal(run$search$gcv, unname(sort(scores)), tolerance = 1e-6)
  expect_output(print(run), "smolts \\+ sst")
  expect_true("screen" %in% names(run))
})

test_that("in season, the count so far is expanded by the share that is usually in", {
  needs_command()
  # Every season has the same shape, at its own size.
  shape <- c(1:10, 10:1)
  days <- expand.grid(day = 1:20, year = 2012:2024)
  counts <- data.frame(
    when = as.Date(sprintf("%d-07-%02d", days$year, days$day)),
    fish = shape[days$day] * (100 + 7 * (days$year %% 5))
  )
  counts <- counts[counts$when <= as.Date("2024-07-12"), ]
  run <- suppressWarnings(suppressMessages(
    salmon_inseason(counts, "when", "fish", "07-10", "timing", every_day = FALSE)
  ))
  expect_equal(point_of(run, "timing"), sum(shape) * 128)
})

test_that("a script is adopted, and hindcast on the rows of its time", {
  needs_command()
  adopted <- suppressMessages(salmon_adopt(
    example_file("outlook.R"), example_file("creek.csv"), tempfile(), result = "outlook"
  ))
  expect_output(print(adopted), "salmon_forecast\\(\"")
  run <- suppressMessages(salmon_forecast(adopted, hindcast_from = 2023, schemes = "hindcast"))
  fit <- lm(log(adults) ~ log(smolts) + sst, creek[1:23, ])
  expect_equal(
    run$validation$point[run$validation$model == "script"], exp(predict(fit, creek[24, ]))[[1]]
  )
})
