library(mgcv)
d <- read.table("creek.txt", header = TRUE)
fit <- gamm(log(adults) ~ log(smolts) + s(sst, k = 4), correlation = corAR1(form = ~year),
            data = na.omit(d))
p <- predict(fit$gam, d[nrow(d), ], se.fit = TRUE)
forecast <- exp(c(p$fit) + c(-1, 0, 1) * 1.645 * sqrt(c(p$se.fit)^2 + fit$gam$sig2))
