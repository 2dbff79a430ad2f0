# The argument `models`, as the table of models that a study holds.

is_gamm <- function(model) is.list(model) && all(c("gam", "lme") %in% names(model))

can_be_refitted <- function(model) inherits(model, c("gam", "lm")) || is_gamm(model)

# Any object with a class, other than a formula, is taken for a fit of some kind.
is_fit <- function(model) {
  can_be_refitted(model) || (is.object(model) && !is.language(model) && !is.function(model))
}

plain_models <- function(models, folder) {
  is_one <- is.language(models) || is.function(models) || is_fit(models)
  models <- if (is_one) list(models) else as.list(models)
  labels <- names(models) %||% character(length(models))
  for (i in which(!nzchar(labels))) labels[i] <- model_label(models[[i]], i)
  labels <- make.unique(labels, " ")
  stats::setNames(Map(plain_model, models, labels, seq_along(models), folder), labels)
}

model_label <- function(model, number) {
  if (can_be_refitted(model)) model <- stats::formula(if (is_gamm(model)) model$gam else model)
  if (is.list(model) && !is_fit(model)) {
    model <- model[["formula"]] %||% model[["type"]] %||% "model"
  }
  if (is.language(model)) {
    return(one_line(model))
  }
  if (is.character(model) && length(model) == 1L) {
    return(model)
  }
  if (is.function(model)) "function" else paste("model", number)
}

plain_model <- function(model, label, number, folder) {
  if (is.function(model)) model <- list(fun = model)
  if (is_fit(model)) model <- list(fit = model)
  if (!is.list(model)) {
    if (!is.language(model) && !(is.character(model) && length(model) == 1L)) {
      refuse(
        "In `models`, '", label, "' is not a model.\nGive a formula, a model's name, a fitted ",
        "model, a function of (train, new) or a list of options."
      )
    }
    return(plain_value(model, "models", folder))
  }
  if (is.character(model[["file"]])) model$file <- normalizePath(model$file, mustWork = FALSE)
  if (!is.null(model[["fit"]])) {
    file <- save_fit(model[["fit"]], label, number, folder)
    model[c("fit", "type", "file")] <- list(NULL, "saved", file)
  } else if (is.function(model[["fun"]])) {
    file <- save_function(model[["fun"]], label, number, folder)
    model[c("fun", "type", "file", "function")] <- list(NULL, "script", file, "your_function")
  }
  plain_value(Filter(Negate(is.null), model), "models", folder)
}

save_fit <- function(fit, label, number, folder) {
  if (!can_be_refitted(fit)) {
    example <- if (inherits(fit, c("Arima", "ets", "ar", "HoltWinters", "StructTS"))) {
      "predict(arima(train$run, c(1, 0, 0)), n.ahead = 1)$pred"
    } else {
      "predict(my_fitter(run ~ smolts, data = train), new)"
    }
    refuse(
      "In `models`, '", label, "' is of class ", class(fit)[1L], ". Only a gam, bam, gamm, glm ",
      "or lm can be refitted for each past year.\nWrap it in a function that fits the training ",
      "rows and forecasts the new one, such as:\n  function(train, new) ", example
    )
  }
  file <- file.path(folder, sprintf("model-%d.rds", number))
  saveRDS(fit, file)
  file
}

# Write a script that gives the function back in another R. The run keeps it, for `verify`.
save_function <- function(fun, label, number, folder) {
  parameters <- names(formals(fun))
  if (length(parameters) < 2L && !"..." %in% parameters) {
    refuse(
      "In `models`, the function '", label, "' does not take two arguments.\nWrite it as ",
      "function(train, new), of the training rows and the row to forecast."
    )
  }
  if ("..." %in% parameters[1:2]) fun <- with_two_arguments(fun)
  packed <- pack_function(fun)
  stem <- file.path(folder, sprintf("function-%d", number))
  saveRDS(packed, paste0(stem, ".rds"))
  write_utf8(c(
    "# A function from an R session. The .rds file holds it, with the objects that it uses.",
    paste("#  ", deparse(fun)),
    sprintf("library(%s)", packed$packages),
    "your_function <- local({",
    "warn_of_later_runs <-", deparse(warn_of_later_runs),
    "unpack_function <-", deparse(unpack_function),
    sprintf("unpack_function(readRDS(\"%s.rds\"))", basename(stem)),
    "})"
  ), paste0(stem, ".R"))
  paste0(stem, ".R")
}

with_two_arguments <- function(fun) {
  eval(quote(function(train, new) fun(train, new)), list2env(list(fun = fun), parent = baseenv()))
}
