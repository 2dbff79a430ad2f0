# Run a folder of tasks. Both transports end here, so both give the same numbers.
#
# In:  tasks.arrow    a row per task: its kind, its spec, and its two sets of rows
#      specs.arrow    each spec's options, as spec, name and value
#      sets.arrow     each set's rows, as set, table and row
#      table-N.arrow  the data
# Out: index.arrow    what each task returned, as task, key, is_text and length
#      numbers.arrow and texts.arrow, which hold those values end to end
#      progress       a byte for each task begun; `done` appears last
#
# A task of kind K is the function task_K(options, train, new). It returns a named list of
# vectors and data frames.

used <- new.env() # The packages that the present batch has asked for.

need_package <- function(name) {
  used[[name]] <- TRUE
  # Some of mgcv's families, such as tw(), work only once it is attached.
  attach <- name == "mgcv" && !"package:mgcv" %in% search()
  if (isNamespaceLoaded(name) && !attach) {
    return(invisible())
  }
  load <- if (attach) function(name) attachNamespace(loadNamespace(name)) else loadNamespace
  tryCatch(suppressMessages(load(name)), error = function(error) {
    fix <- Sys.getenv("SALMON_BRIDGE_R_ADVICE", sprintf("In R, run install.packages(\"%s\")", name))
    why <- conditionMessage(error)
    stop(sprintf("the package %s will not load (%s). %s", name, why, fix), call. = FALSE)
  })
}

# Text becomes a factor, as under read.csv(stringsAsFactors = TRUE).
with_factors <- function(rows) {
  for (i in which(vapply(rows, is.character, NA))) rows[[i]] <- factor(rows[[i]])
  rows
}

# The columns `x[,1]`, `x[,2]` and so on are the matrix x.
with_matrices <- function(rows) {
  owners <- sub("[[],[0-9]+[]]$", "", names(rows))
  is_part <- owners != names(rows)
  for (name in unique(owners[is_part])) {
    rows[[name]] <- unname(as.matrix(rows[which(is_part & owners == name)]))
  }
  rows
}

read_sets <- function(folder) {
  sets <- read_arrow(file.path(folder, "sets.arrow"))
  tables <- lapply(seq_len(max(sets$table, 0L)), function(i) {
    read_arrow(file.path(folder, sprintf("table-%d.arrow", i)))
  })
  lapply(split(seq_len(nrow(sets)), sets$set), function(at) {
    rows <- list2DF(lapply(tables[[sets$table[at[1L]]]], `[`, sets$row[at]))
    with_matrices(with_factors(rows))
  })
}

run_task <- function(kind, options, train, new) {
  warnings <- character()
  result <- withCallingHandlers(
    tryCatch(
      get(paste0("task_", kind), mode = "function")(options, train, new),
      error = function(error) list(error = conditionMessage(error))
    ),
    warning = function(warning) {
      warnings <<- c(warnings, conditionMessage(warning))
      invokeRestart("muffleWarning")
    }
  )
  result$warnings <- unique(warnings)
  result
}

# A data frame `terms` travels as the vectors `terms$name`, `terms$edf` and so on.
flatten_result <- function(result) {
  tables <- vapply(result, is.data.frame, NA)
  for (name in names(result)[tables]) {
    columns <- lapply(result[[name]], function(x) if (is.factor(x)) as.character(x) else x)
    result[paste0(name, "$", names(columns))] <- columns
  }
  result[!vapply(result, function(value) is.null(value) || is.list(value), NA)]
}

write_results <- function(results, folder) {
  results <- lapply(results, flatten_result)
  values <- unlist(results, recursive = FALSE, use.names = FALSE)
  is_text <- vapply(values, is.character, NA)
  save <- function(name, ...) write_arrow(list2DF(list(...)), file.path(folder, name))
  save("index.arrow",
    task = rep(seq_along(results), lengths(results)), key = unlist(lapply(results, names)),
    is_text = is_text, length = lengths(values)
  )
  save("numbers.arrow", value = as.double(unlist(values[!is_text], use.names = FALSE)))
  texts <- enc2utf8(as.character(unlist(values[is_text], use.names = FALSE)))
  save("texts.arrow", value = iconv(texts, "UTF-8", "UTF-8", sub = "byte"))
}

loaded_versions <- function() {
  packages <- intersect(c("mgcv", "gam", "nlme", "forecast"), loadedNamespaces())
  versions <- lapply(packages, function(name) unname(getNamespaceVersion(name)))
  c(list(R = as.character(getRversion())), stats::setNames(versions, packages))
}

run_batch <- function(folder) {
  tasks <- read_arrow(file.path(folder, "tasks.arrow"))
  specs <- read_arrow(file.path(folder, "specs.arrow"))
  options <- split(stats::setNames(as.list(specs$value), specs$name), specs$spec)
  # Compiling functions that run only a few times costs more than it saves.
  compiler::enableJIT(if (nrow(tasks) > 300L) 3L else 0L)
  sets <- read_sets(folder)
  rm(list = ls(used), envir = used)
  progress <- file(file.path(folder, "progress"), "ab")
  results <- lapply(seq_len(nrow(tasks)), function(i) {
    writeBin(raw(1L), progress)
    flush(progress)
    if (grepl("script|adopt", tasks$kind[i])) { # A user's script may close every connection.
      close(progress)
      on.exit(progress <<- file(file.path(folder, "progress"), "ab"))
    }
    run_task(
      tasks$kind[i], options[[tasks$spec[i]]], sets[[tasks$train[i]]], sets[[tasks$new[i]]]
    )
  })
  close(progress)
  is_script <- any(grepl("script", tasks$kind, fixed = TRUE))
  lock <- lock_entries(if (is_script) loadedNamespaces() else ls(used))
  write_results(c(results, list(c(loaded_versions(), list(lock = lock)))), folder)
  file.create(file.path(folder, "done"))
}

task_copy_table <- function(options, train, new) {
  table <- read_arrow(options$from)
  write_arrow(table, options$to)
  list(classes = vapply(table, function(column) class(column)[1L], ""))
}

task_packages <- function(options, train, new) {
  names <- strsplit(options$names, " ", fixed = TRUE)[[1L]]
  list(versions = vapply(names, function(name) {
    found <- nzchar(system.file(package = name))
    if (found) utils::packageDescription(name, fields = "Version") else ""
  }, ""), libraries = .libPaths(), memory = sum(gc()[, 2L]))
}
