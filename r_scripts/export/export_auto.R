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
averaged_models <- function(y, years, x, smolts, memory = TRUE, level_variances = c(0.25, 1, 3),
                            level_years = 8, ageing = 1, most_covariates = 1) {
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
  errors <- 0.4 * (apart == 0) + 0.6 * 0.5^apart + diag(ageing^apart[n + 1, ] - 1)
  if (!memory) errors <- diag(n + 1)
  grid <- expand.grid(
    level = if (memory) level_variances else 0, period = if (memory) 1:5 else 1, shared = 1:3
  )
  # A column for each row of the grid: the log of its evidence, and its forecast.
  fit_set <- function(set, prior) {
    mapply(function(level, period, shared) {
      cycle <- (period > 1) * (apart %% period == 0) * exp(-apart / period / 12)
      k <- 1e3 + errors + level * exp(-apart / level_years) + 2 * cycle + 0.3 * tcrossprod(smolts) +
        c(0, 1, 4)[shared] * together + 2 * tcrossprod(z[, set, drop = FALSE])
      solved <- solve(k[past, past], y)
      prior <- prior * c(0.5, 0.175, 0.05, 0.175, 0.1)[period] * c(0.8, 0.1, 0.1)[shared]
      fit <- determinant(k[past, past])$modulus + (n - 1) * log(max(sum(y * solved), 1e-300))
      c(log(prior) - fit / 2, sum(k[n + 1, past] * solved))
    }, grid$level, grid$period, grid$shared)
  }
  chosen <- integer()
  fits <- fit_set(chosen, 0.3)
  prior <- 0.7
  for (size in seq_len(min(most_covariates, ncol(x)))) {
    free <- setdiff(seq_len(ncol(x)), chosen)
    priors <- prior * size * prop.table(shares[free])
    larger <- Map(function(one, prior) fit_set(c(chosen, one), prior), free, priors)
    fits <- do.call(cbind, c(list(fits), larger))
    top <- max(vapply(larger, function(fit) max(fit[1, ]), 0))
    best <- which.max(vapply(larger, function(fit) sum(exp(fit[1, ] - top)), 0))
    chosen <- c(chosen, free[best])
    prior <- priors[best]
  }
  offset[n + 1] + weighted.mean(fits[2, ], exp(fits[1, ] - max(fits[1, ])))
}

