# A fitted model's call, written so that it needs none of the script's variables.

one_line <- function(code) paste(trimws(deparse(code, width.cutoff = 500L)), collapse = " ")

# What a model frame calls an expression's column.
column_name <- function(code) if (is.name(code)) as.character(code) else one_line(code)

head_of <- function(code) {
  sub("^[[:alnum:].]+:::?", "", column_name(if (is.call(code)) code[[1L]] else code))
}

map_arguments <- function(code, change) {
  for (i in seq_along(code)[-1L]) {
    if (is.language(code[[i]]) && nzchar(column_name(code[[i]]))) code[[i]] <- change(code[[i]])
  }
  code
}

fitter_of <- function(fit) {
  if (inherits(fit, "gam") && !inherits(fit, "glm")) {
    return("mgcv::gamm")
  }
  fitters <- c(
    bam = "mgcv::bam", gam = "mgcv::gam", Gam = "gam::gam", negbin = "MASS::glm.nb", glm = "glm",
    lm = "lm"
  )
  fitters[[intersect(names(fitters), class(fit))[1L]]]
}

# A variable's value as code, if it is a setting such as k, and not a column of `rows` rows.
setting_value <- function(code, scope, rows) {
  value <- tryCatch(eval(code, scope), error = function(error) NULL)
  if (is.object(value) || !is.vector(value) || !NROW(value) %in% seq_len(rows - 1L)) {
    return(NULL)
  }
  if (is.integer(value)) value <- as.numeric(value)
  str2lang(one_line(if (is.atomic(value)) unname(value) else value))
}

# The column that `past$smolts` or `past[["smolts"]]` picks.
picked_column <- function(code) {
  if (head_of(code) == "$" || (head_of(code) == "[[" && is.character(code[[3L]]))) {
    as.name(code[[3L]])
  }
}

# Write in the values of the variables that are settings.
with_values <- function(code, scope, columns, rows) {
  if (is.name(code)) {
    value <- if (!column_name(code) %in% columns) setting_value(code, scope, rows)
    return(value %||% code)
  }
  if (head_of(code) == "~" && length(code) == 2L) {
    return(code)
  }
  is_part <- head_of(code) %in% c("$", "[[", "[")
  found <- if (is_part) setting_value(code, scope, rows) %||% picked_column(code)
  found %||% map_arguments(code, function(inner) with_values(inner, scope, columns, rows))
}

smooth_setting <- function(smooth, name) {
  if (inherits(smooth, c("tensor.smooth", "t2.smooth"))) {
    return(unlist(lapply(smooth$margin, smooth_setting, name)))
  }
  bases <- c(
    fs.interaction = "fs", random.effect = "re", ts.smooth = "ts", tprs.smooth = "tp",
    cs.smooth = "cs", cr.smooth = "cr", cyclic.smooth = "cc", cpspline.smooth = "cp",
    pspline.smooth = "ps", Bspline.smooth = "bs", duchon.spline = "ds", gp.smooth = "gp"
  )
  switch(name,
    k = smooth$bs.dim,
    m = smooth$p.order,
    fx = smooth$fixed,
    bs = unname(bases[intersect(names(bases), class(smooth))[1L]])
  )
}

# Take from the fit's own smooths each setting that still names a variable.
with_smooth_settings <- function(code, fit) {
  if (!is.call(code)) {
    return(code)
  }
  if (!head_of(code) %in% c("s", "te", "ti", "t2")) {
    return(map_arguments(code, function(inner) with_smooth_settings(inner, fit)))
  }
  is_term <- if (is.null(names(code))) TRUE else !nzchar(names(code)[-1L])
  terms <- paste(vapply(as.list(code)[-1L][is_term], one_line, ""), collapse = ",")
  label <- sprintf("%s(%s)", head_of(code), terms)
  by <- if (is.null(code[["by"]])) "NA" else one_line(code[["by"]])
  own <- Filter(function(one) startsWith(one$label, label) && one$by == by, fit$smooth)
  for (name in intersect(c("k", "bs", "m", "fx"), names(code)[length(own) > 0L])) {
    if (length(all.vars(code[[name]])) > 0L) {
      code[[name]] <- str2lang(sub("L$", "", one_line(smooth_setting(own[[1L]], name))))
    }
  }
  code
}

