\name{salmon_conditions}
\alias{salmon_conditions}
\title{Errors, Questions, Warnings and Progress}
\description{
Each is an R condition with a class of its own, for \code{\link{tryCatch}} and
\code{\link{withCallingHandlers}}.
}
\details{
Every error is a \code{salmon_error}. Its message names the place, the cause and the fix. Some have
a second class:
\describe{
\item{\code{salmon_question}}{The input can be read in more than one way. Each item of its
  \code{answers} has a \code{meaning}, and the \code{arguments} to add to your call.}
\item{\code{salmon_not_found}}{There is no command. See \code{\link{salmon_setup}}.}
\item{\code{salmon_no_python}}{\code{salmon_setup} found no Python that is new enough.}
\item{\code{salmon_failed_check}}{The run's own numbers contradict each other, so none is given.}
\item{\code{salmon_crash}}{The command ended without an answer.}
}
A run's notes are warnings of class \code{salmon_warning}. Progress comes as messages of class
\code{salmon_progress}, which \code{\link{suppressMessages}} hides.
}
\examples{
if (salmon_available()) {
  runs <- data.frame(year = 2001:2020, north = 101:120 * 7, south = 120:101 * 9)
  question <- tryCatch(salmon_inspect(runs), salmon_question = identity)
  message(conditionMessage(question))
  str(question$answers[[1]])
}
}
