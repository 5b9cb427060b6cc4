# How fits.rds was made. Never run it again: the file stands for what users saved in format 2.
library(curefit)

set.seed(2)
data <- transform(breast[sample(686, 200), ], year = 1984 + runif(200, 0, 5), age = 41:80)
table <- data.frame(age = c("<60", "60-79", "80+"), mx = c(0.002, 0.01, 0.05))
by_group <- Surv(recyrs, censrec) ~ group
fits <- suppressWarnings(list(
  ordinary = cure_fit(by_group, data, "none", "spline-normal"),
  far = cure_fit(Surv(recyrs, censrec) ~ year | group, data, "com-poisson"),
  grouped = cure_fit(Surv(ceiling(recyrs), censrec) ~ group, data, dist = "cox"),
  relative = cure_fit(by_group, data, dist = "lognormal", ratetable = table, smr = 1.2)
))
newdata <- data[1:3, ]
boot <- suppressWarnings(cure_boot(fits$grouped, 20, seed = 1))
saveRDS(compress = "xz", file = "fits.rds", list(
  fits = fits, boot = boot, newdata = newdata,
  predictions = lapply(fits, predict, newdata, "survival", c(1, 4), interval = "wald"),
  life_years = predict(fits$relative, newdata, "all_cause_rmst", 30, interval = "wald"),
  from_boot = predict(boot, newdata, "survival", 3)
))
