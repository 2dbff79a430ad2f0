# A user's own R models: saved fits, and functions in scripts.

is_model <- function(object) inherits(object, c("gam", "Gam", "glm", "lm"))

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
  fit <- models[[chosen]]
  if (fit_engine(fit) %in% c("mgcv", "gam")) need_package(fit_engine(fit))
  fit
}

one_line <- function(code) paste(trimws(deparse(code, width.cutoff = 500L)), collapse = " ")

# The saved call, with its formula written out and the fold's rows as its data.
refit_call <- function(fit) {
  call <- fit$call
  engine <- fit_engine(fit)
  call[[1L]] <- switch(engine,
    mgcv = if (inherits(fit, "bam")) quote(mgcv::bam) else quote(mgcv::gam),
    gam = quote(gam::gam),
    negbin = quote(MASS::glm.nb),
    as.name(engine)
  )
  call$formula <- str2lang(one_line(formula(fit)))
  call$data <- quote(train)
  call
}

task_describe_saved <- function(options, train, new) {
  fit <- load_model(options)
  list(
    formula = one_line(formula(fit)), call = one_line(refit_call(fit)), engine = fit_engine(fit),
    response = fit$y %||% (fit$fitted.values + fit$residuals),
    uses = all.vars(as.expression(as.list(fit$call)[c("weights", "subset", "offset")]))
  )
}

task_saved <- function(options, train, new) {
  fit <- load_model(options)
  if (!is.null(options$refit)) {
    package <- if (fit_engine(fit) == "gam") "gam" else "mgcv"
    need_package(package)
    scope <- list2env(
      list(train = train, ns = splines::ns, bs = splines::bs),
      parent = asNamespace(package)
    )
    fit <- eval(refit_call(fit), scope)
  }
  describe_fit(fit, options, new)
}

# The script is sourced afresh for each fold, so that no fold can see another's rows.
task_script <- function(options, train, new) {
  old <- setwd(dirname(options$file))
  on.exit(setwd(old))
  rm(list = ls(globalenv(), all.names = TRUE), envir = globalenv())
  set.seed(as.integer(options$seed))
  source(basename(options$file), encoding = "UTF-8")
  forecaster <- get0(options[["function"]], globalenv(), mode = "function", inherits = FALSE)
  if (is.null(forecaster)) {
    stop("the script defines no function ", options[["function"]], ". It defines: ",
      toString(utils::lsf.str(globalenv()))
    )
  }
  answer <- forecaster(train, new)
  if (is_model(answer)) {
    return(c(list(formula = one_line(formula(answer))), describe_fit(answer, options, new)))
  }
  if (is.numeric(answer) && NCOL(answer) == 1L) answer <- data.frame(point = as.vector(answer))
  if (!is.data.frame(answer)) {
    stop("the function returned a ", class(answer)[1L], ". Return a fitted model or a data frame")
  }
  if (nrow(answer) != nrow(new)) {
    stop("the function returned ", nrow(answer), " rows for ", nrow(new), " to forecast. ",
      "Return one row for each row of its second argument"
    )
  }
  list(forecast = Filter(is.numeric, answer), columns = names(answer))
}
