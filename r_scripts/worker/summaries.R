# What R users look at after a fit, as tidy tables.

tidy <- function(matrix, columns) {
  if (is.null(matrix) || nrow(matrix) == 0L) {
    return(NULL)
  }
  table <- data.frame(rownames(matrix), unname(matrix[, seq_along(columns), drop = FALSE]))
  stats::setNames(table, c("term", columns))
}

summarise_fit <- function(fit, options) {
  tests <- c("estimate", "std_error", "statistic", "p_value")
  result <- list(
    pearson = tryCatch(residuals(fit, type = "pearson"), error = function(error) NULL),
    covariance = if (!inherits(fit, "Gam")) c(vcov(fit)),
    sp = unname(fit$sp), sp_names = names(fit$sp)
  )
  if (inherits(fit, "Gam")) {
    return(c(result, summarise_backfit(fit)))
  }
  summary <- summary(fit)
  if (!inherits(fit, "gam")) {
    return(c(result, list(
      parametric = tidy(summary$coefficients, tests), leverage = hatvalues(fit),
      adjusted_r2 = summary$adj.r.squared
    )))
  }
  result <- c(result, list(
    parametric = tidy(summary$p.table, tests), leverage = fit$hat, adjusted_r2 = summary$r.sq,
    smooths = tidy(summary$s.table, c("edf", "ref_df", "statistic", "p_value"))
  ))
  if (length(fit$smooth) > 0L) {
    set.seed(as.integer(options$details)) # k.check permutes the residuals.
    result$k_check <- tryCatch(
      tidy(mgcv::k.check(fit), c("k", "edf", "k_index", "p_value")),
      error = function(error) warning("no check of k: ", conditionMessage(error))
    )
    result$concurvity <- tryCatch(
      tidy(t(mgcv::concurvity(fit)), c("worst", "observed", "estimate")),
      error = function(error) warning("no concurvity: ", conditionMessage(error))
    )
  }
  result$partial_effects <- partial_effects(fit)
  result$smooth_curves <- do.call(rbind, lapply(fit$smooth, smooth_curve, fit))
  result
}

summarise_backfit <- function(fit) {
  result <- list(
    parametric = data.frame(term = names(fit$coefficients), estimate = unname(fit$coefficients)),
    partial_effects = partial_effects(fit)
  )
  if (length(fit$nl.df) > 0L) {
    tests <- as.matrix(summary(fit)$anova)[names(fit$nl.df), , drop = FALSE]
    result$smooths <- tidy(tests, c("nonlinear_df", "statistic", "p_value"))
    own <- result$partial_effects[result$partial_effects$term %in% names(fit$nl.df), ]
    by_term <- unname(split(own, own$term, drop = TRUE))
    result$smooth_curves <- do.call(rbind, lapply(by_term, spline_curve))
  }
  result
}

# Each term's effect at each training row, with the value of its covariate where it has just one.
partial_effects <- function(fit) {
  if (length(attr(terms(fit), "term.labels")) == 0L || is.list(fit$formula)) {
    return(NULL)
  }
  effects <- predict(fit, type = "terms", se.fit = TRUE)
  working <- tryCatch(residuals(fit, type = "working"), error = function(error) {
    rep(NA_real_, nrow(effects$fit)) # A Cox model has none.
  })
  labels <- colnames(effects$fit)
  covariates <- stats::setNames(as.list(labels), labels)
  if (inherits(fit, "gam")) {
    for (smooth in fit$smooth) covariates[[smooth$label]] <- smooth$term
  }
  do.call(rbind, lapply(labels, function(label) {
    name <- covariates[[label]]
    x <- if (length(name) == 1L) fit$model[[gsub("^`|`$", "", name)]]
    data.frame(
      term = label, row = seq_along(working),
      x = if (is.numeric(x) && NCOL(x) == 1L) as.vector(x) else NA_real_,
      effect = effects$fit[, label], se = effects$se.fit[, label],
      partial_residual = effects$fit[, label] + working
    )
  }))
}

grid_over <- function(x) seq(min(x), max(x), length.out = 100L)

# A smooth of one covariate on a fine grid, as plot.gam draws it.
smooth_curve <- function(smooth, fit) {
  x <- if (length(smooth$term) == 1L) fit$model[[smooth$term]]
  if (!is.numeric(x) || NCOL(x) > 1L) {
    return(NULL)
  }
  grid <- stats::setNames(data.frame(grid_over(x)), smooth$term)
  if (smooth$by != "NA") {
    grid[[smooth$by]] <- if (is.null(smooth$by.level)) 1 else factor(smooth$by.level)
  }
  basis <- mgcv::PredictMat(smooth, grid)
  own <- smooth$first.para:smooth$last.para
  data.frame(
    term = smooth$label, x = grid[[1L]], effect = drop(basis %*% fit$coefficients[own]),
    se = sqrt(pmax(rowSums((basis %*% fit$Vp[own, own]) * basis), 0))
  )
}

# The gam package's smoothing spline is the natural cubic spline through its fitted values.
spline_curve <- function(effects) {
  if (anyNA(effects$x)) {
    return(NULL)
  }
  x <- grid_over(effects$x)
  through <- function(y) stats::splinefun(effects$x, y, "natural", ties = mean)(x)
  data.frame(
    term = effects$term[1L], x = x, effect = through(effects$effect), se = through(effects$se)
  )
}
