main <- function(file) {
  d <- readRDS(file)
  past <- d[complete.cases(d), ]
  set.seed(2)
  draws <- replicate(30, {
    fit <- lm(log(adults) ~ log(smolts), past[sample(nrow(past), replace = TRUE), ])
    exp(predict(fit, d[nrow(d), ]))
  })
  list(point = median(draws), lower = quantile(draws, 0.1), upper = quantile(draws, 0.9))
}
forecast <- main("~/salmon/creek.rds")
