# Functions that an exported forecast.R may need. Each is copied only if the script calls it.
# `rows` has a row for every year, and its last row is the year to forecast.

# The values of a column some years before the forecast year.
years_before <- function(rows, column, years) rows[[column]][nrow(rows) - years]

# Each year's value, `years` earlier (or later, if `years` is negative).
lagged <- function(x, years) {
  at <- seq_along(x) - years
  x[ifelse(at >= 1, at, NA_integer_)]
}

# The mean of an age class some years before the forecast year. A rare age may be blank.
mean_of_age <- function(rows, column, years) {
  sum(years_before(rows, column, years), na.rm = TRUE) / length(years)
}

# This year's predictor, times the average of the run divided by the predictor, `lags` years before.
mean_rate <- function(rows, target, predictor, lags, average = "mean") {
  x <- years_before(rows, predictor, lags)
  rates <- years_before(rows, target, lags) / x
  rate <- switch(average,
    mean = mean(rates, na.rm = TRUE),
    median = median(rates, na.rm = TRUE),
    weighted = weighted.mean(rates, x, na.rm = TRUE)
  )
  rate * max(years_before(rows, predictor, 0), 0)
}

# The same over the last few years. Runs stored by version 0.1.0 call it.
recent_rate <- function(rows, target, predictor, years) mean_rate(rows, target, predictor, 1:years)

# The weighted mean of an ensemble's members.
combine <- function(members, weights, on_logs = FALSE) {
  if (on_logs) exp(sum(weights * log(members))) else sum(weights * members)
}

# gam::gam, with that package's s() and lo() in place of mgcv's.
backfit <- function(formula, data, ...) {
  environment(formula) <- list2env(list(train = data), parent = asNamespace("gam"))
  call <- match.call()
  call[[1]] <- quote(gam)
  call$formula <- formula
  eval(call, environment(formula))
}

# A model from an .rds or .RData file.
saved_model <- function(file, object) {
  objects <- new.env()
  tryCatch(objects$model <- readRDS(file), error = function(error) load(file, objects))
  models <- Filter(function(x) is_model(x), as.list(objects))
  fit <- gam_part(models[[if (is.null(object)) 1 else object]])
  for (package in c("mgcv", "gam")[c("gam", "Gam") %in% class(fit)]) loadNamespace(package)
  fit
}

# The functions that run your own scripts, each in a scratch folder.
your_scripts <- function() {
  runner <- new.env(parent = parent.env(globalenv()))
  sys.source("run_scripts.R", runner)
  runner
}

# A function from your own script, as runs stored by version 0.1.0 call it.
run_script <- function(file, name, seed, train, new) {
  attached <- search()
  old <- setwd(dirname(file))
  on.exit({
    setwd(old)
    for (package in setdiff(search(), attached)) detach(package, character.only = TRUE)
  })
  script <- new.env()
  set.seed(seed)
  source(basename(file), local = script, encoding = "UTF-8")
  answer <- script[[name]](train, new)
  if (is.numeric(answer)) data.frame(point = as.vector(answer)) else answer
}

# One age class's forecast. Each of its columns is a sum of the table's, some years earlier.
# `starts` has the first year of each age that begins after the table does.
for_age <- function(rows, columns, skipped, model, starts = NULL) {
  counted <- !is.na(rows[[names(columns)[1]]])
  own <- rows[".year"]
  for (name in names(columns)) {
    own[[name]] <- Reduce(`+`, Map(function(source, years) {
      x <- rows[[source]]
      if (startsWith(source, "age_")) x[is.na(x) & counted] <- 0
      if (source %in% names(starts)) x[rows$.year < starts[[source]]] <- NA
      lagged(x, years)
    }, names(columns[[name]]), columns[[name]]))
  }
  own[own$.year %in% skipped, 2] <- NA
  model(own, own[!is.na(own[[2]]), ], own[nrow(own), ])
}

# Generalised least squares: predictions for all rows, given the errors' covariance between rows.
predict_gls <- function(x, y, covariance, df_lost = ncol(x)) {
  known <- !is.na(y + rowSums(x))
  inverse <- solve(covariance[known, known])
  beta <- solve(t(x[known, ]) %*% inverse %*% x[known, ], t(x[known, ]) %*% inverse %*% y[known])
  residuals <- y[known] - x[known, ] %*% beta
  list(
    mean = drop(x %*% beta + covariance[, known] %*% inverse %*% residuals * !known),
    variance = drop(t(residuals) %*% inverse %*% residuals) / (sum(known) - df_lost)
  )
}

# The covariance of errors about an intercept that walks at random.
walk_covariance <- function(n, ratio) diag(n) + ratio * outer(seq_len(n), seq_len(n), pmin)

# A sibling regression whose intercept walks at random, with the run's variance ratio.
drifting_sibling <- function(rows, target, ratio) {
  x <- cbind(1, rows$sibling / max(rows$sibling, na.rm = TRUE))
  max(predict_gls(x, rows[[target]], walk_covariance(nrow(rows), ratio))$mean[nrow(rows)], 0)
}

# The same with a first intercept near the least-squares one, and the mean of the last intercepts.
anchored_sibling <- function(rows, target, slope, error_sd, walk_sd, years) {
  known <- which(!is.na(rows[[target]] + rows$sibling))
  x <- rows$sibling[known]
  y <- rows[[target]][known]
  first <- coef(lm(y ~ x))[[1]]
  walk <- 10 + walk_sd^2 * outer(known - known[1], known - known[1], pmin)
  intercepts <- first + walk %*% solve(walk + diag(error_sd^2, length(y)), y - first - slope * x)
  max(mean(tail(drop(intercepts), years)) + slope * years_before(rows, "sibling", 0), 0)
}

