# From the value that a script gives to a forecast and its bounds.

forecast_words <- "forecast|fcst|fcast|pred|outlook|(^|[._ ])(fc|fit|est|estimate|point)([._ ]|$)"
year_words <- "(^|[._ ])(year|yr|byr|brood|season)|(year|yr)$"

# The percentage in a quantile's name, such as 10%, X2.5. or p90. Otherwise NA.
percent_in <- function(names) {
  number <- "([0-9]{1,2}([.][0-9])?)"
  pattern <- sprintf("^(%s%%|x%s[.]|[pq]%s)$", number, number, number)
  digits <- ifelse(grepl(pattern, names), gsub("^[a-z]|[%.]$", "", names), NA)
  as.numeric(digits)
}

part_names <- function(names) {
  names <- tolower(gsub("([a-z])([A-Z])", "\\1_\\2", names))
  percent <- percent_in(names)
  lower <- grepl("(^|[._ ])(lower|lwr|low?|lcl|lci|lpi|lb)([._ 0-9]|$)|^l[0-9]{2}$", names)
  upper <- grepl("(^|[._ ])(upper|upr|hi|high|up|ucl|uci|upi|ub)([._ 0-9]|$)|^u[0-9]{2}$", names)
  kinds <- sub("[.][0-9]+$", "", names)
  kinds[percent %in% 50] <- "median"
  kinds[upper | (percent > 50) %in% TRUE] <- "upper"
  kinds[lower | (percent < 50) %in% TRUE] <- "lower"
  kinds
}

# The coverage that the name of a lower bound states, as in Lo.80 or 10%. Otherwise NA.
level_in <- function(name) {
  name <- tolower(name)
  stated <- regmatches(name, regexpr("^[a-z_. ]+[0-9]{2}$", name))
  number <- c(stats::na.omit(percent_in(name)), as.numeric(gsub("[^0-9]", "", stated)), NA)[1L]
  ifelse(number < 50, 1 - number / 50, number / 100)
}

# The first step of a forecast from the packages forecast and smooth, with its narrowest interval.
first_step <- function(made) {
  point <- list(point = as.numeric(made[["mean"]] %||% made[["forecast"]])[1L])
  if (length(made$lower) == 0L || length(made$level) == 0L || anyNA(made$lower)) {
    return(point)
  }
  at <- which.min(made$level)
  percent <- if (made$level[at] < 1) 100 * made$level[at] else made$level[at]
  bounds <- list(as.matrix(made$lower)[1L, at], as.matrix(made$upper)[1L, at])
  c(point, stats::setNames(bounds, paste0(c("lower", "upper"), round(percent))))
}

# Which of a row's numbers is the forecast, or NA.
point_among <- function(kinds, target) {
  usual <- c("point", "forecast", "fit", tolower(target), "pred", "prediction", "estimate")
  others <- which(!kinds %in% c("lower", "upper"))
  unlabelled <- others[!grepl(year_words, kinds[others]) & kinds[others] != "x"]
  worded <- unlabelled[grepl(forecast_words, kinds[unlabelled])]
  central <- unlabelled[kinds[unlabelled] %in% c("median", "mean")]
  only <- Filter(function(found) length(found) == 1L, list(others, unlabelled, worded, central))
  c(stats::na.omit(match(usual, kinds)), unlist(only), NA)[1L]
}

# A fit of another kind, such as an arima, is a list with a class.
refuse_unpredicted <- function(value, what) {
  if (is.list(value) && is.object(value) && !is.data.frame(value)) {
    stop(what, " an object of class ", class(value)[1L], ", and not a number. ",
      "Give its prediction for the forecast year",
      call. = FALSE
    )
  }
}

require_one_row <- function(value, what) {
  if (!is.numeric(value) && !is.list(value) || is_model(value)) {
    stop(what, " a ", class(value)[1L], ", and not a number", call. = FALSE)
  }
  is_row <- length(dim(value)) < 2L && (is.list(value) || "lower" %in% part_names(names(value)))
  rows <- if (is_row) max(lengths(value), 0L) else NROW(value)
  if (rows != 1L) {
    refuse_unpredicted(value, what)
    stop(what, " ", rows, " rows for 1 to forecast. Give the forecast year's alone", call. = FALSE)
  }
}

# A number, or one row with a forecast and perhaps its bounds, as c(point, lower, upper). Of
# several intervals, the narrowest is taken. The attribute `level` is what its name says it covers.
forecast_parts <- function(value, what, target = NULL) {
  if (inherits(value, c("forecast", "smooth.forecast", "adam.forecast"))) value <- first_step(value)
  require_one_row(value, what)
  if (is.matrix(value)) value <- stats::setNames(c(value), colnames(value))
  numbers <- Filter(is.numeric, as.list(value))
  kinds <- if (is.null(names(numbers))) rep("", length(numbers)) else part_names(names(numbers))
  point <- point_among(kinds, target)
  if (is.na(point)) {
    stop(what, " the columns ", toString(names(value)), ". Name the forecast's column point",
      call. = FALSE
    )
  }
  values <- as.numeric(unlist(numbers))
  lower <- which(kinds == "lower")[order(-values[kinds == "lower"])]
  upper <- which(kinds == "upper")[order(values[kinds == "upper"])]
  levels <- vapply(names(numbers)[lower], level_in, 0)
  if (max(length(lower), length(upper)) > 1L && (anyNA(levels) || anyDuplicated(levels))) {
    stop(what, " several intervals. Give one lower bound and one upper", call. = FALSE)
  }
  structure(values[c(point, lower[1L], upper[1L])], level = unname(levels[1L]))
}

# For each stock, the part of a table, a list or a named vector that is labelled with its name.
parts_by_stock <- function(value, stocks) {
  plain <- function(text) tolower(trimws(gsub("[._ ]+", " ", text)))
  is_table <- length(dim(value)) == 2L
  labels <- c(
    if (is.data.frame(value)) Filter(function(x) is.character(x) || is.factor(x), value),
    if (is_table) list(rownames(value))
  )
  labels <- Find(function(one) any(plain(one) %in% plain(stocks)), labels)
  lapply(plain(stocks), function(stock) {
    if (!is.null(labels)) {
      return(if (stock %in% plain(labels)) value[plain(labels) %in% stock, , drop = FALSE])
    }
    at <- match(stock, plain(if (is_table) colnames(value) else names(value)))
    if (!is.na(at)) if (is.matrix(value)) value[, at] else value[[at]]
  })
}

one_forecast <- function(value, what) {
  if (is.null(dim(value)) && is.numeric(value) && length(value) == 3L) {
    if (!all(c("lower", "upper") %in% part_names(names(value)))) {
      value <- stats::setNames(sort(value, na.last = TRUE), c("lower", "point", "upper"))
    }
  }
  forecast_parts(value, what)
}

# The value of `code`, as c(point, lower, upper) for each stock in turn. A value that names no
# stock is one forecast. `result` is the code as the user knows it.
script_result <- function(code, result, stocks = character()) {
  value <- tryCatch(eval(code, globalenv()), error = function(error) {
    stop("its result, ", result, ", failed: ", conditionMessage(error), call. = FALSE)
  })
  what <- paste0("its result, ", result, ", is")
  parts <- parts_by_stock(value, stocks)
  if (all(vapply(parts, is.null, NA))) {
    return(one_forecast(value, what))
  }
  each <- lapply(parts, function(part) if (is.null(part)) rep(NA, 3L) else one_forecast(part, what))
  structure(unlist(each), level = unlist(lapply(each, attr, "level"))[1L])
}
