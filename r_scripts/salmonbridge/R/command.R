# Find the command. A command is a program followed by its first arguments.

is_windows <- function() .Platform$OS.type == "windows"

# On Linux, R puts the system's libraries first. A Python from pyenv or conda would then load the
# system's libpython in place of its own, and fail. The loader looks in those folders last anyway.
python_environment <- function() {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1L]]
  is_system <- grepl("^(/usr)?/lib(64|/[^/]+-linux-[^/]+)?/?$", folders)
  if (any(is_system)) list(LD_LIBRARY_PATH = paste(folders[!is_system], collapse = ":"))
}

# Where salmon_setup() installs. R has had a rule for such folders since version 4.0.
own_folder <- function() {
  if (getRversion() < "4.0.0") {
    return(path.expand("~/.salmonbridge"))
  }
  tools::R_user_dir("salmonbridge", "data")
}

# salmon_setup() and `salmon-bridge r-package` each name their Python in a file. The later is first.
recorded_commands <- function() {
  records <- c(
    file.path(own_folder(), "python.txt"), system.file("python.txt", package = "salmonbridge")
  )
  records <- records[file.exists(records)]
  pythons <- vapply(records[order(file.mtime(records), decreasing = TRUE)], read_utf8, "")
  # With -P, Python does not take a file in the working folder for one of its modules.
  lapply(unname(pythons[file.exists(pythons)]), c, "-P", "-m", "bridge")
}

command_on_path <- function() as.list(Filter(nzchar, unname(Sys.which("salmon-bridge"))))

known_commands <- function() c(recorded_commands(), command_on_path())

find_command <- function() {
  named <- getOption("salmon_bridge.command")
  if (!is.null(named)) {
    named[1L] <- path.expand(named[1L])
    if (!nzchar(Sys.which(named[1L]))) {
      refuse("The option salmon_bridge.command is ", named[1L], ", which is not a program.\n",
        "Correct it, or remove it with options(salmon_bridge.command = NULL).",
        kind = "salmon_not_found"
      )
    }
    return(named)
  }
  found <- known_commands()
  if (length(found) == 0L) {
    refuse("The command salmon-bridge was not found.\n",
      "Install it with salmon_setup(), which needs no administrator. If you have it, name it:\n",
      "  options(salmon_bridge.command = \"/path/to/salmon-bridge\")",
      kind = "salmon_not_found"
    )
  }
  found[[1L]]
}

salmon_available <- function() {
  tryCatch(is.character(find_command()), salmon_not_found = function(error) FALSE)
}
