# Fitted models of every kind. An exported forecast.R copies the functions that it calls.

# Whether an object is a fitted gam, bam, gamm, glm or lm.
is_model <- function(object) {
  inherits(object, c("gam", "lm")) || (is.list(object) && all(c("gam", "lme") %in% names(object)))
}

# The part of a fit that predicts. A gamm's keeps its mixed model as an attribute.
gam_part <- function(fit) {
  if (inherits(fit, c("gam", "lm"))) fit else structure(fit$gam, lme = fit$lme)
}

# An offset that was given to gam as an argument, which predict.gam leaves out.
lost_offset <- function(fit, new) {
  if (!inherits(fit, "gam") || is.null(fit$call$offset)) {
    return(0)
  }
  offset <- eval(fit$call$offset, new, environment(stats::formula(fit)))
  if (length(offset) != nrow(new)) {
    stop("its offset is not made from the new rows' columns. Write offset() in the formula")
  }
  offset
}

# The fit's mean for new rows, with its offset.
predict_mean <- function(fit, new) {
  fit <- gam_part(fit)
  offset <- lost_offset(fit, new)
  if (all(offset == 0)) {
    return(c(stats::predict(fit, new, type = "response")))
  }
  c(fit$family$linkinv(stats::predict(fit, new, type = "link") + offset))
}

# The residual variance of a Gaussian fit.
fit_variance <- function(fit) {
  fit <- gam_part(fit)
  if (inherits(fit, "gam")) fit$sig2 else stats::deviance(fit) / stats::df.residual(fit)
}

# mgcv::gamm, which finds nlme's correlation structures only if that package is attached.
mixed_gam <- function(...) {
  library(nlme)
  call <- sys.call()
  call[[1]] <- quote(mgcv::gamm)
  gam_part(eval(call, parent.frame()))
}
