# The baseline for a batch of fits: the same loop in plain R. For each line of input, it runs
# the loop and prints its seconds.
suppressMessages(library(mgcv))
table <- read.csv(commandArgs(TRUE)[1])
loop <- function(count) {
  lapply(seq_len(count), function(i) {
    fit <- gam(y ~ s(x, k = 4) + s(z, k = 4), data = table[i:(i + 39), ])
    list(coef(fit), fitted(fit), AIC(fit), predict(fit, table[i + 40, ], se.fit = TRUE))
  })
}
invisible(loop(20))
input <- file("stdin", "r")
repeat {
  cat("ready\n")
  if (length(readLines(input, 1L)) == 0L) break
  cat(system.time(loop(500))[["elapsed"]], "\n")
}
