# Fit a formula with mgcv or gam, and report any fitted gam, glm or lm in one form.

# Where a fitting call is evaluated. It sees `train` and R's functions, and no user's variables.
fitting_scope <- function(fitter, train) {
  package <- if (fitter == "gam::gam") "gam" else "mgcv"
  need_package(package)
  if (fitter == "MASS::glm.nb") need_package("MASS")
  scope <- list(train = train, ns = splines::ns, bs = splines::bs)
  if (fitter == "mgcv::gamm") {
    structures <- grep("^(cor|var|pd)[A-Z]", getNamespaceExports("nlme"), value = TRUE)
    scope <- c(scope, mget(structures, asNamespace("nlme")))
  }
  list2env(scope, parent = asNamespace(package))
}

# Options named `arg_NAME` are R expressions, and reach the fitting function as NAME = expression.
fit_formula <- function(options, train) {
  arguments <- lapply(options[startsWith(names(options), "arg_")], str2lang)
  names(arguments) <- substring(names(arguments), 5L)
  fitter <- options$fitter %||% paste0(options$engine, "::gam")
  formula <- str2lang(options$formula)
  name <- as.name(sub(".*::", "", fitter))
  call <- as.call(c(name, formula = formula, data = quote(train), arguments))
  evaluate_fit(call, fitter, train)
}

evaluate_fit <- function(call, fitter, train) {
  fit <- gam_part(eval(call, fitting_scope(fitter, train)))
  # mgcv refuses this up to version 1.8, and fits it from 1.9.
  if (fitter %in% c("mgcv::gam", "mgcv::bam") && length(fit$coefficients) > NROW(fit$model)) {
    stop("Model has more coefficients than data")
  }
  fit
}

task_fit <- function(options, train, new) {
  describe_fit(fit_formula(options, train), options, new, train)
}

fit_engine <- function(fit) {
  engines <- c(
    "mgcv::gam" = "mgcv", "mgcv::bam" = "bam", "mgcv::gamm" = "gamm", "gam::gam" = "gam",
    "MASS::glm.nb" = "negbin", glm = "glm", lm = "lm"
  )
  engines[[fitter_of(fit)]]
}

# A gamm's likelihood is its mixed model's. PQL has none.
fit_aic <- function(fit) {
  if (fit_engine(fit) != "gamm") {
    return(if (inherits(fit, "Gam")) fit$aic else stats::AIC(fit))
  }
  if (is.null(attr(fit, "lme")) || fit$method == "PQL") NA_real_ else stats::AIC(attr(fit, "lme"))
}

prior_weights <- function(fit) {
  fit$prior.weights %||% (if (!inherits(fit, "glm")) fit$weights) %||% rep(1, NROW(fit$residuals))
}

fit_scale <- function(fit, family) {
  if (inherits(fit, "gam")) {
    return(fit$sig2)
  }
  if (grepl("^(poisson|binomial|Negative Binomial)", family$family)) {
    return(1)
  }
  sum(residuals(fit, type = "pearson")^2, na.rm = TRUE) / fit$df.residual
}

rds_bytes <- function(fit) {
  path <- tempfile()
  on.exit(unlink(path))
  lme <- attr(fit, "lme")
  attr(fit, "lme") <- NULL
  if (!is.null(lme)) fit <- structure(list(lme = lme, gam = fit), class = c("gamm", "list"))
  saveRDS(fit, path)
  as.integer(readBin(path, "raw", file.size(path)))
}

describe_fit <- function(fit, options, new, train = NULL) {
  family <- fit$family %||% stats::family(fit)
  is_mgcv <- inherits(fit, "gam")
  result <- list(
    engine = fit_engine(fit), family = family$family, link = paste(family$link, collapse = ", "),
    method = if (is_mgcv) fit$method else if (inherits(fit, "Gam")) "backfitting" else "ML",
    terms = names(fit$coefficients), coefficients = fit$coefficients,
    fitted = fit$fitted.values, response = fit$y %||% (fit$fitted.values + fit$residuals),
    weights = prior_weights(fit), df_residual = fit$df.residual,
    edf = if (is_mgcv) sum(fit$edf) else sum(prior_weights(fit) > 0) - fit$df.residual,
    aic = fit_aic(fit), deviance = stats::deviance(fit) %||% NA_real_,
    score = fit$gcv.ubre, scale = fit_scale(fit, family)
  )
  if (NROW(fit$fitted.values) < NROW(train)) result$rows <- as.integer(rownames(fit$model))
  if (!is.null(options$details)) result <- c(result, summarise_fit(fit, options))
  if (!is.null(options$keep)) result$rds <- rds_bytes(fit)
  if (is.null(new)) {
    return(result)
  }
  result <- c(result, predict_fit(fit, new, "response"))
  if (!is.null(options$seed)) {
    result$new_weight <- forecast_weight(fit, new)
    if (family$family != "gaussian" || family$link != "identity") {
      result$draws <- draw_outcomes(fit, new, result, as.integer(options$seed))
    } else if (!is.null(options$influence)) {
      result$influence <- forecast_influence(fit, new)
    }
  }
  result
}

