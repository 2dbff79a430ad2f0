# Score many Gaussian additive models with mgcv, building each candidate's basis only once.
#
# mgcv::gam spends most of its time setting a model up. The scores here come from mgcv::magic,
# called with the arguments that gam gives it.

search_basis <- function(x, k) {
  mgcv::smoothCon(mgcv::s(x, k = k), list2DF(list(x = x)), absorb.cons = TRUE)[[1L]]
}

# `train` has the response first, then the candidates. Each row of `new` is one model, as the
# positions of its candidates.
task_score_subsets <- function(options, train, new) {
  need_package("mgcv")
  y <- train[[1L]]
  subsets <- as.matrix(new)
  bases <- list()
  used <- unique(c(subsets))
  bases[used] <- lapply(train[used + 1L], search_basis, k = as.integer(options$k))
  width <- ncol(bases[[used[1L]]]$X)
  size <- ncol(subsets)
  control <- mgcv::gam.control()
  settings <- list(
    tol = control$mgcv.tol, step.half = control$mgcv.half, rank.tol = control$rank.tol
  )
  starts <- 2L + width * (seq_len(size) - 1L)
  scores <- apply(subsets, 1L, function(subset) {
    chosen <- bases[subset]
    mgcv::magic(
      y, do.call(cbind, c(list(1), lapply(chosen, `[[`, "X"))),
      sp = rep(-1, size), S = lapply(chosen, function(basis) basis$S[[1L]]), off = starts,
      rank = vapply(chosen, `[[`, 0, "rank"), control = settings
    )$score
  })
  list(scores = scores)
}
