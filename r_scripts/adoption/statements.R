# Read R scripts, R Markdown and Quarto files as one list of statements. Neither knitr nor pandoc
# is needed.
#
# A statement is a list:
#   code      the parsed code
#   file      its file's name
#   line      the line on which it starts
#   text      its lines, as they were typed
#   tolerant  whether the document goes on after an error in it

code_lines <- function(file) {
  lines <- readLines(file, warn = FALSE, encoding = "UTF-8")
  if (!all(validUTF8(lines))) lines <- iconv(lines, "latin1", "UTF-8")
  sub("^\ufeff", "", lines)
}

new_statement <- function(code, file, line, text, tolerant = FALSE) {
  list(code = code, file = basename(file), line = line, text = text, tolerant = tolerant)
}

# `lines` are those of the file from its line `first`.
parse_statements <- function(lines, file, first = 1L, tolerant = FALSE) {
  lines <- c(character(first - 1L), lines)
  parsed <- parse(
    text = lines, srcfile = srcfilecopy(basename(file), lines), keep.source = TRUE,
    encoding = "UTF-8"
  )
  lapply(seq_along(parsed), function(i) {
    span <- attr(parsed, "srcref")[[i]][c(1L, 3L)]
    new_statement(parsed[[i]], file, span[1L], lines[span[1L]:span[2L]], tolerant)
  })
}

file_statements <- function(file) {
  lines <- code_lines(file)
  is_document <- grepl("[.](rmd|rmarkdown|qmd)$", file, ignore.case = TRUE)
  if (is_document) document_statements(lines, file) else parse_statements(lines, file)
}

# YAML, in which `!r` and `!expr` mark R code.
read_yaml_lines <- function(lines) {
  if (!requireNamespace("yaml", quietly = TRUE)) {
    stop("the package yaml is needed to read the document's settings. ",
      "In R, run install.packages(\"yaml\")",
      call. = FALSE
    )
  }
  as_code <- function(text) parse(text = text, keep.source = FALSE)
  # YAML would read a key named y or n as true or false.
  as_truth <- function(truth) function(text) if (nchar(text) == 1L) text else truth
  yaml::yaml.load(paste(lines, collapse = "\n"), handlers = list(
    r = as_code, expr = as_code, `bool#yes` = as_truth(TRUE), `bool#no` = as_truth(FALSE)
  ))
}

yaml_code <- function(value) {
  if (is.expression(value)) {
    return(value[[1L]])
  }
  if (is.list(value)) {
    return(as.call(c(quote(list), lapply(value, yaml_code))))
  }
  if (length(value) > 1L) as.call(c(quote(c), as.list(value))) else value
}

# The header's last line, its `params` as a statement, and the defaults that it gives to chunks.
document_header <- function(lines, file) {
  marks <- grep("^(---|[.]{3})\\s*$", lines)
  if (length(marks) < 2L || any(nzchar(trimws(lines[seq_len(marks[1L] - 1L)])))) {
    return(list(end = 0L))
  }
  text <- lines[seq_len(marks[2L] - 1L)]
  if (!any(grepl("^(params|execute|knitr) *:", text))) {
    return(list(end = marks[2L]))
  }
  header <- read_yaml_lines(text[-seq_len(marks[1L])])
  values <- lapply(header$params, function(one) {
    if (is.list(one) && "value" %in% names(one)) one$value else one
  })
  params <- new_statement(call("<-", quote(params), yaml_code(values)), file, 1L, text)
  list(
    end = marks[2L], statements = list(params)[length(values) > 0L],
    defaults = lapply(c(header$execute, header$knitr$opts_chunk), yaml_code)
  )
}

# A chunk's options as code, from its fence and from the `#|` lines at its top.
chunk_options <- function(fence, body) {
  as_arguments <- function(text) as.list(str2lang(paste0("alist(", text, ")")))[-1L]
  inside <- sub("^[^{]*[{] *[A-Za-z0-9_]+[ ,]*(.*)[}]\\s*$", "\\1", fence)
  options <- as_arguments(sub("^[^=,]*(,|$)[ ,]*", "", inside))
  piped <- sub("^\\s*#[|] ?", "", body[cumprod(grepl("^\\s*#[|]", body)) == 1L])
  if (!any(grepl("\\b(eval|error|child|file|code|ref.label) *[:=]", piped))) {
    return(options)
  }
  is_yaml <- grepl("^[^ :]+:($|\\s)", piped[1L])
  more <- if (is_yaml) read_yaml_lines(piped) else as_arguments(paste(piped, collapse = " "))
  c(if (is_yaml) lapply(more, yaml_code) else more, options)
}

