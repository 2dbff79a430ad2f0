# One call of the command, through a folder. bridge/cli/from_r/exchange.py is the other end.
#
# R cannot be interrupted on every system while it waits for a program. So a second R does the
# waiting, and this one watches the folder.

protocol <- 1L

# The second R runs this. The file `status` shows that the command has ended, however it did.
wait_for_command <- function(folder) {
  job <- readRDS(file.path(folder, "job.rds"))
  log <- file.path(folder, "log.txt")
  status <- 1L
  on.exit({
    writeLines(as.character(status), file.path(folder, "status.part"))
    file.rename(file.path(folder, "status.part"), file.path(folder, "status"))
  })
  Sys.unsetenv(setdiff(names(Sys.getenv()), job$inherited))
  do.call(Sys.setenv, job$environment)
  status <- system2(job$command[1L], shQuote(job$command[-1L]), stdout = log, stderr = log)
}

start_command <- function(command, folder) {
  # Models are fitted by this same R, with this session's libraries.
  libraries <- paste(.libPaths(), collapse = .Platform$path.sep)
  environment <- c(list(R_HOME = R.home(), R_LIBS = libraries), python_environment())
  job <- list(
    command = c(command, "r-call", folder), environment = environment,
    inherited = names(Sys.getenv())
  )
  saveRDS(job, file.path(folder, "job.rds"))
  script <- file.path(folder, "wait.R")
  writeLines(c("wait <-", deparse(wait_for_command), "wait(commandArgs(TRUE))"), script)

  # R CMD check names a file here that every new R would look for, and fail to find.
  tests <- Sys.getenv("R_TESTS")
  Sys.setenv(R_TESTS = "")
  on.exit(Sys.setenv(R_TESTS = tests))
  rscript <- file.path(R.home("bin"), "Rscript")
  failed <- system2(rscript, c("--vanilla", shQuote(c(script, folder))),
    stdout = FALSE, stderr = FALSE, wait = FALSE
  )
  if (failed != 0L || !any(file.exists(paste0(rscript, c("", ".exe"))))) {
    refuse(rscript, " could not be started.\nReinstall R.")
  }
}

has_ended <- function(folder) file.exists(file.path(folder, "status"))

# Show the whole lines that follow the first `shown` bytes. Returns the bytes shown so far.
show_progress <- function(file, shown) {
  if (!file.exists(file)) {
    return(shown)
  }
  bytes <- readBin(file, "raw", shown + 1e5)
  end <- max(which(bytes == charToRaw("\n")), 0L)
  if (end > shown + 1L) {
    text <- rawToChar(bytes[(shown + 1L):(end - 1L)])
    Encoding(text) <- "UTF-8"
    tell(text)
  }
  end
}

watch_command <- function(folder) {
  shown <- 0L
  repeat {
    is_last <- has_ended(folder)
    shown <- show_progress(file.path(folder, "said.txt"), shown)
    if (is_last) break
    Sys.sleep(0.05)
  }
}

# The command gives itself five seconds to end its workers.
stop_command <- function(folder) {
  file.create(file.path(folder, "stop"))
  deadline <- Sys.time() + 10
  while (!has_ended(folder) && Sys.time() < deadline) Sys.sleep(0.05)
}

read_reply <- function(folder, command) {
  file <- file.path(folder, "reply.json")
  status <- readLines(file.path(folder, "status"))
  if (file.exists(file) && identical(status, "0")) {
    return(from_json(read_utf8(file)))
  }
  log <- file.path(folder, "log.txt")
  said <- if (file.exists(log)) iconv(readLines(log, warn = FALSE), "UTF-8", "UTF-8", sub = "?")
  if (any(grepl("No such command 'r-call'|No module named bridge", said))) {
    refuse(command[1L], " has no salmon-bridge that is new enough for this package.\n",
      "Install one with salmon_setup().",
      kind = "salmon_not_found"
    )
  }
  refuse("salmon-bridge stopped unexpectedly, with status ", status, ".",
    paste0("\n", utils::tail(said, 15L), collapse = ""),
    kind = "salmon_crash"
  )
}

# Call one of the command's functions. `read(value, folder)` makes the result from its reply.
call_command <- function(name, arguments, read) {
  folder <- tempfile("salmonbridge-")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  request <- list(
    protocol = protocol, pid = Sys.getpid(), "function" = name,
    arguments = plain_arguments(arguments, folder)
  )
  write_utf8(to_json(request), file.path(folder, "request.json"))

  command <- find_command()
  start_command(command, folder)
  on.exit(stop_command(folder), add = TRUE, after = FALSE)
  watch_command(folder)

  reply <- read_reply(folder, command)
  for (text in reply$warnings) caution(text)
  if (!is.null(reply$error)) {
    refuse(reply$error$message, kind = reply$error$kind, answers = reply$error$answers)
  }
  read(reply$value, folder)
}
