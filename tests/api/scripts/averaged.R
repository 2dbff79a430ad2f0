source("lib/settings.R")
d <- merge(read.csv(runs_file), read.csv("lib/pdo.csv"))
shapes <- list(log(adults / smolts) ~ 1, log(adults / smolts) ~ pdo, log(adults / smolts) ~ npgo)
fits <- lapply(shapes, function(f) lm(f, d[d$year < this_year, ]))
weights <- exp(-sapply(fits, AIC) / 2)
new <- d[d$year == this_year, ]
forecast <- new$smolts * exp(weighted.mean(sapply(fits, predict, new), weights))
dir.create("output", showWarnings = FALSE)
saveRDS(fits, "output/fits.rds")
