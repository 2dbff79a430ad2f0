# The seconds that WDFW's method needs on the OPI coho: auto.arima for each subset and year.
d <- read.csv(commandArgs(TRUE)[1])
covariates <- names(d)[-(1:3)]
sets <- unlist(lapply(1:6, combn, x = covariates, simplify = FALSE), recursive = FALSE)
years <- 1993:2023
sampled <- 200
invisible(suppressMessages(loadNamespace("forecast")))
set.seed(1)
time <- system.time(for (set in sample(sets, sampled)) {
  train <- d[d$year < sample(years, 1), ]
  try(forecast::auto.arima(log(train$returns), xreg = as.matrix(train[set])), silent = TRUE)
})
cat(time[["elapsed"]] / sampled * length(sets) * length(years))