# The degree of poly(x, degree) and its like, from the width of its column.
widths_in <- function(frame) {
  found <- list()
  for (name in grep("^(splines::)?(poly|ns|bs)[(]", names(frame), value = TRUE)) {
    setting <- as.list(str2lang(name))[3L][[1L]]
    if (is.name(setting)) found[[as.character(setting)]] <- as.numeric(ncol(frame[[name]]))
  }
  found
}

names_a_family <- function(code) {
  links <- c("log", "identity", "logit", "probit", "cloglog", "inverse", "sqrt")
  if (!is.language(code)) {
    return(is.character(code))
  }
  known <- c(getNamespaceExports("stats"), getNamespaceExports("mgcv"))
  head_of(code) %in% setdiff(known, "family") && (is.name(code) || all(all.vars(code) %in% links))
}

# The knots that were not placed in mgcv's own way.
given_knots <- function(fit) {
  smooths <- unlist(lapply(fit$smooth, function(one) one$margin %||% list(one)), FALSE)
  knots <- list()
  for (smooth in Filter(function(one) length(one$term) == 1L, smooths)) {
    own <- unname(smooth[["xp"]] %||% smooth[["knots"]])
    x <- unique(fit$model[[smooth$term]])
    if (!is.numeric(own) || !is.numeric(x)) next
    usual <- stats::quantile(x, seq(0, 1, length.out = length(own)), names = FALSE)
    if (!isTRUE(all.equal(own, usual))) knots[[smooth$term]] <- own
  }
  str2lang(one_line(knots))
}

# gamm keeps no call. Its random effects and correlation are read from its mixed model.
gamm_call <- function(fit) {
  lme <- attr(fit, "lme")
  call <- call("gamm", family = quote(family))
  # gamm gives each smooth a grouping factor with one level.
  is_real <- function(group) length(unique(fit$model[[group]])) > 1L
  effects <- as.list(lme$modelStruct$reStruct)
  effects <- rev(effects[vapply(names(effects), is_real, NA)])
  if (length(effects) > 0L) call$random <- str2lang(one_line(lapply(effects, stats::formula)))
  if (!is.null(structure <- lme$modelStruct$corStruct)) {
    form <- attr(structure, "formula")[[2L]]
    if (head_of(form) == "|") {
      groups <- paste(Filter(is_real, all.vars(form[[3L]])), collapse = "/")
      form <- if (nzchar(groups)) call("|", form[[2L]], str2lang(groups)) else form[[2L]]
    }
    call$correlation <- call(class(structure)[1L], form = call("~", form))
    if (inherits(structure, "corARMA")) {
      call$correlation[c("p", "q")] <- attributes(structure)[c("p", "q")]
    }
  }
  if (identical(fit$method, "lme.REML")) call$method <- "REML"
  if (!is.null(fit$model[["(weights)"]])) call$weights <- quote(.weights)
  call
}

# The call, and the model frame with a column for each of its expressions. `scope` holds the
# script's variables if it is still running.
settled_call <- function(fit, columns, scope = NULL) {
  frame <- fit$model %||% stats::model.frame(fit)
  call <- fit$call %||% gamm_call(fit)
  formula <- str2lang(one_line(stats::formula(fit)))
  if (is.null(scope)) {
    formula <- with_smooth_settings(formula, fit)
    saved <- environment(stats::terms(fit))
    is_local <- is.environment(saved) && !identical(saved, globalenv())
    scope <- list2env(widths_in(frame), parent = if (is_local) saved else baseenv())
  }
  settle <- function(code) with_values(code, scope, c(columns, names(frame)), nrow(frame))
  made <- grep("[($]", names(frame))
  names(frame)[made] <- vapply(names(frame)[made], function(name) {
    tryCatch(column_name(settle(str2lang(name))), error = function(error) name)
  }, "")
  data <- call$data
  call[c("formula", "data")[c("formula", "data") %in% names(call)]] <- NULL
  arguments <- as.list(map_arguments(call, settle))[-1L]
  formula <- settle(formula)
  for (name in intersect(c("weights", "offset"), names(arguments))) {
    if (!is.language(arguments[[name]])) arguments[[name]] <- as.name(paste0(".", name))
    code <- if (name == "offset") call("offset", arguments$offset) else arguments$weights
    frame[[column_name(code)]] <- frame[[sprintf("(%s)", name)]]
    if (name == "offset") {
      formula[[3L]] <- call("+", formula[[3L]], code)
      arguments$offset <- NULL
    }
  }
  list(
    fitter = fitter_of(fit), formula = formula, arguments = from_the_fit(arguments, fit),
    frame = frame, filter = data_filter(data, settle)
  )
}