# auto's member for a falling stock: a sibling regression whose intercept wanders and slides.
following_the_fall <- function(y, x) {
  y <- tail(y, 31)
  x <- tail(x, 31)
  n <- length(y)
  if (is.na(x[n]) || sum(!is.na(x + y)) < 3) x <- numeric(n)
  seen <- which(!is.na(x + y))
  years <- length(seen) - 1
  move <- rbind(c(1, 1), c(0, 0.9))
  grid <- expand.grid(slope = 0:4 / 4, level = c(0.03, 0.2, 1), trend = c(0.01, 0.05))
  fits <- mapply(function(slope, level, trend) {
    state <- c(0, 0)
    p <- diag(c(1e6, trend / (1 - 0.9^2)))
    squares <- volume <- 0
    for (i in seq_len(n)) {
      state <- drop(move %*% state)
      p <- move %*% p %*% t(move) + diag(c(level, trend))
      spread <- p[1, 1] + 1
      if (!i %in% seen) next
      miss <- y[i] - slope * x[i] - state[1]
      squares <- squares + (i > seen[1]) * miss^2 / spread
      volume <- volume + (i > seen[1]) * log(spread)
      state <- state + p[, 1] * miss / spread
      p <- p - tcrossprod(p[, 1]) / spread
    }
    evidence <- -(volume + years * log(squares + 1e-12)) / 2
    c(evidence, state[1] + slope * x[n], squares * spread / max(years, 1))
  }, grid$slope, grid$level, grid$trend)
  drop(fits[2:3, ] %*% prop.table(exp(fits[1, ] - max(fits[1, ]))))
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
total_members <- function(rows, runs, offset, covariates, smolts, has_ages, averaging) {
  total <- function(covariates, offset_share = 1, ...) {
    offset <- offset * offset_share
    known <- which(!is.na(runs + rowSums(rows[names(covariates)])))
    x <- as.matrix(rows[c(known, nrow(rows)), names(covariates), drop = FALSE]) + 0
    x[, covariates] <- log(x[, covariates])
    young <- names(covariates) %in% smolts
    centre <- averaged_models(
      log(runs[known] + offset), c(known, nrow(rows)), x[, !young, drop = FALSE],
      x[, young, drop = FALSE], ...
    )
    min(max(exp(centre) - offset, 0), 1.5 * max(runs[known]))
  }
  totals <- numeric()
  for (memory in if (length(covariates) > 0) c(TRUE, FALSE)) {
    totals <- c(totals, do.call(total, c(list(covariates, memory = memory), averaging)))
  }
  has_gaps <- anyNA(rows[!is.na(runs), names(covariates)])
  if (!has_ages && (length(covariates) == 0 || has_gaps)) totals <- c(totals, total(NULL))
  totals
}

# One regression's forecast of one age's `fish`, from the logs of its predictors.
regression_member <- function(member, logs, fish, offset, to_fish) {
  x <- do.call(cbind, logs[names(member$slopes)])
  if (is.null(x)) x <- cbind(NA * fish)
  if (member$root) {
    y <- sqrt(fish)
    x <- sweep(exp(x / 2), 2, mean(y, na.rm = TRUE) / colMeans(exp(x / 2), na.rm = TRUE), "*")
    point <- max(discounted_fit(y, x, member)[1], 0)^2
  } else {
    point <- to_fish(discounted_fit(log(fish + offset), x, member), offset)
  }
  min(max(point, 0), 1.5 * max(fish, na.rm = TRUE))
}

# The default model: each member's forecast of each age, with the run's weights.
auto <- function(rows, target, members, weights, cohorts = NULL, ages = NULL, smolt_ages,
                 spawners = NULL, covariates = NULL, smolts = NULL, by_cohort = NULL,
                 falling = FALSE, averaging = NULL) {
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
  to_fish <- function(fit, offset) {
    exp(fit[1] + 0.6 * (1 - sum(shares^2)) * min(fit[2], 1) / 2) - offset
  }
  within_reason <- function(made) pmin(pmax(made, 0), 1.5 * apply(fish, 2, max, na.rm = TRUE))
  sibling <- function(a) pooled(smolt_ages == smolt_ages[a] & ages == ages[a] - 1, 1)
  forecasts <- vapply(seq_len(ncol(fish)), function(a) {
    own <- log(fish[, a] + offset)
    logs <- setNames(lapply(1:5, lagged, x = own), paste("lag", 1:5))
    if (!is.null(ages)) {
      same <- smolt_ages == smolt_ages[a]
      logs <- c(logs, list(
        sibling = sibling(a),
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
    vapply(members, function(one) regression_member(one, logs, fish[, a], offset, to_fish), 0)
  }, numeric(length(members)))
  for (sds in cohorts) {
    made <- cohort_process(fish, runs, ages, smolt_ages, sds)
    made <- ifelse(is.na(made), forecasts[1, ], made)
    forecasts <- rbind(forecasts, within_reason(made))
  }
  if (falling) {
    made <- vapply(seq_len(ncol(fish)), function(a) {
      x <- if (is.null(ages)) NA * runs else sibling(a)
      to_fish(following_the_fall(log(fish[, a] + offset / 4), x), offset / 4)
    }, 0)
    forecasts <- rbind(forecasts, within_reason(made))
  }
  forecasts <- rbind(forecasts, fish[max(known), ])
  totals <- total_members(rows, runs, offset, covariates, smolts, !is.null(ages), averaging)
  split <- colMeans(forecasts) + 1e-300
  counted <- colSums(weights) > 0
  sum(weights * rbind(forecasts, outer(totals, split / sum(split[counted]))))
}
