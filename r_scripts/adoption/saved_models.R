# A user's saved fits, used as they are or refitted.

read_objects <- function(path) {
  con <- gzfile(path, "rb")
  on.exit(close(con))
  if (!identical(readBin(con, "raw", 2L), charToRaw("RD"))) {
    return(list(model = readRDS(path)))
  }
  objects <- new.env()
  load(path, objects)
  as.list(objects, sorted = TRUE)
}

load_model <- function(options) {
  objects <- read_objects(options$file)
  models <- Filter(is_model, objects)
  if (length(models) == 0L) {
    held <- toString(unique(vapply(objects, function(object) class(object)[1L], "")))
    stop("it holds no gam, glm or lm, only: ", held, ". Save a fitted model with saveRDS")
  }
  chosen <- options$object %||% names(models)
  if (length(chosen) > 1L || !chosen %in% names(models)) {
    stop("it holds the models ", toString(names(models)), ". Name one with `object`")
  }
  fit <- gam_part(models[[chosen]])
  need_package(if (inherits(fit, "Gam")) "gam" else "mgcv")
  fit
}

# Weights that no column gives are known only for the fit's own years.
weights_by_year <- function(settled, traced, table, time) {
  name <- column_name(settled$arguments$weights)
  known <- !is.na(traced$rows)
  weights <- as.vector(settled$frame[[name]])[known]
  years <- table[[time]][traced$rows[known]]
  str2lang(one_line(bquote(.(weights)[match(.(as.name(time)), .(years))])))
}

in_table_terms <- function(settled, options, table) {
  later <- strsplit(options$later %||% "", "\n", fixed = TRUE)[[1L]]
  later <- intersect(later, all.vars(as_call(settled)))
  traced <- if (!is.null(table)) trace_fit(settled, table, options$time, options$target, later)
  own <- c(settled$arguments$subset, if (is.null(traced) || anyNA(traced$rows)) settled$filter)
  usable <- Filter(function(filter) all(all.vars(filter) %in% options$columns), own)
  traced$lost_filter <- length(usable) < length(own) && is.null(traced$rows)
  filters <- unique(c(usable, traced$filter))
  traced$filter <- Reduce(function(a, b) call("&", a, b), filters)
  if (!is.null(options$response)) {
    traced$made[all.vars(settled$formula[[2L]])[1L]] <- list(str2lang(options$response))
  }
  weights <- settled$arguments$weights
  settled <- traced_call(settled, traced)
  if (!is.null(weights) && column_name(weights) %in% traced$untraced) {
    settled$arguments$weights <- weights_by_year(settled, traced, table, options$time)
    traced$untraced <- setdiff(traced$untraced, column_name(weights))
    traced$own_weights <- TRUE
  }
  list(settled = settled, traced = traced)
}

task_describe_saved <- function(options, train, new) {
  fit <- load_model(options)
  options$columns <- strsplit(options$columns, "\n", fixed = TRUE)[[1L]]
  own <- settled_call(fit, options$columns)
  if (!is.null(options$refit)) check_call(own, fit)
  found <- in_table_terms(own, options, train)
  traced <- found$traced
  if (is.null(options$refit)) traced$made <- c(traced$made, widths_in(fit$model))
  arguments <- found$settled$arguments
  numbers <- Filter(
    function(x) is.numeric(x) && is.null(dim(x)), own$frame[names(frame_variables(own))]
  )
  list(
    formula = one_line(found$settled$formula), call = one_line(as_call(found$settled)),
    engine = fit_engine(fit), response = fit$y %||% (fit$fitted.values + fit$residuals),
    uses = all.vars(as.expression(arguments[c("weights", "subset", "correlation", "random")])),
    made_names = names(traced$made), made = vapply(traced$made, one_line, ""),
    untraced = traced$untraced, revised = traced$revised, found_rows = !is.null(traced$rows),
    filter = if (!is.null(traced$filter)) one_line(traced$filter),
    lost_filter = traced$lost_filter, own_weights = isTRUE(traced$own_weights),
    variables = names(numbers), lowest = vapply(numbers, min, 0), highest = vapply(numbers, max, 0)
  )
}

task_refit_saved <- function(options, train, new) {
  describe_fit(refit(str2lang(options$call), train), options, new, train)
}

# Options named `made_NAME` are the columns that the model's script made.
task_frozen <- function(options, train, new) {
  made <- options[startsWith(names(options), "made_")]
  new[substring(names(made), 6L)] <- lapply(made, function(code) eval(str2lang(code), new))
  describe_fit(load_model(options), options, new)
}
