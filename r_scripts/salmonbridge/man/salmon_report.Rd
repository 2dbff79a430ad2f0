\name{salmon_report}
\alias{salmon_report}
\alias{salmon_issue}
\title{Write a Run's Memo, and Mark It as Issued}
\description{
\code{salmon_report} draws the report from a stored run, and refits nothing.

\code{salmon_issue} marks a run as the forecast that went out. The next run that is saved to the
same folder moves this one to \file{issued/YEAR} there, and says how it did.
}
\usage{
salmon_report(run, out = NULL, ..., open = interactive())

salmon_issue(run)
}
\arguments{
\item{run}{A \link[=salmon_run]{run}, or its folder. To be issued, it must have been made with
  \code{out}.}
\item{out}{Another folder, to hold the run and its report. By default, the run's own.}
\item{...}{\code{docx = TRUE} for Word, \code{docx_template} for a Word file whose styles it takes,
  \code{xlsx = TRUE} for the tables as a workbook, and \code{figures = "png"} or \code{"svg"}.}
\item{open}{Whether to show the report in your browser.}
}
\value{
\code{salmon_report} gives the paths of the documents, named \code{html}, \code{docx} and
\code{xlsx}. \code{salmon_issue} gives the run, invisibly.
}
\examples{
\donttest{
if (salmon_available()) {
  file <- system.file("extdata", "creek.csv", package = "salmonbridge")
  run <- salmon_forecast(file, goal = 900, report = list(author = "Stock assessment"),
    out = file.path(tempdir(), "creek")
  )
  salmon_report(run, docx = TRUE, open = FALSE)
  salmon_issue(run)
}
}
}
