# The coverage of 95% intervals in a COM-Poisson model whose phi is estimated, with 400 subjects and
# heavy censoring, in the designs of Barui (Weibull, proportional hazards) and of Balakrishnan and
# Feng (log-logistic, proportional odds).
source(system.file("studies", "common.R", package = "curefit"))

designs <- list(
  "Weibull PH, high cure" = list(
    x = 1:4, dist = "weibull", effect = "ph", cure = c(0.60, 0.25),
    censored = c(0.80, 0.64, 0.50, 0.38), coef = c(shape = 1.75, scale = 3.25, latency_x = 0.1)
  ),
  "Weibull PH, low cure" = list(
    x = 1:4, dist = "weibull", effect = "ph", cure = c(0.40, 0.20),
    censored = c(0.60, 0.49, 0.40, 0.33), coef = c(shape = 1.75, scale = 3.25, latency_x = 0.1)
  ),
  "log-logistic PO, low cure" = list(
    x = 0:3, dist = "loglogistic", effect = "po", cure = c(0.40, 0.20),
    censored = c(0.65, 0.49, 0.40, 0.35), coef = c(shape = 3.25, scale = 1.75, latency_x = -0.75)
  )
)
settings <- expand.grid(phi = c(0.5, 2), design = names(designs), stringsAsFactors = FALSE)

studies <- run_settings(settings, function(setting, seed) {
  design <- designs[[setting$design]]
  values <- c(incidence_from_cure(design$cure, design$x), design$coef, phi = setting$phi)
  model <- cure_model(~ x | x, "com-poisson", design$dist, design$effect, coef = values)
  group_study(model, design$x, c(95, 102, 97, 106), design$censored, seed, interval = "auto")
})

coverages <- function(study, is_cure) {
  table <- summary(study)
  table <- table[startsWith(table$term, "cure") == is_cure, ]
  labels <- if (is_cure) paste0("cure", 1:4) else table$term
  setNames(as.data.frame(t(three_places(table$coverage))), labels)
}
tables <- lapply(studies, function(study) {
  cbind(coverages(study, TRUE), coverages(study, FALSE), summary(study, "fits")["boundary"])
})
table <- stack_settings(settings[2:1], tables)
names(table) <- c("design", "true phi", names(tables[[1]]))
print_table(table)
print_totals(studies)
