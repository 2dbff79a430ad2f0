# Write renv.lock from this machine's R packages: those that the models use, and
# all that they depend on. Run it from the project's root once the tests pass.
#
#   Rscript scripts/write_renv_lock.R

used <- c("mgcv", "gam", "nlme", "forecast")
installed <- installed.packages()
installed <- installed[!duplicated(rownames(installed)), ]
needs <- tools::package_dependencies(used, installed, c("Depends", "Imports"), recursive = TRUE)
base <- rownames(installed)[installed[, "Priority"] %in% "base"]
packages <- sort(setdiff(c(used, unlist(needs)), base), method = "radix")

entries <- sprintf(
  '    "%s": {"Package": "%s", "Version": "%s", "Source": "Repository", "Repository": "CRAN"}',
  packages, packages, installed[packages, "Version"]
)
writeLines(c(
  "{",
  sprintf('  "R": {"Version": "%s", "Repositories": []},', getRversion()),
  '  "Packages": {',
  paste(entries, collapse = ",\n"),
  "  }",
  "}"
), "renv.lock")
