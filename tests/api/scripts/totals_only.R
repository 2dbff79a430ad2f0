# No row for the forecast year, and a European spreadsheet.
d <- read.csv2("creek-eu.csv")
d$previous <- c(NA, head(d$adults, -1))
fit <- mgcv::bam(log(adults) ~ log(previous) + year, data = d)
forecast <- exp(predict(fit, data.frame(previous = tail(d$adults, 1), year = max(d$year) + 1)))
