# Fits a multinomial probit by maximum likelihood, using only Probity's value and gradient.
# Usage: Rscript travel_mode.R [URL] [TravelMode.csv]. Without a file, it uses the AER package's data.
args <- commandArgs(trailingOnly = TRUE)
server <- if (length(args) > 0) args[1] else "http://127.0.0.1:8000"
if (length(args) > 1) TravelMode <- read.csv(args[2]) else data("TravelMode", package = "AER")

# Four rows a traveller: air, train, bus, car. Air is the base.
others <- sapply(c("train", "bus", "car"), function(mode) TravelMode$mode == mode)
X <- cbind(gcost = TravelMode$gcost, wait = TravelMode$wait, others, others * TravelMode$income)
colnames(X)[6:8] <- paste0("income:", colnames(others))
chosen <- max.col(matrix(TravelMode$choice == "yes", ncol = 4, byrow = TRUE))
free <- which(lower.tri(diag(3), diag = TRUE))[-1]

evaluate <- function(theta) {
  # The Cholesky factor of the differenced covariance, whose first variance is fixed at 2.
  L <- diag(sqrt(2), 3)
  L[free] <- theta[9:13]
  body <- list(
    utilities = matrix(X %*% theta[1:8], ncol = 4, byrow = TRUE),
    covariance = tcrossprod(rbind(0, L)),
    chosen = chosen,
    indexBase = 1
  )
  # jsonlite rounds to four decimals unless told otherwise.
  json <- jsonlite::toJSON(body, digits = NA, auto_unbox = TRUE)
  url <- paste0(server, "/v1/choice/log-likelihood")
  response <- curl::curl_fetch_memory(url, curl::new_handle(postfields = json))
  reply <- jsonlite::fromJSON(rawToChar(response$content))
  if (response$status_code != 200) stop(reply$detail)
  G <- reply$gradient$covariance[-1, -1]
  gradient <- c(crossprod(X, c(t(reply$gradient$utilities))), (2 * G %*% L)[free])
  list(value = reply$logLikelihood, gradient = gradient)
}

start <- c(rep(0, 8), t(chol(diag(3) + 1))[free])
fit <- optim(
  start, function(theta) evaluate(theta)$value, function(theta) evaluate(theta)$gradient,
  method = "BFGS",
  control = list(fnscale = -210, parscale = c(1 / apply(X, 2, sd), rep(1, 5)), reltol = 1e-12, maxit = 500)
)
print(setNames(fit$par[1:8], colnames(X)), digits = 5)
cat(sprintf("Log-likelihood: %.4f\n", fit$value))
