# How replicates.rds was made, with commit 9d77b0e. Never run it again.
library(curefit)

fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast[seq(1, 686, 3), ])
made <- suppressWarnings(list(
  case = cure_boot(fit, 20, seed = 1),
  cox = cure_boot(update(fit, dist = "cox"), 20, "parametric", seed = 1),
  study = cure_study(fit, nsim = 10, seed = 1), test = cure_gof(fit, 19, seed = 1)
))
made$predictions <- lapply(made[1:2], predict, breast[1, ], "survival", 3)
made$summary <- summary(made$study)
saveRDS(made, "replicates.rds", compress = "xz")
