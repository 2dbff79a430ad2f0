# Run a user's code in a scratch folder, so that their own files are never changed.
#
# R's file functions are made to pass each path through `place()`. It gives the path a location in
# the scratch folder, and copies the user's file there when it is first asked for. This protects
# against a script's ordinary habits. It is no defence against code that means harm.
#
# A plan is a list:
#   script   the script's path
#   kept     for a stored run, the folder with the files that the script read, by their keys
#   cuts     by file name, the bytes to give in place of that file
#   sources  by the same names, where those files are on this machine
#   in_place whether to run in the script's own folder, and only note the files that it reads
#
# A key is a scratch location that is the same on every machine: "data/sst.csv",
# "_up/sst.csv" for "../sst.csv", and "_abs/C/Users/sst.csv" for an absolute path.

scratch <- new.env()

# The arguments that are paths, by package and by what is done with them.
path_arguments <- list(
  base = list(
    open = c(
      file = "description", gzfile = "description", bzfile = "description",
      xzfile = "description", unz = "description", file.copy = "from", file.append = "file2"
    ),
    touch = c(
      normalizePath = "path", dir.exists = "paths", file.access = "names", file.rename = "from",
      file.append = "file1", file.symlink = "from", file.link = "from"
    ),
    write = c(
      dir.create = "path", unlink = "x", file.copy = "to", file.rename = "to", Sys.chmod = "paths",
      Sys.setFileTime = "path", file.symlink = "to", file.link = "to"
    )
  ),
  grDevices = list(write = c(
    pdf = "file", postscript = "file", png = "filename", jpeg = "filename", tiff = "filename",
    bmp = "filename", svg = "filename", cairo_pdf = "filename", cairo_ps = "filename"
  )),
  utils = list(
    open = c(unzip = "zipfile"),
    write = c(download.file = "destfile", zip = "zipfile", tar = "tarfile", unzip = "exdir")
  ),
  readxl = list(
    open = c(read_excel = "path", read_xlsx = "path", read_xls = "path", excel_sheets = "path")
  ),
  vroom = list(
    open = c(vroom = "file", vroom_lines = "file"),
    write = c(vroom_write = "file", vroom_write_lines = "file")
  ),
  data.table = list(open = c(fread = "input", fread = "file"), write = c(fwrite = "file")),
  arrow = list(
    open = c(read_feather = "file", read_parquet = "file", read_csv_arrow = "file"),
    write = c(write_feather = "sink", write_parquet = "sink", write_csv_arrow = "sink")
  ),
  fs = list(
    touch = c(file_exists = "path", file_copy = "path", file_move = "path"),
    write = c(
      file_copy = "new_path", file_move = "new_path", file_delete = "path", dir_create = "path",
      dir_delete = "path", file_create = "path"
    )
  ),
  ggplot2 = list(write = c(ggsave = "filename", ggsave = "path")),
  ragg = list(write = c(agg_png = "filename", agg_jpeg = "filename", agg_tiff = "filename")),
  writexl = list(write = c(write_xlsx = "path"))
)

path_parts <- function(path) {
  parts <- character()
  for (part in strsplit(path, "[/\\\\]+")[[1L]]) {
    if (part == "..") {
      parts <- parts[-length(parts)]
    } else if (!part %in% c("", ".")) {
      parts <- c(parts, part)
    }
  }
  sub("^([A-Za-z]):$", "\\1", parts)
}

is_under <- function(parts, folder) {
  identical(parts[seq_along(folder)], folder)
}

join_parts <- function(parts) {
  path <- paste(parts, collapse = "/")
  if (.Platform$OS.type == "windows") sub("^([A-Za-z])(/|$)", "\\1:/", path) else paste0("/", path)
}

# R's own files and the system's are read where they are. So are settings such as ~/.Renviron,
# which may hold passwords and must not be kept in a run.
is_left_alone <- function(parts, use) {
  if (is_under(parts, scratch$temporary) || parts[1L] %in% c(NA, "dev")) {
    return(TRUE)
  }
  if (use == "write" || tolower(parts[length(parts)]) %in% tolower(names(scratch$plan$cuts))) {
    return(FALSE)
  }
  libraries <- lapply(c(.libPaths(), R.home()), path_parts)
  if (any(vapply(libraries, is_under, NA, parts = parts))) {
    return(TRUE)
  }
  is_setting <- is_under(parts, scratch$user) && grepl("^[.]", parts[length(scratch$user) + 1L])
  is_system <- parts[1L] %in% c("usr", "etc", "proc", "sys", "bin", "lib", "System", "Library")
  (is_setting || is_system) && !is_under(parts, path_parts(scratch$folder))
}