# A sibling regression on logs, whose intercept and slope are each fixed, drifting or absent.
dynamic_sibling <- function(rows, target, intercept, slope, ratio, unit = 1) {
  n <- nrow(rows)
  y <- log(rows[[target]] / unit)
  x <- cbind(if (intercept != "absent") rep(1, n), if (slope != "absent") log(rows$sibling / unit))
  loading <- if (slope == "drifting") x[, ncol(x)] else rep(1, n)
  first <- which(!is.na(y + rowSums(x)))[1]
  time <- pmax(seq_len(n) - first, 0)
  walk <- ratio * outer(time, time, pmin) * outer(loading, loading)
  unit * exp(predict_gls(x, y, diag(n) + walk)$mean[n])
}

# log(R/S) = a - bS, spread over return years by the mean age shares. `ages` gives each age
# column's total age. `parameter` is the run's AR(1) coefficient or variance ratio.
ricker <- function(rows, spawners, ages, main, correct, errors = "independent", parameter,
                   sst = NULL, entry, uncounted = NULL, coefficients = NULL) {
  n <- nrow(rows)
  fish <- do.call(cbind, Map(function(age, lag) lagged(rows[[age]], -lag), names(ages), ages))
  s <- rows[[spawners]]
  r <- ifelse(complete.cases(fish[, main]), rowSums(fish, na.rm = TRUE), NA)
  usable <- which(r > 0 & s > 0)
  fish[is.na(fish)] <- 0
  shares <- colMeans(fish[usable, , drop = FALSE] / r[usable])
  y <- replace(rep(NA, n), usable, log(r / s)[usable])
  x <- cbind(1, s / mean(s[usable]))
  if (!is.null(sst)) {
    yearly <- if (any(entry > 0)) replace(rows[[sst]], n, NA) else rows[[sst]]
    at_sea <- vapply(entry, function(years) lagged(yearly, -years), numeric(n))
    index <- apply(at_sea, 1, weighted.mean, w = shares, na.rm = TRUE)
    y[is.na(index)] <- NA
    x <- cbind(x, replace(index, is.na(index), mean(index[!is.na(y)])))
  }
  fit <- switch(errors,
    independent = predict_gls(x, y, diag(n)),
    "mixed effects" = carry_errors(drop(cbind(1, s, x[, 3]) %*% coefficients), y, parameter),
    ar1 = predict_gls(x, y, parameter^abs(outer(1:n, 1:n, "-")) / (1 - parameter^2), 0),
    predict_gls(x, y, walk_covariance(n, parameter))
  )
  shares[names(ages) %in% uncounted] <- 0
  sum((s * exp(fit$mean + correct * fit$variance / 2))[n - ages] * shares, na.rm = TRUE)
}

# A given line, plus what is left of its last AR(1) error in each year.
carry_errors <- function(line, y, phi) {
  residuals <- y - line
  known <- which(!is.na(residuals))
  carried <- vapply(seq_along(y), function(i) {
    last <- max(known[known < i], 0)
    if (last > 0) phi^(i - last) * residuals[last] else 0
  }, 0)
  list(mean = line + carried, variance = mean((residuals - carried)^2, na.rm = TRUE))
}

# The log pre-season forecast for each season: the given one, or else one from earlier runs.
preseason <- function(rows) {
  own <- rep(NA, nrow(rows))
  levels <- NULL
  for (i in seq_len(nrow(rows))) {
    if (!is.null(levels)) own[i] <- mean(levels)
    if (isTRUE(rows$run[i] > 0)) {
      y <- log(rows$run[i])
      levels <- if (is.null(levels)) rep(y, 3) else levels + c(0.2, 0.5, 1) * (y - levels)
    }
  }
  given <- rows[["preseason"]]
  if (is.null(given)) own else ifelse(is.na(given) | given <= 0, own, log(given))
}

# The pre-season forecast, moved by regressions of its past errors on the counts and covariates.
# A member that has the count's pace starts from the count instead.
inseason_update <- function(rows, members, weights, at_least_count) {
  n <- nrow(rows)
  prior <- preseason(rows)
  use <- is.finite(log(rows$run) - prior + rows$count)
  w <- 0.9^(n - which(use))
  years <- sum(w)^2 / sum(w^2)
  signal <- function(name) {
    if (name == "pace") {
      return(log1p(rows$recent / rows$count))
    }
    x <- rows[[sub("^(value|log) ", "", name)]]
    x[is.na(x)] <- mean(x[use], na.rm = TRUE)
    switch(sub(" .*", "", name),
      value = x,
      log = log(pmax(x, 0)) - prior,
      log(x + 0.1 * mean(x[use])) - prior
    )
  }
  moves <- vapply(members, function(names) {
    if (length(names) == 0) {
      return(0)
    }
    start <- if ("pace" %in% names) log(rows$count) else prior
    x <- cbind(1, do.call(cbind, lapply(names, signal)))
    slopes <- lm.wfit(x[use, ], (log(rows$run) - start)[use], w)$coefficients
    start[n] - prior[n] + years / (years + 1) * sum(x[n, ] * slopes, na.rm = TRUE)
  }, 0)
  max(exp(prior[n] + sum(weights * moves)), if (at_least_count) rows$count[n])
}
