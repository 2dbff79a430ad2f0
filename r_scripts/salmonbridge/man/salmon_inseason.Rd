\name{salmon_inseason}
\alias{salmon_inseason}
\title{Forecast a Run From the Counts So Far}
\description{
Updates the forecast during the season. Each model is tested on past seasons, as they stood on the
same day.
}
\usage{
salmon_inseason(data, date = NULL, count = NULL, through = NULL, models = NULL, ...,
                out = NULL)
}
\arguments{
\item{data}{Dated counts for this season and past ones, as a data frame or a path, or an in-season
  study.}
\item{date, count}{The names of the columns of dates and of counts. Several counts are added up. By
  default they are worked out from the table.}
\item{through}{The last day counted, such as \code{"07-05"} or a day of the year. By
  default, the table's last.}
\item{models, out}{As for \code{\link{salmon_forecast}}.}
\item{...}{Any of the \link[=salmon_options]{options}, such as \code{preseason}, \code{totals} or
  \code{goal}.}
}
\value{A \link[=salmon_run]{run}.}
\examples{
if (salmon_available()) {
  salmon_inseason("simulated-inseason", models = "timing", through = "07-01", every_day = FALSE)
}
}
