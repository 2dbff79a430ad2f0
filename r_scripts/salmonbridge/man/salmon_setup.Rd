\name{salmon_setup}
\alias{salmon_setup}
\alias{salmon_available}
\title{Install or Find the Command}
\description{
\code{salmon_setup} installs \command{salmon-bridge} into a folder of your own, with no
administrator. It needs Python 3.11 or later, and says how to get one if there is none. Run it again
to upgrade: the earlier installation stays until the new one has run.

\code{salmon_available} says whether a command can be found.
}
\usage{
salmon_setup(from = NULL, python = NULL, app = TRUE)

salmon_available()
}
\arguments{
\item{from}{The git URL of salmon-bridge, which may end in \code{@} and a tag or commit; a folder
  that holds a copy of it; or its wheel or zip file. If this package came from git by \pkg{remotes},
  the default is that same commit.}
\item{python}{The path of a Python. By default, the first that is found and is new enough.}
\item{app}{Whether to install what \code{\link{salmon_app}} needs.}
}
\details{
The command that is used is the first of these:
\enumerate{
\item \code{getOption("salmon_bridge.command")}.
\item The one that \code{salmon_setup} installed, or the one that installed this package with
  \command{salmon-bridge r-package}, whichever was later.
\item \command{salmon-bridge} on the \env{PATH}.
}
The folder is \code{tools::R_user_dir("salmonbridge", "data")}, or \file{~/.salmonbridge} before R
4.0. To uninstall the command, delete it.
}
\value{
\code{salmon_setup} gives the command and its first arguments, invisibly. \code{salmon_available}
gives \code{TRUE} or \code{FALSE}.
}
\examples{
salmon_available()
\dontrun{
salmon_setup("~/Downloads/salmon-bridge")
}
}
