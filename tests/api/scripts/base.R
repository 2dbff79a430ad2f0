rm(list = ls())
setwd("C:/Users/biologist/Documents/Coho forecast")
library(mgcv)

d <- read.csv("creek.csv")
d$smolts_k <- d$smolts / 1000
d$log_run <- log(d$adults)
k <- 4
past <- subset(d, !is.na(adults))
fit <- gam(log_run ~ log(smolts_k) + s(sst, k = k), data = past, method = "REML")

png("fit.png")
plot(fit, residuals = TRUE)
dev.off()

forecast <- exp(predict(fit, d[is.na(d$adults), ]) + fit$sig2 / 2)
write.csv(data.frame(forecast), "C:/Users/biologist/Documents/Coho forecast/forecast.csv")
cat("Forecast:", round(forecast), "\n")
