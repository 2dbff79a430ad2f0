# The functions behind `auto` in an exported forecast.R, copied as those of export_helpers.R are.

# One of auto's regressions for one age: old years discounted, slopes shrunk toward usual values.
discounted_fit <- function(y, x, member) {
  n <- length(y)
  w <- member$discount^(n - seq_len(n)) * !is.na(y)
  level <- weighted.mean(y, w, na.rm = TRUE)
  y <- ifelse(is.na(y), 0, y - level)
  x <- apply(x, 2, function(column) column - weighted.mean(column, w, na.rm = TRUE))
  x[is.na(x) | is.na(x[rep(n, n), ])] <- 0
  y_variance <- sum(w * y^2) / sum(w)
  x_variance <- colSums(w * x^2) / sum(w)
  varies <- x_variance > 1e-12 * y_variance + 1e-300
  x_variance[!varies] <- 1
  usual <- varies * c(member$slopes, 0)[seq_len(ncol(x))] * pmin(sqrt(y_variance / x_variance), 2)
  penalty <- member$strength * x_variance
  slopes <- solve(crossprod(x, w * x) + diag(penalty, ncol(x)), crossprod(x, w * y) +
    penalty * usual, tol = 0)
  fitted <- drop(x %*% slopes)
  recent <- (member$drift > 0 & w[-n] > 0) * member$drift^((n - 2):0)
  drift <- sum(recent * (y - fitted)[-n]) / (sum(recent) + 1)
  c(level + fitted[n] + drift, sum(w * (y - fitted)^2) / sum(w))
}

# auto's log forecast of a total: the average of many small models, by marginal likelihood.
averaged_models <- function(y, years, x, smolts, memory = TRUE) {
  n <- length(y)
  past <- seq_len(n)
  z <- scale(x, colMeans(x[past, , drop = FALSE]), apply(x[past, , drop = FALSE], 2, sd))
  z <- z * sqrt(n / (n - 1))
  z[n + 1, ] <- pmin(pmax(z[n + 1, ], -3), 3)
  shares <- prop.table(1 / colSums((crossprod(z[past, , drop = FALSE]) / n)^2))
  together <- z %*% (shares * t(z))
  smolts <- sweep(smolts, 2, colMeans(smolts[past, , drop = FALSE])) / max(ncol(smolts), 1)
  offset <- 0.7 * rowSums(smolts) + mean(y)
  y <- y - offset[past]
  apart <- abs(outer(years, years, "-"))
  grid <- expand.grid(
    level = if (memory) c(0.25, 1, 3) else 0, period = if (memory) 1:5 else 1, shared = 1:3,
    single = 0:ncol(x)
  )
  fits <- mapply(function(level, period, shared, single) {
    errors <- if (memory) 0.4 * (apart == 0) + 0.6 * 0.5^apart else diag(n + 1)
    cycle <- (period > 1) * (apart %% period == 0) * exp(-apart / period / 12)
    k <- 1e3 + errors + level * exp(-apart / 8) + 2 * cycle + 0.3 * tcrossprod(smolts) +
      c(0, 1, 4)[shared] * together + 2 * tcrossprod(z[, single, drop = FALSE])
    solved <- solve(k[past, past], y)
    prior <- c(0.5, 0.175, 0.05, 0.175, 0.1)[period] * c(0.8, 0.1, 0.1)[shared] *
      c(0.3, 0.7 * shares)[single + 1]
    fit <- determinant(k[past, past])$modulus + (n - 1) * log(max(sum(y * solved), 1e-300))
    c(log(prior) - fit / 2, sum(k[n + 1, past] * solved))
  }, grid$level, grid$period, grid$shared, grid$single)
  offset[n + 1] + weighted.mean(fits[2, ], exp(fits[1, ] - max(fits[1, ])))
}

# auto's forecast of all ages at once, by a Gaussian process on their logs. Rare ages are NA.
cohort_process <- function(fish, runs, ages, smolt_ages, sds) {
  forecasts <- rep(NA_real_, length(ages))
  rows <- tail(which(!is.na(runs)), 30)
  years <- c(rows, length(runs))
  runs <- runs[rows] + 1e-4 * mean(runs[rows])
  w <- prop.table(0.93^(max(rows) - rows))
  shares <- colSums(w * fish[rows, , drop = FALSE] / runs)
  kept <- head(order(-round(shares, 9)), 7)
  kept <- kept[which(shares[kept] > 0.002)]
  if (length(kept) == 0) {
    return(forecasts)
  }
  n <- length(rows)
  typical <- exp(sum(w * log(runs)))
  shares <- shares[kept]
  offsets <- 0.15 * shares + 0.001
  padded <- t(fish[rows, kept, drop = FALSE]) / typical + offsets
  logs <- log(padded / (shares + offsets))
  spreads <- sqrt((n * drop((logs - drop(logs %*% w))^2 %*% w) + 1.5) / (n + 3))
  spreads <- sqrt(spreads * weighted.mean(spreads, shares))
  cells <- expand.grid(age = kept, year = years)
  apart <- function(x) abs(outer(x, x, "-"))
  broods <- apart(cells$year - ages[cells$age])
  smolts <- apart(cells$year - ages[cells$age] + smolt_ages[cells$age])
  period <- max(ages[kept[1]], 1)
  cycle <- (broods %% period == 0) * exp(-broods / period / 25)
  v <- as.list(sds^2)
  k <- v$level * exp(-smolts / 9) * (1 + smolts / 9) + v$smolt_year * exp(-smolts / 0.7) +
    v$cohort * exp(-broods) * (apart(smolt_ages[cells$age]) == 0) +
    v$return_year * exp(-apart(cells$year) / 1.5) +
    (apart(cells$age) == 0) * (30 + v$age * exp(-smolts / 12) + v$cycle * cycle)
  past <- seq_along(logs)
  noise <- diag(v$noise * (1 + 0.015 / c(padded)))
  centres <- spreads * drop(k[-past, past] %*% solve(k[past, past] + noise, c(logs / spreads)))
  centres <- centres + 0.25 * (1 - sum(shares^2)) * pmin(spreads^2, 2)
  replace(forecasts, kept, typical * (exp(centres) * (shares + offsets) - offsets))
}