relative_key <- function(parts, home) {
  shared <- sum(cumprod(parts[seq_along(home)] == home), na.rm = TRUE)
  c(rep("_up", length(home) - shared), parts[seq_along(parts) > shared])
}

key_of <- function(parts) {
  inside <- parts[-seq_along(scratch$base)]
  if (identical(inside[1L], "_abs")) inside else relative_key(inside, scratch$home)
}

# Where a key is on this machine, or in the stored run.
original_of <- function(key) {
  if (!is.null(scratch$plan$kept)) {
    return(paste(c(scratch$plan$kept, key), collapse = "/"))
  }
  if (identical(key[1L], "_abs")) {
    return(join_parts(key[-1L]))
  }
  paste(c(scratch$folder, replace(key, key == "_up", "..")), collapse = "/")
}

is_file <- function(path) file.exists(path) & !dir.exists(path)

# A script from another machine names folders that are not here. Match the end of its path.
search_nearby <- function(key) {
  endings <- vapply(seq_along(key), function(i) paste(key[i:length(key)], collapse = "/"), "")
  if (!is.null(scratch$plan$kept)) {
    kept <- list.files(scratch$plan$kept, recursive = TRUE, full.names = TRUE, all.files = TRUE)
    return(unlist(lapply(paste0("/", endings), function(ending) kept[endsWith(kept, ending)])))
  }
  near <- c(scratch$folder, dirname(as.character(scratch$plan$sources)))
  above <- file.path(scratch$folder, c("..", "../.."))
  if (key[1L] != "_abs") endings <- paste(key[key != "_up"], collapse = "/")
  found <- unlist(lapply(endings, function(ending) {
    file.path(c(near, if (grepl("/", ending, fixed = TRUE)) above), ending)
  }))
  found[is_file(found)]
}

# The name of the cut file that a key asks for. A different file of the same name is not it.
cut_named <- function(key, original) {
  cuts <- names(scratch$plan$cuts)
  name <- cuts[tolower(cuts) == tolower(key[length(key)])]
  if (length(name) == 0L || !is_file(original)) {
    return(name)
  }
  if (!is.null(scratch$plan$kept)) {
    return(name[file.size(original) == 0]) # An empty file holds its place.
  }
  name[tools::md5sum(original) == tools::md5sum(scratch$plan$sources[[name]])]
}

fetch <- function(key, local) {
  original <- original_of(key)
  if (dir.exists(original)) {
    dir.create(local, recursive = TRUE, showWarnings = FALSE)
    return()
  }
  label <- paste(key, collapse = "/")
  # A file may be written by its full path and read back by a relative one, or the reverse.
  rewritten <- scratch$written[basename(scratch$written) == basename(local)]
  rewritten <- rewritten[grepl("/_abs/", rewritten) != (key[1L] == "_abs") & is_file(rewritten)]
  cut <- cut_named(key, original)
  found <- c(original[is_file(original)], search_nearby(key))
  if (length(c(rewritten, cut, found)) > 0L) {
    dir.create(dirname(local), recursive = TRUE, showWarnings = FALSE)
  }
  if (length(rewritten) > 0L) {
    file.copy(rewritten[length(rewritten)], local)
  } else if (length(cut) > 0L) {
    writeBin(scratch$plan$cuts[[cut]], local)
    scratch$fetched[label] <- ""
  } else if (length(found) > 0L) {
    file.copy(found[1L], local, copy.mode = FALSE)
    scratch$fetched[label] <- normalizePath(found[1L])
  }
}

note_use <- function(path, parts, use) {
  real <- join_parts(parts)
  if (use == "write") scratch$written <- union(scratch$written, real)
  if (is_file(real) && !real %in% c(scratch$written, scratch$plan$script)) {
    is_absolute <- grepl("^([/~\\\\]|[A-Za-z]:)", path)
    key <- if (is_absolute) c("_abs", parts) else relative_key(parts, path_parts(scratch$folder))
    label <- paste(key, collapse = "/")
    scratch$fetched[label] <- real
    if (use == "open") scratch$opened <- union(scratch$opened, label)
  }
}

