\name{salmonbridge-package}
\alias{salmonbridge-package}
\alias{salmonbridge}
\docType{package}
\title{Forecast Salmon Runs, and Test the Forecasts on Past Years}
\description{
Give \code{\link{salmon_forecast}} a table of past runs. It tests each model by forecasting past
years from earlier ones alone, and forecasts the next run with an interval.

The work is done by the command \command{salmon-bridge}, which \code{\link{salmon_setup}} installs.
GAMs are fitted by this same R's \pkg{mgcv}, so their numbers are the ones that you would get.
}
\details{
\tabular{ll}{
\code{\link{salmon_inspect}} \tab See how a table is read \cr
\code{\link{salmon_forecast}} \tab Forecast before the season \cr
\code{\link{salmon_inseason}} \tab Forecast from the counts so far \cr
\code{\link{salmon_search}} \tab Search sets of predictors \cr
\code{\link{salmon_adopt}} \tab Hindcast your own script as it is \cr
\code{\link{salmon_report}} \tab Write the memo, as a page or for Word \cr
\code{\link{salmon_issue}} \tab Mark a run as issued, so that next year's answers for it \cr
\code{\link{salmon_read_run}} \tab Read a saved run \cr
\code{\link{salmon_app}} \tab Do all this in a browser
}
}
\seealso{
\link{salmon_options}, \link{salmon_run}, \link{salmon_conditions} and
\code{vignette("salmonbridge")}.
}
\keyword{package}
