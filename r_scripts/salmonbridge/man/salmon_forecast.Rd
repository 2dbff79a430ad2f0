\name{salmon_forecast}
\alias{salmon_forecast}
\title{Test Models, and Forecast the Next Run}
\description{
Hindcasts each model, ranks them, and forecasts the next run with an interval. Long work shows its
progress, and Escape stops it. In a terminal, use Ctrl-C.
}
\usage{
salmon_forecast(data, time = NULL, target = NULL, models = NULL, ..., out = NULL)
}
\arguments{
\item{data}{A data frame, the path of a table or of a study file, the name of a bundled study such
  as \code{"queets"}, or what \code{\link{salmon_adopt}} returned. To use this year's predictors,
  end the table with a row that has them and whose run is \code{NA}.}
\item{time, target}{The names of the columns of years and of runs. By default they are worked out
  from the table.}
\item{models}{A model, or a list of them, which may have names. By default, \code{"auto"}.}
\item{...}{Any of the \link[=salmon_options]{options}, such as \code{year}, \code{goal},
  \code{covariates}, \code{hindcast_from} or \code{name}.}
\item{out}{A folder in which to keep the run and its report. Without one, the run lasts as long as
  this R does.}
}
\section{Models}{
\describe{
\item{A name}{\code{"auto"}, \code{"ricker"}, \code{"sibling"}, \code{"mean(4)"} and the others in
  the manual.}
\item{A formula}{\code{log(adults) ~ smolts + s(sst, k = 4)}. It sees only the table's columns.}
\item{A list of options}{\code{list(formula = adults ~ s(sst), family = mgcv::nb(), method =
  "REML")}.}
\item{A fit}{A \code{gam}, \code{bam}, \code{gamm}, \code{glm} or \code{lm}, which is refitted for
  each past year. \code{list(fit = my_fit, refit = FALSE)} uses it as it is. Wrap any other kind,
  such as an \code{arima}, in a function.}
\item{A function}{\code{function(train, new)} is given the earlier years' rows and the row to
  forecast. It returns a number, one row with \code{point}, \code{lower} and \code{upper}, or a fit.
  To give it options, write \code{list(fun = my_function, response = "log(adults)")}.}
}
A function runs in another R. The variables, functions and attached packages that it names go with
it, as they are at the time of the call, and are kept with the run. A name that it builds, as in
\code{get(paste0("k", i))}, is not seen. If one of its variables holds the runs of later years, you
are warned, since its hindcasts may then have seen their answers.
}
\value{A \link[=salmon_run]{run}, which is a list of data frames.}
\seealso{\code{\link{salmon_inspect}}, \code{\link{salmon_report}}, \link{salmon_conditions}}
\examples{
creek <- read.csv(system.file("extdata", "creek.csv", package = "salmonbridge"))

years <- 5
recent_survival <- function(train, new) {
  recent <- tail(train, years)
  new$smolts * mean(recent$adults / recent$smolts)
}
models <- list(line = log(adults) ~ log(smolts) + sst, survival = recent_survival)

if (salmon_available()) {
  run <- salmon_forecast(creek, "year", "adults", models,
    name = "Example Creek", goal = 900, hindcast_from = 2020, schemes = "hindcast"
  )
  print(run)
  plot(run)
}
}
