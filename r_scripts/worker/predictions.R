# Use a fit that Python holds as bytes, without fitting it again.

fit_from_hex <- function(options) {
  path <- tempfile()
  on.exit(unlink(path))
  writeBin(from_hex(options$rds), path)
  load_model(list(file = path, object = options$object))
}

task_open_fit <- function(options, train, new) {
  fit <- fit_from_hex(options)
  predictors <- fit$pred.formula %||% delete.response(terms(fit))
  own <- list(formula = one_line(formula(fit)), columns = all.vars(predictors))
  c(own, describe_fit(fit, options, NULL))
}

task_predict <- function(options, train, new) {
  fit <- fit_from_hex(options)
  exclude <- strsplit(options$exclude, "\n", fixed = TRUE)[[1L]]
  for (name in intersect(names(Filter(is.factor, fit$model)), names(new))) {
    new[[name]] <- factor(new[[name]])
  }
  excluded <- if (length(exclude) > 0L) exclude
  is_excluding <- length(exclude) > 0L && options$type != "terms"
  if (!inherits(fit, "gam") && (is_excluding || options$type == "lpmatrix")) {
    return(predict_from_matrix(fit, new, options$type, exclude))
  }
  if (options$type %in% c("response", "link")) {
    return(predict_fit(fit, new, options$type, exclude = excluded))
  }
  if (!inherits(fit, "gam")) {
    found <- predict(fit, new, type = "terms", se.fit = !inherits(fit, "Gam"))
  } else {
    found <- predict(fit, new, type = options$type, se.fit = TRUE, exclude = excluded)
  }
  if (!is.list(found)) found <- list(fit = found)
  list(predicted = c(found$fit), se = c(found$se.fit), columns = colnames(found$fit))
}

# predict.lm has neither `exclude` nor the linear predictor matrix.
predict_from_matrix <- function(fit, new, type, exclude) {
  if (inherits(fit, "Gam")) stop("the gam package has no linear predictor matrix and no exclude")
  terms <- delete.response(terms(fit))
  frame <- model.frame(terms, new, xlev = fit$xlevels)
  x <- model.matrix(terms, frame, fit$contrasts)
  x[, attr(x, "assign") %in% match(exclude, attr(terms, "term.labels"))] <- 0
  if (type == "lpmatrix") {
    return(list(predicted = c(x), columns = colnames(x)))
  }
  x <- x[, !is.na(coef(fit)), drop = FALSE]
  offset <- (model.offset(frame) %||% 0) + (eval(fit$call$offset, new) %||% 0)
  link <- drop(x %*% na.omit(coef(fit))) + offset
  se <- sqrt(rowSums((x %*% vcov(fit, complete = FALSE)) * x))
  from_link(link, se, family(fit), type)
}
