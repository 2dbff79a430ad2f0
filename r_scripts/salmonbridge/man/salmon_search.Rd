\name{salmon_search}
\alias{salmon_search}
\title{Search All Sets of Predictors for the Best GAMs}
\description{
Ranks every GAM of \code{size} predictors by GCV. The best of many models looks better than it is,
so give \code{hindcast_from} to repeat the search before each past year and score that.
}
\usage{
salmon_search(data, time, response, ..., r = NULL, out = NULL)
}
\arguments{
\item{data}{A data frame or a path. The candidates are its columns that are known before the run.}
\item{time}{The name of the column of years.}
\item{response}{The models' left side, as in \code{"log(adults)"} or \code{~ log(adults)}.}
\item{...}{Any of the \link[=salmon_options]{options}, and these:
  \describe{
  \item{\code{size}}{The terms in each model, counting those of \code{always}. By default, 3.}
  \item{\code{always}}{Terms that every model has.}
  \item{\code{candidates}}{The columns to choose from.}
  \item{\code{k}}{Each smooth's basis size. By default, 3.}
  \item{\code{max_correlation}}{Skip models with a pair this correlated.}
  \item{\code{one_season}}{Take at most one season of each index.}
  \item{\code{top}}{How many models to list. By default, 50.}
  \item{\code{exact}}{Score every model with \pkg{mgcv}, and not only the leaders.}
  \item{\code{family}}{As for \code{mgcv::gam}.}
  \item{\code{gaps}}{For candidates with gaps: \code{"shared"}, \code{"drop"} or \code{"own"}.}
  \item{\code{average}}{How many of the best models make the forecast. By default, 1.}
  \item{\code{screen}}{Also test each candidate's correlation.}
  }}
\item{r}{The version of R to fit with, such as \code{"3.6"}. By default, this one.}
\item{out}{As for \code{\link{salmon_forecast}}.}
}
\value{A \link[=salmon_run]{run}, whose table \code{search} lists the leaders.}
\examples{
creek <- read.csv(system.file("extdata", "creek.csv", package = "salmonbridge"))
if (salmon_available() && requireNamespace("mgcv", quietly = TRUE)) {
  salmon_search(creek, "year", "log(adults)", size = 2)$search
}
}
