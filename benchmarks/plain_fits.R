# The baseline for a batch of fits: the same loop in plain R. Prints its seconds.
suppressMessages(library(mgcv))
table <- read.csv(commandArgs(TRUE)[1])
loop <- function(count) {
  for (i in seq_len(count)) {
    fit <- gam(y ~ s(x, k = 4) + s(z, k = 4), data = table[i:(i + 39), ])
    predict(fit, table[i + 40, ], se.fit = TRUE)
  }
}
loop(20)
cat(system.time(loop(500))[["elapsed"]])
