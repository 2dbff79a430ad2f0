\name{salmon_app}
\alias{salmon_app}
\title{Open the App}
\description{
Opens the app in your browser. It can be reached from this computer alone. R is busy until you stop
the app with Escape, or with Ctrl-C in a terminal.
}
\usage{
salmon_app(port = NULL, browser = TRUE)
}
\arguments{
\item{port}{By default, any that is free.}
\item{browser}{Whether to open the browser. The address is shown either way.}
}
\value{\code{NULL}, invisibly.}
\examples{
if (interactive() && salmon_available()) salmon_app()
}
