# Made the checkpoint in this folder with commit 9d77b0e, whose replicates of a fit had one
# censoring curve for both arms. `loglik.rds` has that version's result. From the package's root:
#   Rscript tests/testthat/checkpoint-1-censoring/make.R
# Never run it again.

fixture_study <- function(checkpoint) {
  data <- curefit::breast[seq(1, 686, 3), ]
  end <- ifelse(data$group == "Poor", 2, 7)
  data[c("time", "status")] <- list(pmin(data$recyrs, end), data$censrec * (data$recyrs <= end))
  fit <- curefit::cure_fit(survival::Surv(time, status) ~ 1 | group, data, "poisson")
  curefit::cure_study(fit, nsim = 6, seed = 1, checkpoint = checkpoint, threads = 2)
}

if (sys.nframe() == 0) {
  folder <- "tests/testthat/checkpoint-1-censoring"
  saveRDS(fixture_study(folder)$fits$true$loglik, file.path(folder, "loglik.rds"))
  unlink(list.files(folder, "^chunk-3-", full.names = TRUE))
}