from_link <- function(link, se, family, type) {
  if (type == "link") {
    return(list(predicted = link, se = se))
  }
  list(predicted = family$linkinv(link), se = se * abs(family$mu.eta(link)))
}

predict_fit <- function(fit, new, type, ...) {
  if (inherits(fit, "Gam")) {
    return(predict_backfit(fit, new, type))
  }
  if (any((offset <- lost_offset(fit, new)) != 0)) {
    link <- predict(fit, new, type = "link", se.fit = TRUE, ...)
    return(from_link(link$fit + offset, link$se.fit, fit$family, type))
  }
  if (!inherits(fit, c("glm", "gam"))) type <- "response"
  prediction <- predict(fit, new, type = type, se.fit = TRUE, ...)
  list(predicted = prediction$fit, se = prediction$se.fit)
}

# The gam package gives standard errors only at the training rows: the linear part's variance
# plus each smooth's. The second is interpolated here, so the two agree at those rows.
predict_backfit <- function(fit, new, type) {
  link <- predict(fit, new, type = "link")
  terms <- delete.response(terms(fit))
  frame <- model.frame(terms, new, xlev = fit$xlevels, na.action = na.pass)
  design <- model.matrix(terms, frame)[, fit$qr$pivot[seq_len(fit$rank)], drop = FALSE]
  root <- qr.R(fit$qr)[seq_len(fit$rank), seq_len(fit$rank), drop = FALSE]
  variance <- colSums(backsolve(root, t(design), transpose = TRUE)^2)
  for (smooth in colnames(fit$var)) {
    x <- fit$smooth.frame[[smooth]]
    variance <- variance + if (NCOL(x) == 1L) {
      approx(c(x), fit$var[, smooth], c(frame[[smooth]]), rule = 2L, ties = mean)$y
    } else {
      mean(fit$var[, smooth])
    }
  }
  from_link(link, sqrt(variance * fit_scale(fit, fit$family)), fit$family, type)
}

# The prior weight of the forecast row, or NA if its weight cannot be known beforehand.
forecast_weight <- function(fit, new) {
  weights <- fit$call$weights
  left <- if (inherits(formula(fit), "formula")) formula(fit)[[2L]]
  if (head_of(left) == "cbind" && head_of(left[[3L]]) == "-") {
    weights <- left[[3L]][[2L]] # In cbind(adults, smolts - adults), the trials are the smolts.
  }
  if (is.null(weights)) {
    return(if (all(prior_weights(fit) == 1)) 1 else NA_real_)
  }
  weight <- tryCatch(eval(weights, new, environment(formula(fit))), error = function(e) NA)
  if (length(weight) == 1L && is.finite(weight) && weight > 0) weight else NA_real_
}

# Outcomes drawn from the fitted family, around means drawn from the linear predictor's error.
draw_outcomes <- function(fit, new, result, seed, n = 4000L) {
  need_package("mgcv")
  set.seed(seed)
  link <- predict_fit(fit, new, "link")
  if (length(link$predicted) != 1L) {
    stop("a family with several linear predictors can be fitted, but not forecast")
  }
  df <- if (result$scale == 1) Inf else fit$df.residual
  family <- mgcv::fix.family.rd(fit$family)
  mu <- family$linkinv(c(link$predicted) + c(link$se) * rt(n, df))
  mu[!is.finite(mu) | (mu <= 0 & result$predicted[1L] > 0 & family$family != "gaussian")] <- NA
  mu <- mu[!is.na(mu)]
  weight <- if (is.na(result$new_weight)) mean(result$weights) else result$new_weight
  if (family$family == "gaussian") {
    return(mu + sqrt(result$scale / weight) * rt(length(mu), df))
  }
  if (!is.null(family$rd)) {
    scale <- if (result$scale == 1) 1 else result$scale / weight
    return(family$rd(mu, rep(if (result$scale == 1) weight else 1, length(mu)), scale))
  }
  # A quasi family fixes only a mean and a variance. A gamma with those two stands in.
  variance <- result$scale * family$variance(mu) / weight
  rgamma(length(mu), shape = mu^2 / variance, scale = variance / mu)
}

# With its smoothness held fixed, a Gaussian fit's forecast is a weighted sum of the responses.
forecast_influence <- function(fit, new) {
  weights <- prior_weights(fit)
  if (fit_engine(fit) == "gamm") stop("a gamm has no bootstrap here. Use another interval")
  if (inherits(fit, "gam")) {
    row <- predict(fit, new, type = "lpmatrix")
    return(drop(row %*% fit$Vp %*% t(model.matrix(fit))) * weights / fit$sig2)
  }
  scope <- new.env(parent = environment(formula(fit)))
  scope$rows <- fit$data %||% eval(fit$call$data, scope)
  call <- fit$call
  call$data <- quote(rows)
  call$formula <- update(formula(fit), .unit ~ .)
  environment(call$formula) <- scope
  forecast <- function(unit) {
    scope$rows$.unit <- unit
    predict(eval(call, scope), new)
  }
  apply(diag(length(weights)), 2L, forecast) - forecast(0)
}
