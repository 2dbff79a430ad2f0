# The tasks that run a user's script: as a model, to adopt it, and to see what it can see.

from_hex <- function(text) {
  digits <- match(charToRaw(text), charToRaw("0123456789abcdef")) - 1L
  as.raw(16L * digits[c(TRUE, FALSE)] + digits[c(FALSE, TRUE)])
}

options_named <- function(options, prefix) {
  found <- options[startsWith(names(options), prefix)]
  stats::setNames(found, substring(names(found), nchar(prefix) + 1L))
}

# A task's result, with the files that the script read, even if it failed.
script_task <- function(options, code) {
  plan <- list(
    script = options$file, kept = options$kept, sources = options_named(options, "source_"),
    cuts = lapply(options_named(options, "cut_"), from_hex), in_place = !is.null(options$in_place)
  )
  result <- in_scratch(plan, tryCatch(code, error = function(e) list(error = conditionMessage(e))))
  c(result, list(read = files_read()))
}

# A fit whose columns the function changed must not be given the row to forecast unchanged.
check_changed_columns <- function(fit, train, new, changed) {
  frame <- fit$model %||% stats::model.frame(fit)
  for (name in names(Filter(function(x) is.numeric(x) && is.null(dim(x)), frame[-1L]))) {
    code <- tryCatch(str2lang(name), error = function(error) as.name(name))
    values <- values_in(code, train)
    columns <- all.vars(code)
    if (!is.numeric(values) || !identical(as.list(new[columns]), as.list(changed)[columns])) next
    if (mean(signif(frame[[name]], 9L) %in% signif(values, 9L)) < 0.5) {
      stop("the fit's ", name, " is not the table's, and the row to forecast was not changed ",
        "to match. Make the same change to the function's second argument",
        call. = FALSE
      )
    }
  }
}

task_script <- function(options, train, new) {
  script_task(options, {
    called <- call_script_function(options[["function"]], as.integer(options$seed), train, new)
    if (is_model(called$answer)) {
      fit <- gam_part(called$answer)
      check_changed_columns(fit, train, new, called$new)
      c(list(formula = one_line(formula(fit))), describe_fit(fit, options, called$new))
    } else {
      list(forecast = forecast_parts(called$answer, "the function returned", options$target))
    }
  })
}

run_planned_script <- function(options) {
  run_whole_script(as.integer(options$seed), options$year_variable, as.numeric(options$year))
}

task_whole_script <- function(options, train, new) {
  script_task(options, {
    run_planned_script(options)
    list(forecast = script_result(options$result))
  })
}

# Returns an environment whose `fits` gains each model that the script itself fits.
record_fits <- function(describe) {
  record <- list2env(list(fits = list(), depth = 0L))
  enter <- function() record$depth <- record$depth + 1L
  leave <- function(fit, call, scope) {
    record$depth <- record$depth - 1L
    if (record$depth > 0L || !is_model(fit)) {
      return()
    }
    fit <- gam_part(fit)
    if (is.null(fit$call)) fit$call <- call
    # A package's own regressions, such as a plot's trend line, are not the script's models.
    written <- environment(stats::terms(fit)) %||% scope
    if (isNamespace(topenv(scope)) && isNamespace(topenv(written))) {
      return()
    }
    record$depth <- 1L
    on.exit(record$depth <- 0L)
    found <- tryCatch(describe(fit, scope), error = function(error) NULL)
    record$fits <- c(record$fits, list(found)[!is.null(found)])
  }
  traced <- list(stats = c("lm", "glm"), mgcv = c("gam", "bam", "gamm"), gam = "gam")
  Map(names(traced), traced, f = function(package, names) {
    when_loaded(package, function() {
      for (name in names) {
        prepend(package, name, bquote({
          .(enter)()
          .fitted_by <- list(match.call(), parent.frame())
          on.exit(.(leave)(returnValue(), .fitted_by[[1L]], .fitted_by[[2L]]))
        }))
      }
    })
  })
  record
}

# Every vector of numbers in an object, however deep.
numbers_in <- function(object, depth = 0L) {
  if (is_model(object)) object <- gam_part(object)$model
  if (is.factor(object) || is.character(object)) {
    object <- suppressWarnings(as.numeric(gsub(",", "", object, fixed = TRUE)))
  }
  if (is.numeric(object)) {
    return(list(unique(as.vector(unclass(object))))[length(object) <= 1e5])
  }
  if (is.list(object) && depth < 5L) {
    unlist(lapply(unclass(object), numbers_in, depth + 1L), recursive = FALSE, use.names = FALSE)
  }
}

# The numbers that are typed in the script, and in those that it sources.
typed_numbers <- function() {
  read <- files_read()
  files <- c(scratch$plan$script, read$path[read$opened & grepl("[.][Rr]$", read$path)])
  do.call(rbind, lapply(files, function(file) {
    tokens <- utils::getParseData(unhooked(parse_script(file)))
    tokens <- tokens[tokens$token == "NUM_CONST", ]
    data.frame(
      file = rep(basename(file), NROW(tokens)), line = as.numeric(tokens$line1),
      value = suppressWarnings(as.numeric(sub("L$", "", tokens$text)))
    )
  }))
}

# Run the script, and report every number that it held, whether or not it came to its end.
task_probe_script <- function(options, train, new) {
  script_task(options, {
    record <- record_fits(function(fit, scope) fit[c("model", "terms")])
    result <- tryCatch(
      {
        run_planned_script(options)
        list(forecast = script_result(options$result))
      },
      error = function(error) list(error = conditionMessage(error))
    )
    objects <- c(as.list(globalenv()), list(`a fitted model` = lapply(record$fits, `[[`, "model")))
    held <- lapply(objects, numbers_in)
    vectors <- unlist(held, recursive = FALSE, use.names = FALSE)
    predictors <- lapply(record$fits, function(fit) all.vars(stats::delete.response(fit$terms)))
    c(result, list(
      held = as.numeric(unlist(vectors)), held_sizes = as.numeric(lengths(vectors)),
      held_in = rep(names(held), lengths(held)), typed = typed_numbers(),
      predictors = vapply(predictors, paste, "", collapse = "\n")
    ))
  })
}

# An .rds or .RData file with rows dropped and cells changed. `new` has a row for each change.
task_rewrite_r_data <- function(options, train, new) {
  path <- tempfile()
  on.exit(unlink(path))
  writeBin(from_hex(options$bytes), path)
  is_rds <- grepl("[.]rds$", options$name, ignore.case = TRUE)
  objects <- read_objects(path)
  name <- options$sheet %||% names(Filter(is.data.frame, objects))[1L]
  table <- objects[[name]]
  for (i in seq_len(NROW(new))) table[[as.character(new$column[i])]][new$row[i]] <- new$value[i]
  objects[[name]] <- table[setdiff(seq_len(nrow(table)), train$row), , drop = FALSE]
  if (is_rds) {
    saveRDS(objects[[name]], path)
  } else {
    save(list = names(objects), file = path, envir = list2env(objects))
  }
  list(bytes = as.integer(readBin(path, "raw", file.size(path))))
}
