\name{probity_url}
\alias{probity_url}
\alias{probity}
\alias{probity_error}
\alias{probity_warning}
\title{The Server, and Its Errors and Warnings}
\description{
Every function sends its work to a Probity server, which \command{deno task start} runs from the
Probity checkout. If it has API keys, put yours in the environment variable \env{PROBITY_KEY}.
}
\usage{probity_url()}
\value{The environment variable \env{PROBITY_URL}, or else the address of a local server.}
\section{Conditions}{
A refusal is an error of class \code{probity_error}, with the server's \code{code}, \code{detail}
and \code{status}. Its \code{code} is \code{"unreachable"} if no server answers.

Each of a reply's warnings is signalled as a \code{probity_warning} with a \code{code}, and is kept
in the result's data frame \code{warnings}.
}
\examples{probity_url()}
