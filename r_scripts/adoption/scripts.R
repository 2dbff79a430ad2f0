# A user's script as a model: a function in it, or the whole script from top to bottom.
# Everything here runs inside `in_scratch()`.

parse_script <- function(file) {
  lines <- readLines(file, warn = FALSE, encoding = "UTF-8")
  if (!all(validUTF8(lines))) lines <- iconv(lines, "latin1", "UTF-8")
  lines <- sub("^\ufeff", "", lines)
  parse(text = lines, srcfile = srcfilecopy(file, lines), keep.source = TRUE, encoding = "UTF-8")
}

# Evaluate each statement. Returns the values that R would have printed, by their code.
run_statements <- function(file) {
  statements <- parse_script(file)
  printed <- list()
  # Workers leave R's compiler off, which only a loop would miss.
  if (any(c("for", "while", "repeat") %in% all.names(statements))) compiler::enableJIT(3L)
  for (i in seq_along(statements)) {
    line <- attr(statements, "srcref")[[i]][1L]
    shown <- tryCatch(withVisible(eval(statements[[i]], globalenv())), error = function(error) {
      stop(sprintf("line %d: %s", line, conditionMessage(error)), call. = FALSE)
    })
    if (shown$visible && is.call(statements[[i]])) {
      printed[[paste(deparse(statements[[i]], 500L), collapse = " ")]] <- shown$value
    }
  }
  printed
}

# What a script may do at a desk, and cannot do here.
stand_in_for_the_desk <- function() {
  nothing <- function(...) invisible()
  window <- function(...) grDevices::pdf(NULL)
  file <- basename(scratch$plan$script)
  desk <- list(
    View = nothing, install.packages = nothing, savePlot = nothing, shell.exec = nothing,
    browseURL = nothing, windows = window, win.graph = window, x11 = window, X11 = window,
    quartz = window, file.choose = function(...) names(scratch$plan$cuts)[1L],
    commandArgs = function(...) if (isTRUE(c(...))) character() else c("R", paste0("--file=", file))
  )
  # attach() is spelt so, since it is meant: scripts that clear the workspace leave these alone.
  do.call("attach", list(desk, name = "salmon-bridge", warn.conflicts = FALSE))
  for (name in c("q", "quit")) {
    prepend("base", name, quote({
      if (status != 0) stop("the script quit with status ", status)
      invokeRestart("end_script")
    }))
  }
}

# The variable keeps this value, whatever the script assigns to it, and after rm(list = ls()).
hold_variable <- function(name, value) {
  hold <- function() {
    if (isTRUE(scratch$active) && !exists(name, globalenv(), inherits = FALSE)) {
      makeActiveBinding(name, function(assigned) value, globalenv())
    }
  }
  hold()
  for (remover in c("rm", "remove")) prepend("base", remover, bquote(on.exit(.(hold)())))
}

# Copy the files that the script names, for readers that reach the disk without R's functions.
fetch_named_files <- function(file) {
  tokens <- utils::getParseData(parse_script(file))
  texts <- gsub("^.|.$", "", tokens$text[tokens$token == "STR_CONST"])
  tables <- "^[^\\\\:]+[.](csv|tsv|txt|dat|xlsx?|ods|dbf|dta|sav|nc|sqlite|db|stan|jags|bug|cpp)$"
  place(unique(grep(tables, texts, ignore.case = TRUE, value = TRUE)), "touch")
}

run_whole_script <- function(seed, year_variable = NULL, year = NULL) {
  file <- basename(scratch$plan$script)
  stand_in_for_the_desk()
  if (!is.null(year_variable)) hold_variable(year_variable, year)
  fetch_named_files(file)
  set.seed(seed)
  withRestarts(run_statements(file), end_script = list)
}

script_result <- function(result) {
  value <- tryCatch(eval(parse(text = result), globalenv()), error = function(error) {
    stop("its result, ", result, ", failed: ", conditionMessage(error), call. = FALSE)
  })
  if (is.null(dim(value)) && is.numeric(value) && length(value) == 3L) {
    named <- all(c("lower", "upper") %in% part_names(names(value)))
    if (!named) value <- stats::setNames(sort(value, na.last = TRUE), c("lower", "point", "upper"))
  }
  forecast_parts(value, paste0("its result, ", result, ", is"))
}

