# Time-series and multi-stock models from R's forecast and nlme packages.

describe_series_fit <- function(fit, options) {
  h <- as.integer(options$ahead)
  ahead <- forecast::forecast(fit, h = h, level = 80)
  list(
    method = ahead$method, point = ahead$mean[h],
    sd = (ahead$upper[h] - ahead$mean[h]) / qnorm(0.9),
    terms = names(coef(fit)), coefficients = coef(fit), fitted = as.vector(fitted(fit))
  )
}

task_arima <- function(options, train, new) {
  need_package("forecast")
  fit <- if (is.null(options$order)) {
    forecast::auto.arima(train$y, allowmean = TRUE, allowdrift = FALSE)
  } else {
    forecast::Arima(train$y, order = scan(text = options$order, quiet = TRUE))
  }
  describe_series_fit(fit, options)
}

task_smoothing <- function(options, train, new) {
  need_package("forecast")
  describe_series_fit(forecast::ets(train$y, model = options$form), options)
}

# log(R/S) = alpha + a[i] - b[i] S + (gamma + g[i]) SST, with AR(1) errors within each stock.
task_mixed_ricker <- function(options, train, new) {
  need_package("nlme")
  train$stock <- factor(train$stock)
  fit <- nlme::lme(y ~ sst + spawners:stock,
    data = train, random = list(stock = nlme::pdDiag(~sst)),
    correlation = nlme::corAR1(0.3, form = ~ brood | stock),
    control = nlme::lmeControl(apVar = FALSE, returnObject = TRUE)
  )
  fixed <- nlme::fixef(fit)
  random <- nlme::ranef(fit)[levels(train$stock), ]
  list(
    stock = as.numeric(levels(train$stock)), a = fixed[[1L]] + random[[1L]],
    b = -fixed[-(1:2)], gamma = fixed[[2L]] + random[[2L]],
    phi = coef(fit$modelStruct$corStruct, unconstrained = FALSE)
  )
}
