\name{choice_fit}
\alias{choice_fit}
\title{Fit a Multinomial Probit}
\description{Fits a multinomial probit or logit by maximum likelihood, without simulation noise.}
\usage{choice_fit(formula, data, ..., progress = FALSE, url = probity_url())}
\arguments{
\item{formula}{A formula or its text: \code{choice ~ generic | case-specific | alternative-specific}.
  The server evaluates it, so it sees only the columns of \code{data}.}
\item{data}{A data frame, long or wide. Factors and text are categories, whose first level is
  the reference. Logicals and dates are numbers. List and matrix columns are left out.}
\item{\dots}{Other fields of the request, as \file{docs/estimation.md} names them, such as
  \code{case = "id"}, \code{dropMissing = TRUE} or \code{fixed = c(cost = -1)}.}
\item{progress}{\code{TRUE} for messages, or a function to call with each step's \code{stage},
  \code{done} and, where known, \code{total} and \code{logLikelihood}.}
\item{url}{The server's address.}
}
\value{
A \code{probity_fit}, on which \code{print}, \code{summary}, \code{coef}, \code{vcov},
\code{confint}, \code{logLik}, \code{AIC}, \code{BIC}, \code{nobs} and \code{predict} work. A
parameter with no standard error has \code{NA} in \code{vcov}, unless it is fixed.

It is a list of the reply's fields, with the coefficient table as \code{table} and \code{model} as
JSON text. It holds the data, and can be saved with \code{\link{saveRDS}}.
}
\seealso{\code{\link{choice_predict}}, \code{\link{probity_error}}}
\examples{
\dontrun{
commute <- read.csv("docs/examples/commute.csv")
summary(choice_fit(mode ~ cost + time | income, commute, base = "car"))
}
}
