# The functions of the package salmonbridge, for those who have not installed it.
#
#   source(system2("salmon-bridge", "r-client", stdout = TRUE))
#   run <- salmon_forecast(queets, "brood_year", "adults", list(line = log(adults) ~ smolts))
#   run$forecast
#
# If the command is not on the PATH, name it:
#   options(salmon_bridge.command = "/path/to/salmon-bridge")

local({
  caller <- parent.env(environment())
  sourced <- Filter(is.character, lapply(sys.frames(), function(frame) frame$ofile))
  here <- if (length(sourced) > 0L) normalizePath(sourced[[length(sourced)]], mustWork = FALSE)
  if (is.null(here) || !dir.exists(file.path(dirname(here), "salmonbridge", "R"))) {
    command <- getOption("salmon_bridge.command", "salmon-bridge")
    here <- system2(command[1L], c(command[-1L], "r-client"), stdout = TRUE)
  }

  package <- new.env(parent = baseenv())
  for (file in list.files(file.path(dirname(here), "salmonbridge", "R"), full.names = TRUE)) {
    sys.source(file, package, keep.source = FALSE)
  }
  # This file came from the command on the PATH, so that one suits it best.
  package$known_commands <- function() c(package$command_on_path(), package$recorded_commands())

  declared <- parseNamespaceFile("salmonbridge", dirname(here))
  list2env(mget(declared$exports, package), caller)
  for (i in seq_len(nrow(declared$S3methods))) {
    names <- declared$S3methods[i, 1:2]
    method <- package[[paste(names, collapse = ".")]]
    registerS3method(names[1L], names[2L], method, asNamespace("graphics"))
  }
})