from_the_fit <- function(arguments, fit) {
  is_open <- function(name) length(all.vars(arguments[[name]])) > 0L
  if (!is.null(arguments$family) && !names_a_family(arguments$family)) {
    arguments$family <- family_code(fit$family)
  }
  if (is_open("method") && inherits(fit, "gam")) {
    methods <- c(GCV = "GCV.Cp", UBRE = "GCV.Cp", GACV = "GACV.Cp")
    arguments$method <- if (fit$method %in% names(methods)) methods[[fit$method]] else fit$method
  }
  if (is_open("knots")) arguments$knots <- given_knots(fit)
  if (is_open("sp")) arguments$sp <- str2lang(one_line(unname(fit$full.sp %||% fit$sp)))
  if (is_open("rho")) arguments$rho <- fit$AR1.rho
  if (is_open("select")) {
    arguments$select <- all(vapply(fit$smooth, function(one) one$null.space.dim == 0, NA))
  }
  # These change how a fit is stored or reported, or only where its search starts.
  unneeded <- c("na.action", "x", "y", "model", "init.theta", "start", "verbosePQL", "trace")
  arguments[setdiff(names(arguments), c(unneeded, if (is_open("control")) "control"))]
}

# The condition in subset(past, ...), filter(past, ...) or past[..., ].
data_filter <- function(data, settle) {
  if (is.call(data) && head_of(data) %in% c("subset", "filter", "[") && length(data) >= 3L) {
    conditions <- as.list(data)[if (head_of(data) == "filter") -(1:2) else 3L]
    if (all(vapply(conditions, is.call, NA))) {
      return(settle(Reduce(function(a, b) call("&", a, b), conditions)))
    }
  }
}

as_call <- function(settled) {
  fitter <- str2lang(settled$fitter)
  as.call(c(fitter, formula = settled$formula, data = quote(train), settled$arguments))
}

refit <- function(call, train) evaluate_fit(call, one_line(call[[1L]]), train)

# The outermost parts of `code` that are columns of the frame, each replaced by `change(part)`.
map_variables <- function(code, frame, change) {
  if (column_name(code) %in% names(frame)) {
    return(change(code))
  }
  if (!is.call(code)) {
    return(code)
  }
  map_arguments(code, function(inner) map_variables(inner, frame, change))
}

same_fit <- function(fit, again) {
  own <- stats::na.omit(c(fit$fitted.values))
  length(own) == length(again$fitted.values) &&
    max(abs(own - again$fitted.values)) <= 1e-3 * stats::sd(own) + 1e-8 * mean(abs(own))
}

# Stop unless the call gives the fit again, on the fit's own rows.
check_call <- function(settled, fit) {
  frame <- settled$frame
  plain <- function(code) {
    at <- match(column_name(code), names(frame))
    name <- if (is.name(code)) code else as.name(paste0("variable", at))
    if (head_of(code) == "offset") call("offset", name) else name
  }
  own <- settled
  own$formula <- map_variables(settled$formula, frame, plain)
  if (settled$fitter == "gam::gam") { # Its frame has a column for each whole smooth.
    own$formula <- settled$formula
    names(frame) <- sub("^(s|lo)[(]([[:alnum:]._]+)[,)].*", "\\2", names(frame))
    if (!all(all.vars(own$formula) %in% names(frame))) {
      return()
    }
    frame[] <- lapply(frame, function(x) if (inherits(x, "smooth")) as.vector(x) else x)
  }
  own$arguments$subset <- NULL
  if (!is.null(own$arguments$weights)) own$arguments$weights <- plain(own$arguments$weights)
  rows <- frame
  attr(rows, "terms") <- NULL
  rows[paste0("variable", seq_along(frame))] <- frame
  again <- tryCatch(suppressWarnings(refit(as_call(own), rows)), error = identity)
  if (inherits(again, "error") || !same_fit(fit, again)) {
    why <- if (inherits(again, "error")) conditionMessage(again) else "its fitted values differ"
    stop("refitting it as ", one_line(as_call(settled)), " on its own rows does not give the ",
      "saved fit (", why, ").\nWrite its settings as values in the call, or set refit = false",
      call. = FALSE
    )
  }
}