absolute_parts <- function(path) {
  path <- path.expand(path)
  path_parts(if (grepl("^([/\\\\]|[A-Za-z]:)", path)) path else file.path(getwd(), path))
}

# Make a location in the scratch folder ready for its use.
prepare_local <- function(parts, use) {
  key <- key_of(parts)
  local <- join_parts(parts)
  if (use == "write") {
    scratch$written <- c(setdiff(scratch$written, local), local)
  } else if (!local %in% scratch$placed && !file.exists(local)) {
    fetch(key, local)
  }
  if (use == "open" && !local %in% scratch$written) {
    scratch$opened <- union(scratch$opened, paste(key, collapse = "/"))
  }
  # A file that the script removes must not be fetched again.
  if (use == "write" || file.exists(local)) scratch$placed <- union(scratch$placed, local)
  dir.create(dirname(local), recursive = TRUE, showWarnings = FALSE)
  local
}

place_one <- function(path, use) {
  path <- sub("^file://", "", path)
  if (is.na(path) || grepl("^(stdin|clipboard.*|/|)$|^[a-z]{3,}://|^[|]|\n", path)) {
    return(path)
  }
  parts <- absolute_parts(path)
  if (isTRUE(scratch$plan$in_place)) {
    if (!is_left_alone(parts, "open")) note_use(path, parts, use)
    return(path)
  }
  if (is_under(parts, scratch$base)) {
    return(prepare_local(parts, use))
  }
  if (is_left_alone(parts, use)) path else prepare_local(c(scratch$base, "_abs", parts), use)
}

# Our own use of the file functions must reach the real files.
unhooked <- function(code) {
  was <- scratch$active
  scratch$active <- FALSE
  on.exit(scratch$active <- was)
  code
}

# `use` is "open" to read, "touch" to look at, or "write".
place <- function(paths, use) {
  if (!is.character(paths) || inherits(paths, "AsIs") || !isTRUE(scratch$active)) {
    return(paths)
  }
  unhooked(vapply(paths, place_one, "", use = use, USE.NAMES = FALSE))
}

# Copy a folder's files before it is listed, unless they are too many to be a script's inputs.
fill_folder <- function(folders, pattern = NULL, recursive = FALSE) {
  for (folder in if (isTRUE(scratch$active)) place(folders, "touch")) {
    parts <- path_parts(folder)
    if (!is_under(parts, scratch$base)) next
    unhooked({
      original <- original_of(key_of(parts))
      if (!dir.exists(original) && is.null(scratch$plan$kept)) {
        nearby <- file.path(scratch$folder, c(basename(folder), "."))
        original <- nearby[dir.exists(nearby)][1L]
      }
      names <- list.files(original, pattern, recursive = recursive, ignore.case = TRUE)
      is_small <- length(names) <= 200L && sum(file.size(file.path(original, names))) < 5e7
    })
    if (is_small) place(file.path(folder, names), "touch")
  }
}

enter_folder <- function(folder) {
  # Outside RStudio, asking it for the script's folder fails.
  folder <- tryCatch(folder, error = function(error) ".")
  local <- place(folder, "touch")
  if (is.character(local) && !isTRUE(scratch$plan$in_place)) {
    unhooked(dir.create(local, recursive = TRUE, showWarnings = FALSE))
  }
  local
}

# Put `change(f)` in place of a package's function `f`, until the scratch folder is closed.
replace_function <- function(package, name, change) {
  original <- get0(name, asNamespace(package), inherits = FALSE)
  if (!is.function(original)) {
    return()
  }
  put <- function(value) {
    attached <- lapply(intersect(paste0("package:", package), search()), as.environment)
    for (home in c(asNamespace(package), attached)) {
      if (!exists(name, home, inherits = FALSE)) next
      unlockBinding(name, home)
      assign(name, value, home)
      lockBinding(name, home)
    }
  }
  put(change(original))
  scratch$undo <- c(function() put(original), scratch$undo)
}

# Run `code` at the start of a function, among its arguments.
prepend <- function(package, name, code) {
  replace_function(package, name, function(f) {
    body(f) <- call("{", code, body(f))
    f
  })
}

