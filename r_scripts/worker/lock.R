# The entries of an renv.lock for some installed packages, and for all that they need.

descriptions <- new.env()

# renv's fingerprint of a package: the MD5 sum of these fields, without their white space.
description_hash <- function(fields) {
  hashed <- c(
    "Author", "Depends", "Description", "Imports", "LinkingTo", "Maintainer", "Package",
    "Suggests", "Title", "Version"
  )
  fields <- fields[hashed[hashed %in% names(fields)]]
  text <- gsub("[[:space:]]", "", paste(names(fields), fields, sep = ":", collapse = ""))
  path <- tempfile()
  on.exit(unlink(path))
  writeBin(charToRaw(paste0(enc2utf8(text), "\n")), path)
  unname(tools::md5sum(path))
}

describe_package <- function(name) {
  file <- system.file("DESCRIPTION", package = name)
  fields <- if (nzchar(file)) read.dcf(file)[1L, ]
  if (is.null(fields) || fields["Priority"] %in% "base") {
    return(list())
  }
  fields[] <- iconv(fields, if (fields["Encoding"] %in% "latin1") "latin1" else "UTF-8", "UTF-8")
  needs <- paste(stats::na.omit(fields[c("Depends", "Imports", "LinkingTo")]), collapse = ",")
  needs <- trimws(sub("[(].*", "", strsplit(needs, ",", fixed = TRUE)[[1L]]))
  list(version = fields[["Version"]], hash = description_hash(fields), needs = setdiff(needs, ""))
}

# A line for each package: its name, version, hash and needs, between spaces.
lock_entries <- function(names) {
  lines <- character()
  seen <- "R"
  while (length(names <- setdiff(names, seen)) > 0L) {
    name <- names[1L]
    if (is.null(descriptions[[name]])) descriptions[[name]] <- describe_package(name)
    found <- descriptions[[name]]
    if (length(found) > 0L) lines <- c(lines, paste(c(name, unlist(found)), collapse = " "))
    seen <- c(seen, name)
    names <- c(names, found$needs)
  }
  lines
}

task_use_packages <- function(options, train, new) {
  lapply(strsplit(options$names, " ", fixed = TRUE)[[1L]], need_package)
  list(done = TRUE)
}