part_names <- function(names) {
  names <- tolower(names)
  lower <- grepl("(^|[._ ])(lower|lwr|low?|lcl|lci|lpi|lb)([._ 0-9]|$)", names)
  upper <- grepl("(^|[._ ])(upper|upr|hi|high|up|ucl|uci|upi|ub)([._ 0-9]|$)", names)
  ifelse(lower, "lower", ifelse(upper, "upper", sub("[.][0-9]+$", "", names)))
}

# A number, or one row with a forecast and perhaps its bounds, as c(point, lower, upper).
forecast_parts <- function(value, what, target = NULL) {
  if (!is.numeric(value) && !is.list(value) || is_model(value)) {
    stop(what, " a ", class(value)[1L], ", and not a number", call. = FALSE)
  }
  is_row <- length(dim(value)) < 2L && (is.list(value) || "lower" %in% part_names(names(value)))
  rows <- if (is_row) max(lengths(value), 0L) else NROW(value)
  if (rows != 1L) {
    stop(what, " ", rows, " rows for 1 to forecast. Give the forecast year's alone", call. = FALSE)
  }
  if (is.matrix(value)) value <- stats::setNames(c(value), colnames(value))
  numbers <- Filter(is.numeric, as.list(value))
  kinds <- if (is.null(names(numbers))) rep("", length(numbers)) else part_names(names(numbers))
  usual <- c("point", "forecast", "fit", tolower(target), "pred", "prediction", "estimate")
  others <- which(!kinds %in% c("lower", "upper"))
  point <- c(stats::na.omit(match(usual, kinds)), others[length(others) == 1L])
  if (length(point) == 0L) {
    stop(what, " the columns ", toString(names(value)), ". Name the forecast's column point",
      call. = FALSE
    )
  }
  if (anyDuplicated(kinds[kinds %in% c("lower", "upper")])) {
    stop(what, " several intervals. Give one lower bound and one upper", call. = FALSE)
  }
  as.numeric(unlist(numbers))[c(point[1L], match(c("lower", "upper"), kinds))]
}

# Source the script, and call its function. Returns the answer, and `new` as the function left it.
call_script_function <- function(name, seed, train, new) {
  file <- basename(scratch$plan$script)
  fetch_named_files(file)
  set.seed(seed)
  run_statements(file)
  forecaster <- get0(name, globalenv(), mode = "function", inherits = FALSE)
  if (is.null(forecaster)) {
    stop("the script defines no function ", name, ". It defines: ",
      toString(utils::lsf.str(globalenv()))
    )
  }
  seen <- new.env()
  body(forecaster) <- call("{", bquote(assign("frame", environment(), .(seen))), body(forecaster))
  answer <- forecaster(train, new)
  changed <- get0(c(names(formals(forecaster)), "")[2L], seen$frame, inherits = FALSE)
  is_row <- is.data.frame(changed) && nrow(changed) == nrow(new)
  list(answer = answer, new = if (is_row) changed else new)
}

# The two ways in from an exported forecast.R.

exported_plan <- function(file, cuts = character()) {
  kept <- paste0(file, "-files")
  dir.create(kept, showWarnings = FALSE)
  bytes <- lapply(cuts, function(path) readBin(path, "raw", file.size(path)))
  list(script = file, kept = kept, cuts = stats::setNames(bytes, basename(cuts)))
}

forecast_by_script <- function(file, cuts, result, seed, year_variable = NULL, year = NULL) {
  in_scratch(exported_plan(file, cuts), {
    run_whole_script(seed, year_variable, year)
    script_result(result)[1L]
  })
}

forecast_by_function <- function(file, name, seed, train, new, target) {
  force(list(train, new))
  in_scratch(exported_plan(file), {
    called <- call_script_function(name, seed, train, new)
    if (is_model(called$answer)) {
      fit <- gam_part(called$answer)
      list(
        predicted = predict_mean(fit, called$new), variance = fit_variance(fit),
        residuals = stats::residuals(fit, type = "response")
      )
    } else {
      forecast_parts(called$answer, "the function returned", target)[1L]
    }
  })
}