# The members of auto that forecast only the total. `covariates` says which of them to log.
total_members <- function(rows, runs, offset, covariates, smolts, has_ages) {
  known <- which(!is.na(runs + rowSums(rows[names(covariates)])))
  x <- as.matrix(rows[c(known, nrow(rows)), names(covariates), drop = FALSE]) + 0
  x[, covariates] <- log(x[, covariates])
  young <- names(covariates) %in% smolts
  memories <- c(TRUE, FALSE)[c(ncol(x) > 0 || !has_ages, ncol(x) > 0)]
  centres <- vapply(memories, function(memory) {
    averaged_models(
      log(runs[known] + offset), c(known, nrow(rows)), x[, !young, drop = FALSE],
      x[, young, drop = FALSE], memory
    )
  }, 0)
  pmin(pmax(exp(centres) - offset, 0), 1.5 * max(runs[known]))
}

# The default model: each member's forecast of each age, with the run's weights.
auto <- function(rows, target, members, weights, cohorts = NULL, ages = NULL, smolt_ages,
                 spawners = NULL, covariates = NULL, smolts = NULL, by_cohort = NULL) {
  runs <- rows[[target]]
  known <- which(!is.na(runs))
  fish <- as.matrix(rows[if (is.null(ages)) target else names(ages)])
  fish[is.na(fish)] <- 0
  fish[-known, ] <- NA
  floor <- 1e-4 * mean(runs[known])
  typical <- exp(weighted.mean(log(runs[known] + floor), 0.9^(nrow(rows) - known)))
  offset <- 0.04 * typical
  shares <- colMeans(fish[known, , drop = FALSE] / (runs[known] + floor))
  parents <- if (!is.null(spawners)) rows[[spawners]]
  if (sum(parents, na.rm = TRUE) == 0) parents <- runs
  padded <- sweep(fish, 2, typical * pmax(0.1 * shares, 1e-4), "+")
  pooled <- function(which, years) {
    lagged(log(rowSums(padded[, which, drop = FALSE])), years) * if (any(which)) 1 else NA
  }
  forecasts <- vapply(seq_len(ncol(fish)), function(a) {
    own <- log(fish[, a] + offset)
    logs <- setNames(lapply(1:5, lagged, x = own), paste("lag", 1:5))
    if (!is.null(ages)) {
      same <- smolt_ages == smolt_ages[a]
      logs <- c(logs, list(
        sibling = pooled(same & ages == ages[a] - 1, 1),
        `second sibling` = pooled(same & ages == ages[a] - 2, 2),
        `same smolt year` = pooled(!same & ages - smolt_ages == ages[a] - smolt_ages[a] - 1, 1),
        parents = lagged(log(parents + 0.01 * mean(parents, na.rm = TRUE)), ages[a]),
        cycle = lagged(own, ages[a])
      ))
    }
    for (name in rownames(by_cohort)) {
      values <- if (nzchar(by_cohort[name, a])) rows[[by_cohort[name, a]]] else NA * own
      logs[[paste("covariate", name)]] <- if (name %in% smolts) log(values) else values
    }
    vapply(members, function(member) {
      x <- do.call(cbind, logs[names(member$slopes)])
      if (is.null(x)) x <- cbind(NA * own)
      if (member$root) {
        y <- sqrt(fish[, a])
        x <- sweep(exp(x / 2), 2, mean(y[known]) / colMeans(exp(x / 2), na.rm = TRUE), "*")
        point <- max(discounted_fit(y, x, member)[1], 0)^2
      } else {
        fit <- discounted_fit(own, x, member)
        point <- exp(fit[1] + 0.6 * (1 - sum(shares^2)) * min(fit[2], 1) / 2) - offset
      }
      min(max(point, 0), 1.5 * max(fish[known, a]))
    }, 0)
  }, numeric(length(members)))
  for (sds in cohorts) {
    made <- cohort_process(fish, runs, ages, smolt_ages, sds)
    made <- ifelse(is.na(made), forecasts[1, ], made)
    forecasts <- rbind(forecasts, pmin(pmax(made, 0), 1.5 * apply(fish, 2, max, na.rm = TRUE)))
  }
  forecasts <- rbind(forecasts, fish[max(known), ])
  totals <- total_members(rows, runs, offset, covariates, smolts, has_ages = !is.null(ages))
  split <- colMeans(forecasts) + 1e-300
  counted <- colSums(weights) > 0
  sum(weights * rbind(forecasts, outer(totals, split / sum(split[counted]))))
}
