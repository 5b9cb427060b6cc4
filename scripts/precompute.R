# Remakes the README's picture. Run it from the top of the checkout, with the package installed.

colon <- transform(subset(survival::colon, etype == 1), years = time / 365.25)
fit <- curefit::cure_fit(Surv(years, status) ~ rx, colon, family = "poisson", dist = "lognormal")
ggplot2::ggsave("man/figures/colon.png", plot(fit), width = 6.5, height = 3.8, dpi = 100)
