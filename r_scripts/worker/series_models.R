# Time-series and multi-stock models from R's forecast and nlme packages.

box_cox_power <- function(y, options) {
  if (options$box_cox == "TRUE") forecast::BoxCox.lambda(y, method = "guerrero")
}

# `point` and `sd` are on the scale of the fit, and `mean` is brought back from Box-Cox's.
describe_series_fit <- function(fit, options, lambda, ...) {
  h <- as.integer(options$ahead)
  ahead <- forecast::forecast(fit, h = h, level = 80, lambda = NULL, ...)
  described <- list(
    method = ahead$method, point = ahead$mean[h],
    sd = (ahead$upper[h] - ahead$mean[h]) / qnorm(0.9),
    terms = names(coef(fit)), coefficients = coef(fit), fitted = as.vector(fitted(fit))
  )
  if (is.null(lambda)) {
    return(described)
  }
  back <- forecast::forecast(fit, h = h, level = 80, lambda = lambda, biasadj = TRUE, ...)
  c(described, list(mean = back$mean[h], lambda = lambda))
}

task_arima <- function(options, train, new) {
  need_package("forecast")
  lambda <- box_cox_power(train$y, options)
  fit <- function(...) {
    if (is.null(options$order)) {
      forecast::auto.arima(train$y, allowmean = TRUE, allowdrift = FALSE, lambda = lambda, ...)
    } else {
      order <- scan(text = options$order, quiet = TRUE)
      forecast::Arima(train$y, order = order, lambda = lambda, ...)
    }
  }
  if (ncol(train) == 1L) {
    return(describe_series_fit(fit(), options, lambda))
  }
  describe_series_fit(fit(xreg = as.matrix(train[-1L])), options, lambda, xreg = as.matrix(new))
}

task_smoothing <- function(options, train, new) {
  need_package("forecast")
  lambda <- box_cox_power(train$y, options)
  fit <- forecast::ets(train$y, model = options$form, lambda = lambda)
  describe_series_fit(fit, options, lambda)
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
