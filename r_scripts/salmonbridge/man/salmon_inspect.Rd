\name{salmon_inspect}
\alias{salmon_inspect}
\alias{print.salmon_inspection}
\title{See How a Table Is Read}
\description{
Works out a table's shape, its columns' roles and its runs, as \code{\link{salmon_forecast}} would,
and fits nothing.
}
\usage{
salmon_inspect(data, time = NULL, target = NULL, models = NULL, ...)
}
\arguments{
\item{data, time, target, models, ...}{As for \code{\link{salmon_forecast}}.}
}
\value{
A list of data frames that prints as a short account: \code{stocks}, the \code{runs} as added up,
the usual \code{models} with what the table lacks for each, \code{columns}, \code{reading} and
\code{notes}. Its attribute \code{shape} names the kind of table.
}
\examples{
if (salmon_available()) {
  salmon_inspect(system.file("extdata", "creek.csv", package = "salmonbridge"))
}
}