when_loaded <- function(package, action) {
  if (isNamespaceLoaded(package)) {
    return(action())
  }
  event <- packageEvent(package, "onLoad")
  before <- getHook(event)
  setHook(event, function(...) action())
  scratch$undo <- c(function() setHook(event, before, "replace"), scratch$undo)
}

redirect_package <- function(package) {
  for (use in names(path_arguments[[package]])) {
    arguments <- path_arguments[[package]][[use]]
    for (i in seq_along(arguments)) {
      name <- names(arguments)[i]
      f <- get0(name, asNamespace(package), inherits = FALSE)
      if (!is.function(f) || !arguments[[i]] %in% names(formals(f))) next
      path <- as.name(arguments[[i]])
      is_connection <- arguments[[i]] == "description"
      how <- if (is_connection) quote(if (grepl("^w", open)) "write" else "open") else use
      prepend(package, name, bquote(if (!missing(.(path))) .(path) <- .(place)(.(path), .(how))))
    }
  }
}

redirect_files <- function() {
  lapply(names(path_arguments), function(package) {
    when_loaded(package, function() redirect_package(package))
  })
  uses <- c(
    file.exists = "touch", file.info = "touch", file.remove = "touch", file.create = "write"
  )
  Map(names(uses), uses, f = function(name, use) {
    replace_function("base", name, function(f) {
      function(...) do.call(f, lapply(list(...), place, use))
    })
  })
  prepend("base", "setwd", bquote(dir <- .(enter_folder)(dir)))
  for (name in c("list.files", "dir")) {
    prepend("base", name, bquote({
      .(fill_folder)(path, pattern, recursive)
      if (any(grepl("^([/~\\\\]|[A-Za-z]:)", path))) path <- .(place)(path, "touch")
    }))
  }
  prepend("base", "Sys.glob", bquote(
    for (one in paths) .(fill_folder)(dirname(one), utils::glob2rx(basename(one)))
  ))
}

# Returns a function that undoes what a script may do to R, so that no fold sees another's traces.
remember_session <- function() {
  globals <- as.list(globalenv(), all.names = TRUE)
  was <- list(
    search = search(), options = options(), folder = getwd(), sinks = sink.number(),
    connections = getAllConnections(), generator = RNGkind()
  )
  clear <- function() rm(list = ls(globalenv(), all.names = TRUE), envir = globalenv())
  clear()
  function() {
    grDevices::graphics.off()
    while (sink.number() > was$sinks) sink()
    sink(type = "message")
    for (id in setdiff(getAllConnections(), was$connections)) close(getConnection(id))
    for (name in search()[seq_len(length(search()) - length(was$search)) + 1L]) {
      suppressWarnings(detach(name, character.only = TRUE, force = TRUE))
    }
    options(was$options)
    do.call(RNGkind, as.list(was$generator))
    setwd(was$folder)
    clear()
    list2env(globals, globalenv())
  }
}

# Evaluate `code` with an empty workspace, in a scratch folder that stands for the script's own.
in_scratch <- function(plan, code) {
  plan$script <- normalizePath(plan$script, "/")
  if (!is.null(plan$kept)) plan$kept <- normalizePath(plan$kept, "/")
  temporary <- path_parts(normalizePath(tempdir()))
  list2env(envir = scratch, list(
    plan = plan, folder = dirname(plan$script), temporary = temporary,
    base = c(temporary, "scratch"), home = c(paste0("above", 6:1), "script"),
    user = path_parts(path.expand("~")), undo = list(),
    fetched = character(), opened = character(), placed = character(), written = character()
  ))
  home <- join_parts(c(scratch$base, scratch$home))
  dir.create(home, recursive = TRUE)
  file.copy(plan$script, home, copy.mode = FALSE)
  restore <- remember_session()
  on.exit({
    scratch$active <- FALSE
    for (undo in scratch$undo) undo()
    restore()
    unlink(join_parts(scratch$base), recursive = TRUE, force = TRUE)
  })
  setwd(if (isTRUE(plan$in_place)) scratch$folder else home)
  options(device = function(...) grDevices::pdf(NULL))
  redirect_files()
  scratch$active <- TRUE
  code
}

# The files that the last script asked for. A cut file has no path.
files_read <- function() {
  keys <- as.character(names(scratch$fetched))
  data.frame(
    key = keys, path = unname(scratch$fetched), opened = keys %in% scratch$opened,
    stringsAsFactors = FALSE
  )
}
