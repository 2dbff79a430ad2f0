# Stand-ins for what a script does at its author's desk, and cannot or must not do here.

# Calls that are dropped, whichever package they are from.
installers <- c(
  "install.packages", "update.packages", "remove.packages", "install_github", "install_gitlab",
  "install_version", "install_cran", "install_local", "install_url", "pkg_install",
  "install_tinytex", "font_import", "loadfonts", "chooseCRANmirror"
)
installing_packages <- c("BiocManager", "pak", "renv")
rstudio_functions <- c("getActiveDocumentContext", "getSourceEditorContext", "getActiveProject")

nothing <- function(...) invisible()

project_path <- function(...) file.path(project_root(), ...)

# The clipboard is a file in the scratch folder. Until the script fills it, it holds the data.
clipboard_file <- function(use) {
  path <- join_parts(c(scratch$base, "clipboard"))
  if (use == "write" || file.exists(path) || length(scratch$plan$cuts) == 0L) {
    return(path)
  }
  name <- names(scratch$plan$cuts)[1L]
  data <- place_one(name, "open")
  if (grepl("[.]xlsx?$", name, ignore.case = TRUE)) {
    cells <- suppressMessages(readxl::read_excel(data, col_names = FALSE, col_types = "text"))
  } else {
    mark <- if (grepl("[.]csv$", name, ignore.case = TRUE)) "," else "\t"
    cells <- utils::read.csv(data, FALSE, mark, colClasses = "character", na.strings = character())
  }
  utils::write.table(cells, path,
    sep = "\t", quote = FALSE, na = "", row.names = FALSE, col.names = FALSE
  )
  warning("The script reads the clipboard, and was given ", name, " there.", call. = FALSE)
  path
}

# A plot that asks for one of Windows's fonts gets Helvetica.
name_fonts <- function(...) {
  for (name in setdiff(names(list(...)), c("", names(grDevices::pdfFonts())))) {
    do.call(grDevices::pdfFonts, stats::setNames(grDevices::pdfFonts("Helvetica"), name))
  }
}

desk_functions <- function() {
  window <- function(...) grDevices::pdf(NULL)
  data_file <- function(...) names(scratch$plan$cuts)[1L]
  file <- basename(scratch$plan$script)
  document <- function(...) list(path = join_parts(c(scratch$base, scratch$home, file)))
  idle <- c(
    "View", "savePlot", "shell.exec", "browseURL", "windowsFont", "windows.options", "bringToTop",
    "memory.limit", "memory.size", "setWindowTitle", "winDialog", "winProgressBar",
    "setWinProgressBar", "include_graphics"
  )
  windows <- c("windows", "win.graph", "win.metafile", "x11", "X11", "quartz")
  c(
    sapply(idle, function(name) nothing), sapply(windows, function(name) window),
    windowsFonts = name_fonts, file.choose = data_file, choose.files = data_file,
    choose.dir = function(...) ".", getActiveDocumentContext = document,
    getSourceEditorContext = document, getActiveProject = project_root,
    writeClipboard = function(str, ...) writeLines(as.character(str), "clipboard"),
    readClipboard = function(...) readLines("clipboard"),
    commandArgs = function(...) if (isTRUE(c(...))) character() else c("R", paste0("--file=", file))
  )
}

# The code without its installers, and with the stand-ins in place of `utils::View` and its like.
at_this_desk <- function(code) {
  stand_ins <- names(desk_functions())
  map_calls(code, function(call) {
    name <- called(call)
    package <- if (is_qualified(call[[1L]])) as.character(call[[1L]][[2L]]) else ""
    if (name %in% installers || package %in% installing_packages) {
      return(quote(invisible()))
    }
    if (name %in% stand_ins && (nzchar(package) || name %in% rstudio_functions)) {
      call[[1L]] <- call("get", name, "salmon-bridge")
    }
    call
  })
}

replace_when_loaded <- function(package, stand_ins) {
  when_loaded(package, function() {
    for (name in names(stand_ins)) replace_function(package, name, function(f) stand_ins[[name]])
  })
}

stand_in_for_the_desk <- function() {
  # attach() is spelt so, since it is meant: scripts that clear the workspace leave these alone.
  do.call("attach", list(desk_functions(), name = "salmon-bridge", warn.conflicts = FALSE))
  for (name in c("q", "quit")) {
    # Within a model's function there is no script to end, and R itself ends.
    prepend("base", name, quote(if (!is.null(findRestart("end_script"))) {
      if (status != 0) stop("the script quit with status ", status)
      invokeRestart("end_script")
    }))
  }
  # At a desk a plot window is usually open.
  prepend("grDevices", "dev.off", quote(if (which == 1L) return(invisible(which))))
  # A package, such as pacman, may install others for the script.
  for (package in c("utils", "remotes", "devtools")) {
    replace_when_loaded(package, sapply(installers, function(name) nothing))
  }
  replace_when_loaded("here", list(here = project_path, i_am = nothing))
  replace_when_loaded("rprojroot", list(find_rstudio_root_file = project_path))
  replace_when_loaded("clipr", list(write_clip = nothing))
  replace_when_loaded("knitr", list(
    knit_exit = function(...) invokeRestart("end_script"), include_graphics = nothing
  ))
}

# Today's date, some years earlier or later, for a script that takes its year from the clock.
move_clock <- function(years) {
  replace_function("base", "Sys.time", function(now) {
    function() {
      time <- as.POSIXlt(now())
      time$year <- time$year + years
      as.POSIXct(time)
    }
  })
}
