\name{salmon_run}
\alias{salmon_run}
\alias{salmon_read_run}
\alias{print.salmon_run}
\alias{summary.salmon_run}
\alias{print.summary.salmon_run}
\alias{plot.salmon_run}
\alias{as.data.frame.salmon_run}
\title{A Run: Its Tables, Summary and Plot}
\description{
A run is a list of data frames. \code{salmon_read_run} reads one from its folder with every digit,
and needs no Python.

\code{print} gives the forecast on one screen. \code{summary} adds how the table was read, every
model and every note. \code{plot} draws the past runs, the hindcasts and the forecast.
}
\usage{
salmon_read_run(folder)

\method{print}{salmon_run}(x, ...)
\method{summary}{salmon_run}(object, ...)
\method{plot}{salmon_run}(x, y = NULL, ..., stock = y, model = NULL)
\method{as.data.frame}{salmon_run}(x, row.names = NULL, optional = FALSE, ...,
              table = "forecast")
}
\arguments{
\item{folder}{The folder that a forecast wrote.}
\item{x, object}{A run.}
\item{y, stock}{The stocks to draw. By default, the first nine.}
\item{model}{The model to draw. By default, the one that was put forward in each year.}
\item{table}{The name of one of the run's tables.}
\item{row.names, optional}{As for \code{\link{as.data.frame}}.}
\item{...}{For \code{plot}, arguments of \code{\link{plot.default}}, such as \code{main}.}
}
\section{Tables}{
\describe{
\item{\code{forecast}}{Each model's \code{point}, \code{lower} and \code{upper}. The one put forward
  is \code{selected}.}
\item{\code{validation}}{Each model's forecast of each past year, or why it has none.}
\item{\code{metrics}}{Each model's scores and rank.}
\item{\code{choices}}{The forecast that would have been put forward in each past year.}
\item{\code{harvest}}{With a \code{goal}, what is left to harvest and the chance of the goal.}
\item{\code{notes}}{What was left out, changed or doubtful.}
}
\code{names(run)} lists the rest. \code{attr(run, "record")} has the settings and versions that made
the run, and \code{attr(run, "folder")} says where it is.
}
\value{
\code{summary} gives a list of the \code{forecast} that is put forward, the \code{models} beside
their scores, and the \code{notes}. \code{plot} gives the forecasts that it drew, invisibly.
}
\examples{
if (salmon_available()) {
  folder <- tempfile()
  file <- system.file("extdata", "creek.csv", package = "salmonbridge")
  salmon_forecast(file, models = c("last_year", "mean(4)"), out = folder, report = FALSE)

  run <- salmon_read_run(folder)
  print(summary(run))
  plot(run, model = "mean(4)")
  head(as.data.frame(run, table = "validation"))
}
}
