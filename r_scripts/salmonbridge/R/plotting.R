# Past runs, hindcasts and the forecast, in base graphics.

most_panels <- 9L
colours <- c(run = "grey20", hindcast = "#0072B2", forecast = "#D55E00", goal = "#009E73")

plot.salmon_run <- function(x, y = NULL, ..., stock = y, model = NULL) {
  known <- unique(x$forecast$stock)
  require_among(stock, known, "stock")
  require_among(model, unique(x$forecast$model), "model")
  if (length(model) > 1L) refuse("`model` names ", length(model), " models.\nName one.")
  if (is.null(stock) && length(known) > most_panels) {
    message("The first ", most_panels, " of ", length(known), " stocks. Name others with `stock`.")
  }
  stocks <- stock %||% utils::head(known, most_panels)
  if (length(stocks) > 1L) {
    old <- graphics::par(mfrow = grDevices::n2mfrow(length(stocks)), mar = c(4, 4.5, 2.5, 1))
    on.exit(graphics::par(old))
  }
  drawn <- lapply(stocks, function(one) plot_stock(x, one, model, one == stocks[1L], ...))
  invisible(do.call(rbind, drawn))
}

require_among <- function(given, known, name) {
  unknown <- setdiff(given, known)
  if (length(unknown) > 0L) {
    refuse("The run has no ", name, " ", unknown[1L], ".\nIt has ", toString(known, 300L), ".")
  }
}

# The hindcasts and the forecast of a model, or else of whichever was put forward.
shown_forecasts <- function(run, stock, model) {
  if (is.null(model)) {
    row <- rows_of(run, "forecast", stock = stock, selected = TRUE)
    past <- past_forecasts(run, row[1L, ])
  } else {
    row <- rows_of(run, "forecast", stock = stock, model = model, status = "ok")
    past <- rows_of(run, "validation",
      stock = stock, model = model, scheme = "hindcast", status = "ok"
    )
  }
  columns <- c("stock", "year", "model", "point", "lower", "upper")
  shown <- rbind(if (nrow(past) > 0L) past[columns], row[columns])
  shown$kind <- rep(c("hindcast", "forecast"), c(nrow(past), nrow(row)))
  shown
}

plot_stock <- function(run, stock, model, has_legend, ...) {
  history <- rows_of(run, "history", stock = stock)
  shown <- shown_forecasts(run, stock, model)
  advice <- rows_of(run, "harvest", stock = stock)
  goal <- stats::na.omit(unique(c(advice$goal_lower, advice$goal_upper, numeric())))
  record <- attr(run, "record")

  # One wild hindcast's interval is cut at the top, or it would flatten all the rest.
  heights <- c(history$observed, shown$point, shown$upper[shown$kind == "forecast"], goal)
  top <- max(heights[is.finite(heights)])
  top <- min(max(shown$upper, top, na.rm = TRUE), 1.5 * top)
  size <- findInterval(top, c(0, 1e3, 1e6))
  scale <- c(1, 1e3, 1e6)[size]
  units <- paste0(record$units, c("", ", in thousands", ", in millions")[size])
  frame <- list(
    x = range(history$year, shown$year), y = c(0, top * if (has_legend) 1.25 else 1) / scale,
    type = "n", las = 1L, bty = "l",
    main = paste(c(stock[is_named(stock)], model), collapse = ": "),
    xlab = switch(record$cohort %||% "",
      brood = "Brood year",
      entry = "Year of ocean entry",
      "Year"
    ),
    ylab = paste0("Run (", units, ")")
  )
  do.call(graphics::plot, utils::modifyList(frame, list(...)))

  graphics::abline(h = goal / scale, col = colours[["goal"]], lty = 2L)
  is_forecast <- shown$kind == "forecast"
  graphics::segments(shown$year, shown$lower / scale, shown$year, pmin(shown$upper, top) / scale,
    col = grDevices::adjustcolor(colours[shown$kind], 0.45), lwd = 4, lend = "butt"
  )
  graphics::lines(history$year, history$observed / scale,
    type = "o", pch = 20L, col = colours[["run"]]
  )
  graphics::points(shown$year, shown$point / scale,
    col = colours[shown$kind], pch = ifelse(is_forecast, 19L, 1L), cex = ifelse(is_forecast, 1.4, 1)
  )
  if (has_legend) {
    labels <- c("Run", "Hindcast", paste("Forecast, with", interval_name(run)), "Escapement goal")
    used <- c(TRUE, any(!is_forecast), any(is_forecast), length(goal) > 0L)
    graphics::legend("topleft", labels[used],
      col = colours[used], pch = c(20L, 1L, 19L, NA)[used], lty = c(1L, NA, NA, 2L)[used],
      bty = "n", inset = c(0.01, 0), ncol = 2L, cex = 0.85
    )
  }
  shown
}
