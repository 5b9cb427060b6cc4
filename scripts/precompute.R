# Remakes the README's picture and the vignette on the E1690 trial, whose data can't ship. Run it
# from the top of the checkout, with the package installed.
# Usage: Rscript scripts/precompute.R [path of e1690.missing.dat]

colon <- transform(subset(survival::colon, etype == 1), years = time / 365.25)
fit <- curefit::cure_fit(Surv(years, status) ~ rx, colon, family = "poisson", dist = "lognormal")
ggplot2::ggsave("man/figures/colon.png", plot(fit), width = 6.5, height = 3.8, dpi = 100)

trial <- commandArgs(trailingOnly = TRUE)
if (length(trial) == 0) {
  message("Skipped the E1690 vignette. To remake it, give the path of e1690.missing.dat.")
  quit()
}

# The vignette's code reads the file from its working directory, which must not be the checkout.
vignettes <- normalizePath("vignettes")
stage <- tempfile()
dir.create(stage)
stopifnot(file.copy(trial, file.path(stage, "e1690.missing.dat")))
stopifnot(file.copy(file.path(vignettes, "e1690.Rmd.orig"), stage))
setwd(stage)
knitr::render_markdown()
invisible(knitr::knit("e1690.Rmd.orig", "e1690.Rmd", quiet = TRUE, envir = new.env()))
unlink(list.files(vignettes, "^e1690-.*[.]png$", full.names = TRUE))
stopifnot(file.copy(list.files(pattern = "[.](Rmd|png)$"), vignettes, overwrite = TRUE))
