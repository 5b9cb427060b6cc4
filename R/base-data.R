#' Breast cancer recurrence, by prognostic group
#'
#' Recurrence-free survival of 686 women with node-positive breast cancer, from a trial of the
#' German Breast Cancer Study Group. It has the columns and the rows of `flexsurv::bc`, in another
#' order.
#'
#' @format A data frame with 686 rows.
#' \describe{
#'   \item{censrec}{1 for recurrence or death, 0 if censored.}
#'   \item{rectime}{Days of follow-up.}
#'   \item{group}{`Good`, `Medium` or `Poor`: thirds of Sauerbrei and Royston's prognostic index.}
#'   \item{recyrs}{`rectime / 365`.}
#' }
#' @source Made from [survival::gbsg]. The index is from Sauerbrei and Royston (1999), Journal of
#'   the Royal Statistical Society A 162, 71-94.
#' @examples
#' table(breast$group, breast$censrec)
"breast"
