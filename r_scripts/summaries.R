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
    pearson = tryCatch(residuals(fit, type = "pearson"), error = function(error) NULL)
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
    result$k_check <- tidy(mgcv::k.check(fit), c("k", "edf", "k_index", "p_value"))
    result$concurvity <- tryCatch(
      tidy(t(mgcv::concurvity(fit)), c("worst", "observed", "estimate")),
      error = function(error) warning("no concurvity: ", conditionMessage(error))
    )
  }
  result$partial_effects <- partial_effects(fit)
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
  }
  result
}

# Each term's effect at each training row, with the value of its covariate where it has just one.
partial_effects <- function(fit) {
  if (length(attr(terms(fit), "term.labels")) == 0L || is.list(fit$formula)) {
    return(NULL)
  }
  effects <- predict(fit, type = "terms", se.fit = TRUE)
  working <- residuals(fit, type = "working")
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
