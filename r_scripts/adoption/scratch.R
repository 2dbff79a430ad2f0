# Run a user's code in a scratch folder, so that their own files are never changed.
#
# R's file functions are made to pass each path through `place()`. It gives the path a location in
# the scratch folder, and copies the user's file there when it is first asked for. This protects
# against a script's ordinary habits. It is no defence against code that means harm.
#
# A plan is a list:
#   script   the script's path
#   before   the paths of the scripts that run first
#   kept     for a stored run, the folder with the files that the script read, by their keys
#   cuts     by file name, the bytes to give in place of that file
#   sources  by the same names, where those files are on this machine
#   given    by key, the bytes to give in place of any other file
#   known    the keys of the files that the script reads when no year in it is moved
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

# The functions that fetch data from elsewhere, each with its argument that says from where.
remote_arguments <- list(
  base = c(url = "description"), utils = c(download.file = "url"),
  curl = c(curl = "url", curl_download = "url", curl_fetch_memory = "url", curl_fetch_disk = "url"),
  RCurl = c(getURL = "url"), RODBC = c(odbcDriverConnect = NA), odbc = c(odbc = NA)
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

# Windows ignores the case of a path's letters, so a script from there may have it wrong.
in_any_case <- function(path) {
  if (file.exists(path) || dirname(path) == path) {
    return(path)
  }
  folder <- in_any_case(dirname(path))
  names <- list.files(folder, all.files = TRUE)
  file.path(folder, c(names[tolower(names) == tolower(basename(path))], basename(path))[1L])
}

# Where a key is on this machine, or in the stored run.
original_of <- function(key) {
  if (!is.null(scratch$plan$kept)) {
    return(in_any_case(paste(c(scratch$plan$kept, key), collapse = "/")))
  }
  if (identical(key[1L], "_abs")) {
    return(in_any_case(join_parts(key[-1L])))
  }
  in_any_case(paste(c(scratch$folder, replace(key, key == "_up", "..")), collapse = "/"))
}

is_file <- function(path) file.exists(path) & !dir.exists(path)

# The key of the nearest folder that is marked as a project's root, or else of the script's own.
root_key <- function() {
  for (levels in 0:5) {
    key <- rep("_up", levels)
    marks <- list.files(original_of(key), "[.]Rproj$|^[.](here|git)$|^_quarto.yml$", TRUE)
    if (length(marks) > 0L) {
      return(key)
    }
  }
  character()
}

# The project's root in the scratch folder. A stored run keeps an empty file to mark it.
project_root <- function(...) {
  key <- unhooked(root_key())
  scratch$fetched[paste(c(key, ".here"), collapse = "/")] <- ""
  if (isTRUE(scratch$plan$in_place)) {
    return(unhooked(normalizePath(original_of(key))))
  }
  join_parts(c(scratch$base, utils::head(scratch$home, length(scratch$home) - length(key))))
}

# A script from another machine names folders that are not here. Match the end of its path.
search_nearby <- function(key) {
  endings <- vapply(seq_along(key), function(i) paste(key[i:length(key)], collapse = "/"), "")
  if (!is.null(scratch$plan$kept)) {
    kept <- list.files(scratch$plan$kept, recursive = TRUE, full.names = TRUE, all.files = TRUE)
    return(unlist(lapply(paste0("/", endings), function(ending) kept[endsWith(kept, ending)])))
  }
  near <- c(scratch$folder, dirname(c(as.character(scratch$plan$sources), scratch$plan$before)))
  near <- unique(c(near, original_of(root_key())))
  above <- file.path(scratch$folder, c("..", "../.."))
  if (key[1L] != "_abs") endings <- paste(key[key != "_up"], collapse = "/")
  found <- unlist(lapply(endings, function(ending) {
    file.path(c(near, if (grepl("/", ending, fixed = TRUE)) above), ending)
  }))
  found <- vapply(found, in_any_case, "", USE.NAMES = FALSE)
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

# When typed years are moved, a path that is built from one moves too. It still means the same file.
without_years <- function(paths) {
  if (length(scratch$plan$known) > 0L) gsub(typed_year, "Y", paths, perl = TRUE) else paths
}

known_key <- function(key) {
  label <- paste(key, collapse = "/")
  alike <- scratch$plan$known[without_years(scratch$plan$known) == without_years(label)]
  if (length(alike) == 1L) strsplit(alike, "/", fixed = TRUE)[[1L]] else key
}

# A file may be written by its full path and read back by a relative one, or the reverse. It may
# also be read back in another letter case, or under its year before the move.
written_as <- function(key, local) {
  plain <- function(paths) tolower(without_years(paths))
  written <- scratch$written[plain(basename(scratch$written)) == plain(basename(local))]
  is_same <- grepl("/_abs/", written) != (key[1L] == "_abs") | plain(written) == plain(local)
  is_known <- paste(key, collapse = "/") %in% scratch$plan$known
  is_input <- is_known & basename(written) != basename(local)
  written[is_same & !is_input & is_file(written)]
}

fetch <- function(key, local) {
  if (dir.exists(original_of(key))) {
    dir.create(local, recursive = TRUE, showWarnings = FALSE)
    return()
  }
  original <- original_of(key)
  label <- paste(key, collapse = "/")
  rewritten <- written_as(key, local)
  cut <- cut_named(key, original)
  bytes <- if (length(cut) > 0L) scratch$plan$cuts[[cut]] else scratch$plan$given[[label]]
  found <- if (is_file(original)) original else if (is.null(bytes)) search_nearby(key)
  if (length(c(rewritten, found)) > 0L || !is.null(bytes)) {
    dir.create(dirname(local), recursive = TRUE, showWarnings = FALSE)
  }
  if (length(rewritten) > 0L) {
    file.copy(rewritten[length(rewritten)], local)
  } else if (!is.null(bytes)) {
    writeBin(bytes, local)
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
  key <- known_key(key_of(parts))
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

# A query or a password in an address must not reach a message or a run.
bare_address <- function(address) gsub("[?#].*|(?<=//)[^/]*@", "", address, perl = TRUE)

note_remote <- function(address) {
  scratch$remote <- union(scratch$remote, bare_address(as.character(address)))
}

# A written file keeps the path that the script gave it, even if that is placed again later.
note_output <- function(local, path) {
  if (!identical(path, local) || is.na(scratch$outputs[local])) scratch$outputs[local] <- path
}

place_one <- function(path, use) {
  path <- sub("^file://", "", path)
  if (grepl("^clipboard(-[0-9]+)?$", path)) {
    return(clipboard_file(use))
  }
  if (grepl("^[a-z]{3,}://", path)) note_remote(path)
  if (is.na(path) || grepl("^(stdin|/|)$|^[a-z]{3,}://|^[|]|\n", path)) {
    return(path)
  }
  parts <- absolute_parts(path)
  if (isTRUE(scratch$plan$in_place)) {
    if (!is_left_alone(parts, "open")) note_use(path, parts, use)
    return(path)
  }
  if (!is_under(parts, scratch$base)) {
    if (is_left_alone(parts, use)) {
      return(path)
    }
    parts <- c(scratch$base, "_abs", parts)
  }
  local <- prepare_local(parts, use)
  if (use == "write") note_output(local, path)
  local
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
        from_root <- in_any_case(paste(c(original_of(root_key()), key_of(parts)), collapse = "/"))
        nearby <- c(from_root, file.path(scratch$folder, c(basename(folder), ".")))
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
  Map(names(remote_arguments), remote_arguments, f = function(package, arguments) {
    when_loaded(package, function() {
      for (name in names(arguments)) {
        address <- if (is.na(arguments[[name]])) "a database" else as.name(arguments[[name]])
        prepend(package, name, bquote(.(note_remote)(.(address))))
      }
    })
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
  plan$before <- normalizePath(as.character(plan$before), "/")
  if (!is.null(plan$kept)) plan$kept <- normalizePath(plan$kept, "/")
  temporary <- path_parts(normalizePath(tempdir()))
  list2env(envir = scratch, list(
    plan = plan, folder = dirname(plan$script), temporary = temporary,
    base = c(temporary, "scratch"), home = c(paste0("above", 6:1), "script"),
    user = path_parts(path.expand("~")), undo = list(),
    fetched = character(), opened = character(), placed = character(), written = character(),
    outputs = character(), remote = character()
  ))
  home <- join_parts(c(scratch$base, scratch$home))
  dir.create(home, recursive = TRUE)
  file.copy(c(plan$before, plan$script), home, copy.mode = FALSE)
  scratch$scripts <- file.path(home, basename(c(plan$before, plan$script)))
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
