\name{choice_predict}
\alias{choice_predict}
\alias{predict.probity_fit}
\title{Predict From a Fit}
\description{Probabilities, shares, scenarios, marginal effects, elasticities and willingness to pay.}
\usage{
choice_predict(fit, newdata = NULL, ..., url = probity_url())

\method{predict}{probity_fit}(object, newdata = NULL, ...)
}
\arguments{
\item{fit, object}{What \code{\link{choice_fit}} returned.}
\item{newdata}{A data frame. By default the fit's, with its \code{filter} and \code{dropMissing}.}
\item{\dots}{Other fields of the request, as \file{docs/prediction.md} names them, such as
  \code{effects = "time"}, \code{price = "cost"} or \code{scenarios = list(list(remove = "rail"))}.}
\item{url}{The server's address. A fit does not remember its server.}
}
\value{
\code{predict} gives a matrix of probabilities, cases by alternatives. \code{choice_predict} gives a
list of the reply's fields, with its tables as data frames and \code{scenarios} by name.
}
\examples{
\dontrun{
fit <- choice_fit(mode ~ cost + time, read.csv("docs/examples/commute.csv"))
choice_predict(fit, price = "cost")$willingnessToPay
}
}
