# R's values as the plain ones that a study holds. Tables and models are saved in the call's folder.

one_line <- function(code) paste(trimws(deparse(code, width.cutoff = 500L)), collapse = " ")

plain_arguments <- function(arguments, folder) {
  if (length(arguments) > 0L && !all(nzchar(names(arguments)))) {
    refuse("An argument has no name.\nName each option, as in `year = 2025`.")
  }
  arguments <- Filter(length, arguments)
  # An option that is repeated has all of its values, as on the command line.
  for (name in unique(names(arguments)[duplicated(names(arguments))])) {
    is_this <- names(arguments) == name
    values <- do.call(c, unname(arguments[is_this]))
    arguments <- c(arguments[!is_this], stats::setNames(list(values), name))
  }
  Map(function(value, name) {
    if (name == "models") plain_models(value, folder) else plain_value(value, name, folder)
  }, arguments, names(arguments))
}

# A family may be given as its function, and a harvest rule as a data frame.
in_usual_form <- function(value, name) {
  if (name == "family" && is.function(value)) {
    return(value())
  }
  if (name == "rule" && is.data.frame(value)) as.matrix(value) else value
}

# `name` is the argument that holds the value, for messages.
plain_value <- function(value, name, folder) {
  value <- in_usual_form(value, name)
  if (inherits(value, "family")) value <- family_code(value)
  if (is.language(value)) {
    return(one_line(value))
  }
  if (is.data.frame(value)) {
    return(save_table(value, name, folder))
  }
  if (is.matrix(value)) {
    value <- lapply(seq_len(nrow(value)), function(row) unname(value[row, ]))
  }
  if (is.factor(value) || inherits(value, c("Date", "POSIXt"))) value <- as.character(value)
  if (is.list(value)) plain_list(value, name, folder) else plain_vector(value, name)
}

plain_list <- function(value, name, folder) {
  require_all_named_or_none(value, name)
  # A family and a harvest rule are read in their own ways, wherever they stand.
  holders <- rep(name, length(value))
  is_special <- which(names(value) %in% c("family", "rule"))
  holders[is_special] <- names(value)[is_special]
  Map(plain_value, unclass(value), holders, MoreArgs = list(folder = folder))
}

plain_vector <- function(value, name) {
  if (is.null(value)) {
    return(NULL)
  }
  if (!typeof(value) %in% c("logical", "integer", "double", "character")) {
    refuse("`", name, "` holds a ", class(value)[1L], ".\nGive numbers, text or a data frame.")
  }
  if (anyNA(value)) refuse("`", name, "` holds NA.\nGive a value, or leave the argument out.")
  # quantile() names its answer, and that name is no stock's.
  if (length(value) == 1L && isTRUE(grepl("^[0-9.]+%$", names(value)))) value <- unname(value)
  require_all_named_or_none(value, name)
  if (length(value) == 1L && is.null(names(value))) as.vector(value) else as.list(value)
}

require_all_named_or_none <- function(value, name) {
  if (!all(nzchar(names(value)))) {
    refuse("Only some of the values in `", name, "` have names.\nName all of them, or none.")
  }
  if (anyDuplicated(names(value))) {
    twice <- names(value)[anyDuplicated(names(value))]
    refuse("`", name, "` names ", twice, " twice.\nName it once.")
  }
}

# The command's messages put the argument's name in place of this file's.
save_table <- function(table, name, folder) {
  file <- file.path(folder, "data.rds")
  if (name != "data" || file.exists(file)) {
    number <- length(list.files(folder, "^argument-")) + 1L
    file <- file.path(folder, sprintf("argument-%s-%d.rds", gsub("[^a-z_]", "", name), number))
  }
  saveRDS(as.data.frame(table), file, version = 2L) # Version 2 writes every vector plainly.
  file
}
