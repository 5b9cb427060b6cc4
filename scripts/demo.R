library(curefit)
colon <- transform(subset(survival::colon, etype == 1), years = time / 365.25)

cat("Recurrence of colon cancer, in a trial with three arms\n\n")
mixture <- cure_fit(Surv(years, status) ~ rx, colon, dist = "lognormal")
print(summary(mixture))

cat("\n", strrep("-", 80), "\n", sep = "")
cat("The COM-Poisson family, which includes that mixture model as a special case\n\n")
print(update(mixture, family = "com-poisson"))

ggplot2::ggsave("colon.png", plot(mixture), width = 7, height = 4.5, dpi = 110)
cat("\nSaved colon.png\n")
