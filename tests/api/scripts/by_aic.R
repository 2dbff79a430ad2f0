d <- read.csv("creek.csv")
train <- d[-nrow(d), ]
best <- NULL
for (index in c("sst", "npgo")) {
  for (size in 3:4) {
    shape <- as.formula(paste0("log(adults) ~ log(smolts) + s(", index, ", k = size)"))
    fit <- mgcv::gam(shape, data = train)
    if (is.null(best) || AIC(fit) < AIC(best)) best <- fit
  }
}
forecast <- exp(predict(best, tail(d, 1)))
q(save = "no")
