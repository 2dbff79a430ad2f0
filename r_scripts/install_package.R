# Install the package into the first library that the user may write in, making one if need be.
# The installed package is told which Python has the command, since that may not be on the PATH.
#
#   Rscript install_package.R PACKAGE_FOLDER PYTHON

# On Windows, only an attempt shows whether a folder can be written in.
is_writable <- function(folder) {
  trial <- tempfile(tmpdir = folder)
  dir.create(trial, showWarnings = FALSE) && unlink(trial, recursive = TRUE) == 0L
}

own_library <- function() {
  if (is_writable(.libPaths()[1L])) {
    return(.libPaths()[1L])
  }
  folder <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1L]][1L])
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  folder
}

given <- commandArgs(trailingOnly = TRUE)
library <- own_library()
options(warn = 2L) # install.packages() only warns when it fails.
utils::install.packages(given[1L], library, repos = NULL, type = "source", quiet = TRUE)
python <- if (.Platform$OS.type == "windows") enc2utf8(given[2L]) else given[2L]
writeLines(python, file.path(library, "salmonbridge", "python.txt"), useBytes = TRUE)
cat("Installed salmonbridge for R ", format(getRversion()), " in ", library, "\n", sep = "")
