# What each function returns in a new R, by way of the script that a run would keep.
elsewhere <- function(functions) {
  dir.create(folder <- tempfile())
  scripts <- unlist(Map(save_function, functions, "f", seq_along(functions), folder))
  in_new_r(bquote({
    setwd(.(folder))
    rows <- data.frame(x = 1:4, y = c(2, 4, 6, 8))
    lapply(.(scripts), function(script) {
      source(script)
      your_function(rows, data.frame(x = 5))
    })
  }))
}

test_that("a function takes along what it uses", {
  assign("global_k", 7, globalenv())
  assign("predict.mine", function(object, ...) 42, globalenv())
  on.exit(rm("global_k", "predict.mine", envir = globalenv()))
  adder <- function(k) function(x) x + k
  one <- adder(1)
  ten <- adder(10)
  steps <- list(first = one)
  countdown <- function(n) if (n == 0) 0 else 1 + countdown(n - 1)
  with_dots <- function(...) function(train, new) sum(...)
  power <- 2
  shape <- y ~ I(x^power)
  k <- 3
  c <- 5
  functions <- list(
    global = function(train, new) global_k,
    scopes = function(train, new) ten(one(k)),
    listed = function(train, new) steps$first(0),
    recursive = function(train, new) countdown(3),
    dots = with_dots(1, 2),
    default = function(train, new, scale = k) scale,
    formula = function(train, new) predict(lm(shape, train), new)[[1]],
    text = function(train, new) eval(parse(text = "k + 1")),
    method = function(train, new) predict(structure(1, class = "mine")),
    changed = function(train, new) {
      k <- k + 1
      sum(c(k, c))
    },
    variadic = function(...) nrow(..1)
  )
  rows <- data.frame(x = 1:4, y = c(2, 4, 6, 8))
  expect_equal(elsewhere(functions), lapply(functions, function(f) f(rows, data.frame(x = 5))))
})

test_that("a function takes the packages that it uses, and leaves the rest of the session", {
  skip_if_not_installed("splines")
  library(splines)
  on.exit(detach("package:splines"))
  secret <- "not for the run's folder"
  train <- creek
  packed <- pack_function(function(train, new) {
    secret <- train$secret
    ns(secret)
  })
  expect_identical(packed$packages, "splines")
  expect_length(grepRaw(secret, serialize(packed, NULL)), 0)
  expect_length(packed$data, 0)
})

test_that("later runs are seen in a table, a vector or a fit, and predictors are let be", {
  train <- creek[1:20, ]
  new <- transform(creek[21, ], adults = NA)
  for (object in list(creek, creek$adults, lm(log(adults) ~ sst, creek))) {
    expect_warning(warn_of_later_runs(list(it = object), train, new), "takes it from")
  }
  expect_silent(warn_of_later_runs(list(a = creek[c("year", "sst")], b = train, k = 3), train, new))
})
