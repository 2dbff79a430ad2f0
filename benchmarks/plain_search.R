# The baseline for a search: mgcv::gam on every model, before each of the given years.
#   Rscript plain_search.R TABLE LARGEST_CORRELATION YEAR...
suppressMessages(library(mgcv))
arguments <- commandArgs(TRUE)
table <- read.csv(arguments[1])
pairs <- combn(setdiff(names(table), c("year", "recruits", "PDO.MJJ4")), 2)
for (year in as.integer(arguments[-(1:2)])) {
  train <- table[table$year < year, ]
  r <- abs(cor(train))
  diag(r) <- 0
  scores <- apply(pairs, 2, function(pair) {
    terms <- c("PDO.MJJ4", pair)
    if (max(r[terms, terms]) >= as.numeric(arguments[2])) {
      return(Inf)
    }
    gam(reformulate(sprintf("s(%s, k = 3)", terms), quote(log(recruits))), data = train)$gcv.ubre
  })
  cat(year, pairs[, which.min(scores)], "\n")
}
