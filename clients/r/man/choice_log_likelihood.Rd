\name{choice_log_likelihood}
\alias{choice_log_likelihood}
\alias{choice_probabilities}
\title{Probit Probabilities and Log-Likelihoods}
\description{Evaluates a multinomial probit at given utilities and a given error covariance.}
\usage{
choice_probabilities(utilities, covariance, ..., available = NULL,
                     url = probity_url())

choice_log_likelihood(utilities, covariance, chosen, ..., available = NULL,
                      weights = NULL, url = probity_url())
}
\arguments{
\item{utilities}{An n by K matrix or data frame. A vector is one case.}
\item{covariance}{A K by K matrix, or an n by K by K array.}
\item{chosen}{The n chosen columns: as numbers from 1, or as column names. If the columns have no
  names, a factor with K levels serves.}
\item{\dots}{Other fields of the request, as \file{docs/choice.md} names them, such as
  \code{method = "ghk"} or \code{gradient = TRUE}.}
\item{available}{An n by K logical matrix.}
\item{weights}{A weight for each case.}
\item{url}{The server's address.}
}
\value{
A list of the reply's fields: \code{probabilities} and \code{logProbabilities}, or
\code{logLikelihood} and \code{contributions}; \code{gradient}, a list of \code{utilities} and
\code{covariance}; and \code{method}, \code{errorEstimate} and \code{warnings}.
}
\seealso{\code{\link{choice_objective}}, \code{\link{probity_error}}}
\examples{
\dontrun{
choice_probabilities(c(bus = 0.5, car = 0, rail = -0.3), diag(3))$probabilities
}
}