is_truth <- function(code, truth) {
  identical(code, truth) || identical(code, as.name(substr(as.character(truth), 1L, 1L)))
}

chunk_statements <- function(body, file, first, options) {
  when <- options[["eval"]] %||% TRUE
  if (is_truth(when, FALSE)) {
    return(list())
  }
  borrowed <- intersect(c("code", "ref.label", "ref-label"), names(options))
  if (length(borrowed) > 0L || is.numeric(when) || called(when) %in% c("c", ":", "-")) {
    stop(sprintf(
      "%s, line %d: the chunk's option %s picks code in a way that only knitr follows. %s",
      basename(file), first - 1L, c(borrowed, "eval")[1L], "Put that code in the chunk itself"
    ), call. = FALSE)
  }
  other <- options[["child"]] %||% options[["file"]]
  statements <- if (is.null(other)) {
    parse_statements(body, file, first, is_truth(options[["error"]], TRUE))
  } else {
    unlist(lapply(place(eval(other, baseenv()), "open"), file_statements), recursive = FALSE)
  }
  if (is_truth(when, TRUE)) {
    return(statements)
  }
  lapply(statements, function(one) replace(one, "code", list(call("if", when, one$code))))
}

# Code within a line of prose only words a result, so an error in it stops nothing.
inline_statements <- function(text, file, line) {
  found <- regmatches(text, gregexpr("`(r|[{]r[}]) [^`]+`", text))[[1L]]
  unlist(recursive = FALSE, lapply(gsub("^`\\S+ |`$", "", found), function(code) {
    tryCatch(parse_statements(code, file, line, tolerant = TRUE), error = function(error) NULL)
  }))
}

# The arguments of `opts_chunk$set(...)` or `opts_knit$set(...)`, if `code` is that call.
knitr_settings <- function(code, which) {
  if (is.call(code) && grepl(paste0(which, "[$]set$"), code_text(code[[1L]]))) as.list(code)[-1L]
}

document_statements <- function(lines, file) {
  header <- document_header(lines, file)
  statements <- header$statements
  defaults <- header$defaults
  opens <- grepl("^[\t >]*```+ *[{] *[A-Za-z0-9_]+([ ,].*)?[}]\\s*$", lines)
  closes <- grepl("^[\t >]*```+\\s*$", lines)
  at <- header$end + 1L
  while (at <= length(lines)) {
    if (!opens[at]) {
      statements <- c(statements, inline_statements(lines[at], file, at))
      at <- at + 1L
      next
    }
    end <- c(which((opens | closes) & seq_along(lines) > at), length(lines) + 1L)[1L]
    if (grepl("[{] *[rR][ ,}]", lines[at])) {
      body <- lines[at + seq_len(end - at - 1L)]
      if (grepl("^\\s*>", lines[at])) body <- sub("^\\s*>", "", body)
      options <- c(chunk_options(lines[at], body), defaults)
      for (one in chunk_statements(body, file, at + 1L, options)) {
        defaults <- c(knitr_settings(one$code, "opts_chunk"), defaults)
        root <- knitr_settings(one$code, "opts_knit")[["root.dir"]]
        if (!is.null(root)) one$code <- call("setwd", root)
        statements <- c(statements, list(one))
      }
    }
    at <- if (isTRUE(opens[end])) end else end + 1L
  }
  as.list(statements)
}

# The statements of the file that `code` sources by a typed name, or NULL.
sourced_statements <- function(code) {
  if (called(code) != "source" || length(code) < 2L) {
    return(NULL)
  }
  path <- code[[2L]]
  if (called(path) %in% c("here", "file.path") && all(vapply(path[-1L], is.character, NA))) {
    parts <- as.list(path)[-1L]
    path <- do.call(if (called(path) == "here") project_path else file.path, parts)
  }
  if (is.character(path) && !grepl("://", path, fixed = TRUE)) {
    tryCatch(suppressWarnings(file_statements(place(path, "touch"))), error = function(error) NULL)
  }
}

# The statements' code, and that of the files which they source, as one block.
with_sourced_code <- function(code, depth = 0L) {
  map_calls(code, function(call) {
    inner <- if (depth < 5L) sourced_statements(call)
    if (is.null(inner)) call else with_sourced_code(as_block(inner), depth + 1L)
  })
}

as_block <- function(statements) as.call(c(as.name("{"), lapply(statements, `[[`, "code")))
