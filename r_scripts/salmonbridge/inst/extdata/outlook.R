# A script to adopt. creek.csv is a made-up coho stock, with the predictors for 2024.
creek <- read.csv("creek.csv")
fit <- lm(log(adults) ~ log(smolts) + sst, data = creek)
outlook <- exp(predict(fit, creek[nrow(creek), ]))
