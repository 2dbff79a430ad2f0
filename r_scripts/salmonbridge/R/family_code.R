# The call that makes a family again. salmon-bridge's workers load this file too.
family_code <- function(family) {
  name <- family$family
  is_estimated <- isTRUE(family$n.theta > 0L)
  if (grepl("^negative binomial", name, ignore.case = TRUE)) {
    if (is_estimated) {
      return(call("nb", link = family$link))
    }
    extended <- inherits(family, "extended.family")
    theta <- if (extended) family$getTheta(TRUE) else environment(family$variance)$.Theta
    return(call(if (extended) "nb" else "negbin", theta = theta, link = family$link))
  }
  if (startsWith(name, "Tweedie") && !is_estimated) {
    return(call("Tweedie", p = as.numeric(gsub("[^0-9.]", "", name)), link = family$link))
  }
  if (name == "quasi") {
    return(call("quasi", link = family$link, variance = family$varfun))
  }
  others <- c(Tweedie = "tw", Scaled = "scat", scaled = "scat", Beta = "betar", Cox = "cox.ph")
  name <- sub("[ (].*", "", name)
  if (name %in% names(others)) name <- others[[name]]
  if (length(family$link) == 1L) call(name, link = family$link) else call(name)
}
