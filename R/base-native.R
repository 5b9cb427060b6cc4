# Calls a Rust entry point with named inputs. Rust returns failures as data, to be raised here.
# `labels` names the rows, for an error that cites some.
call_rust <- function(routine, input, labels = NULL) {
  if (shows_progress()) {
    local_progress("Computing")
    show_progress()
    input$progress <- show_progress
  }
  result <- routine(input)
  if (!is.null(result$interrupted)) {
    rlang::interrupt()
  }
  if (!is.null(result$raised)) stop(result$raised)
  error <- result$error
  if (!is.null(error)) {
    rows <- if (length(error$rows) > 0) c(" See ", in_rows(labels[error$rows] %||% error$rows), ".")
    abort(c(error$cause, rows), error$remedy)
  }
  result$value
}

# nolint start: object_usage_linter. The routines exist once the library is loaded.
rust_catalogue <- function(input) .Call(wrap__rust_catalogue, input)
rust_layout <- function(input) .Call(wrap__rust_layout, input)
rust_fit <- function(input) .Call(wrap__rust_fit, input)
rust_loglik <- function(input) .Call(wrap__rust_loglik, input)
rust_profile <- function(input) .Call(wrap__rust_profile, input)
rust_held_maximum <- function(input) .Call(wrap__rust_held_maximum, input)
rust_scores <- function(input) .Call(wrap__rust_scores, input)
rust_influence <- function(input) .Call(wrap__rust_influence, input)
rust_ph_test <- function(input) .Call(wrap__rust_ph_test, input)
rust_limits <- function(input) .Call(wrap__rust_limits, input)
rust_sample <- function(input) .Call(wrap__rust_sample, input)
rust_shares <- function(input) .Call(wrap__rust_shares, input)
rust_path <- function(input) .Call(wrap__rust_path, input)
rust_held_out <- function(input) .Call(wrap__rust_held_out, input)
rust_predict <- function(input) .Call(wrap__rust_predict, input)
rust_average <- function(input) .Call(wrap__rust_average, input)
rust_covariance <- function(input) .Call(wrap__rust_covariance, input)
rust_listing <- function(input) .Call(wrap__rust_listing, input)
rust_states <- function(input) .Call(wrap__rust_states, input)
rust_first_events <- function(input) .Call(wrap__rust_first_events, input)
rust_forecast <- function(input) .Call(wrap__rust_forecast, input)
rust_repeat <- function(input) .Call(wrap__rust_repeat, input)
rust_rescale <- function(input) .Call(wrap__rust_rescale, input)
rust_wald_coefficients <- function(input) .Call(wrap__rust_wald_coefficients, input)
rust_wald_means <- function(input) .Call(wrap__rust_wald_means, input)
rust_scales <- function(input) .Call(wrap__rust_scales, input)
rust_gradients <- function(input) .Call(wrap__rust_gradients, input)
rust_natural <- function(input) .Call(wrap__rust_natural, input)
rust_risk_sets <- function(input) .Call(wrap__rust_risk_sets, input)
rust_recording <- function(input) .Call(wrap__rust_recording, input)
rust_censoring_law <- function(input) .Call(wrap__rust_censoring_law, input)
rust_discrepancy <- function(input) .Call(wrap__rust_discrepancy, input)
rust_censoring_rates <- function(input) .Call(wrap__rust_censoring_rates, input)
rust_simulate <- function(input) .Call(wrap__rust_simulate, input)
rust_replicates <- function(input) .Call(wrap__rust_replicates, input)
rust_compois <- function(input) .Call(wrap__rust_compois, input)
rust_custom_values <- function(input) .Call(wrap__rust_custom_values, input)
rust_custom_moves <- function(input) .Call(wrap__rust_custom_moves, input)
# nolint end

default_threads <- function() {
  threads <- getOption("curefit.threads")
  if (is.null(threads)) 2 else check_count(threads, "options(curefit.threads)", most = 1024)
}
