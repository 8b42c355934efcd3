\name{choice_objective}
\alias{choice_objective}
\title{A Probit Likelihood of Your Own, Ready for optim}
\description{
Makes the negative log-likelihood of any parametrization, and its gradient. One request serves both
at a point.
}
\usage{choice_objective(model, chosen, ..., chain = NULL)}
\arguments{
\item{model}{A function from the parameters to a list of \code{utilities} and \code{covariance}.}
\item{chosen, \dots}{As for \code{\link{choice_log_likelihood}}.}
\item{chain}{A function of the parameters and the reply's \code{gradient}, which returns the
  log-likelihood's gradient in the parameters. By default \code{model} is differenced, at the cost
  of two calls of it for each parameter and no request.}
}
\details{
Each kind of warning is signalled once. If the server refuses a point after the first, as it does a
singular covariance, the value there is \code{Inf} and the warning is \code{refused_point}.
}
\value{
A list of functions of the parameters: \code{fn} and \code{gr} for \code{\link{optim}}, and
\code{reply} for the whole reply, with its \code{errorEstimate}.
}
\examples{
\dontrun{
model <- function(b) list(utilities = cbind(0, b * c(1, 2, -1)), covariance = diag(2))
objective <- choice_objective(model, chosen = c(2, 1, 1))
optim(0, objective$fn, objective$gr, method = "BFGS")
}
}
