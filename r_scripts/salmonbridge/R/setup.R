# Install the command into a Python environment of its own, in the user's folder.

# Whether a program succeeded, and the lines that it printed.
run_program <- function(line) {
  changes <- python_environment()
  if (length(changes) > 0L) {
    before <- as.list(Sys.getenv(names(changes), names = TRUE))
    on.exit(do.call(Sys.setenv, before))
    do.call(Sys.setenv, changes)
  }
  said <- tryCatch(
    suppressWarnings(system2(line[1L], shQuote(line[-1L]), stdout = TRUE, stderr = TRUE)),
    error = function(error) structure(conditionMessage(error), status = 127L)
  )
  list(ok = is.null(attr(said, "status")), said = iconv(said, "", "UTF-8", sub = "?"))
}

# RStudio's PATH often lacks the folders in which Python's installers put it.
usual_pythons <- function() {
  names <- c("python3", paste0("python3.", 14:11), "python")
  installed <- if (is_windows()) {
    Sys.glob(file.path(Sys.getenv("LOCALAPPDATA"), "Programs/Python/Python3*/python.exe"))
  } else if (Sys.info()[["sysname"]] == "Darwin") {
    Sys.glob(paste0(
      c("/Library/Frameworks/Python.framework/Versions/3.*", "/opt/homebrew", "/usr/local"),
      "/bin/python3"
    ))
  }
  launcher <- if (is_windows()) list(c("py", "-3"))
  c(launcher, as.list(c(Filter(nzchar, unname(Sys.which(names))), rev(installed))))
}

how_to_get_python <- function() {
  switch(Sys.info()[["sysname"]],
    Windows = paste(
      "Install it from https://www.python.org/downloads/ or the Microsoft Store.",
      "Neither needs an administrator."
    ),
    Darwin = "Install it from https://www.python.org/downloads/.",
    "Install your system's packages. On Debian and Ubuntu they are python3 and python3-venv."
  )
}

# Each is tried, because Windows has a python.exe that only points to the Store.
find_python <- function(named) {
  check <- c("-c", "import sys; sys.exit(sys.version_info < (3, 11))")
  for (python in if (is.null(named)) usual_pythons() else list(path.expand(named))) {
    if (run_program(c(python, check))$ok) {
      return(python)
    }
  }
  problem <- if (is.null(named)) "none was found" else paste(named, "is not one")
  refuse("salmon-bridge needs Python 3.11 or later, and ", problem, ".\n", how_to_get_python(),
    "\nThen restart R, and run salmon_setup() again. Its argument `python` can name the program.",
    kind = "salmon_no_python"
  )
}

# The repository and commit that this package came from, as remotes and devtools record them.
own_source <- function(about = suppressWarnings(utils::packageDescription("salmonbridge"))) {
  about <- as.list(about)
  url <- about$RemoteUrl
  if (identical(about$RemoteType, "github")) {
    url <- sprintf("https://github.com/%s/%s", about$RemoteUsername, about$RemoteRepo)
  } else if (!isTRUE(about$RemoteType %in% c("git", "git2r", "xgit"))) {
    refuse(
      "`from` is missing.\nGive the git URL of salmon-bridge, a folder that holds a copy of it, ",
      "or its wheel."
    )
  }
  paste(c(url, about$RemoteSha), collapse = "@")
}

# What pip is to install.
requirement <- function(from, app) {
  extra <- if (app) "[app]" else ""
  path <- path.expand(from)
  is_archive <- grepl("[.](whl|zip|tar[.]gz)$", from)
  if (file.exists(file.path(path, "pyproject.toml")) || (is_archive && file.exists(path))) {
    return(paste0(normalizePath(path), extra))
  }
  url <- sub("^([[:alnum:]._-]+@[^:/]+):/?", "ssh://\\1/", sub("^git[+]", "", from))
  if (!grepl("^[a-z]+://", url)) {
    refuse(
      "`from` is ", from, ", which is not a copy of salmon-bridge.\n",
      "Give the folder that holds its pyproject.toml, its wheel, or its git URL."
    )
  }
  if (!is_archive && !nzchar(Sys.which("git"))) {
    refuse(
      "Installing from a git URL needs git, which was not found.\n",
      "Download the repository as a zip file, and give that as `from`."
    )
  }
  if (!is_archive) url <- sub("^file:///", "file://localhost/", url) # Older pips want a host.
  paste0("salmon-bridge", extra, " @ ", if (!is_archive) "git+", url)
}

setup_step <- function(line, problem, advice) {
  ran <- run_program(line)
  if (!ran$ok) {
    refuse(
      problem, " It said:\n", paste0("  ", utils::tail(ran$said, 8L), "\n", collapse = ""),
      "Nothing was changed. ", advice
    )
  }
  ran$said
}

salmon_setup <- function(from = NULL, python = NULL, app = TRUE) {
  python <- find_python(python)
  from <- from %||% own_source()
  require_text(from, "from", "a folder, a wheel or a git URL")
  wanted <- requirement(from, isTRUE(app))

  # An environment cannot be moved, so each has a new name. The last one serves until this is whole.
  dir.create(own_folder(), showWarnings = FALSE, recursive = TRUE)
  folder <- tempfile("env-", own_folder())
  on.exit(unlink(folder, recursive = TRUE))
  tell(paste0("Installing salmon-bridge in ", own_folder(), ". It takes a few minutes."))
  setup_step(
    c(python, "-m", "venv", folder), "Python could not make its folder.", how_to_get_python()
  )
  inside <- file.path(folder, if (is_windows()) "Scripts/python.exe" else "bin/python")
  setup_step(
    c(inside, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", wanted),
    "pip could not install it.", "Check `from`, the network and the disk."
  )
  command <- c(inside, "-P", "-m", "bridge")
  version <- setup_step(c(command, "--version"), "It does not run.", "Check `from`.")

  write_utf8(inside, file.path(own_folder(), "python.txt"))
  on.exit()
  earlier <- setdiff(list.files(own_folder(), "^env-"), basename(folder))
  unlink(file.path(own_folder(), earlier), recursive = TRUE)
  tell(paste0("Installed ", utils::tail(version, 1L), "."))
  invisible(command)
}
