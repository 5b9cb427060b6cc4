# For roxygen: the lines of NAMESPACE that give each method of "cure_estimate" to the classes of
# objects that were saved without it.
classes <- c("cure_fit", "cure_model", "cure_bayes", "cure_boot", "cure_path", "cure_compare")
homes <- c(
  tidy = "generics::", augment = "generics::", autoplot = "ggplot2::",
  predictRisk = "riskRegression::", predictSurvProb = "pec::", predictEventProb = "pec::"
)

code <- unlist(lapply(list.files("R", full.names = TRUE), readLines))
defined <- sub(" <- .*", "", grep("^[A-Za-z][^ ]* <- ", code, value = TRUE))
generics <- sub("[.]cure_estimate$", "", grep("[.]cure_estimate$", defined, value = TRUE))
methods <- expand.grid(class = classes, generic = generics, stringsAsFactors = FALSE)
methods <- methods[!paste(methods$generic, methods$class, sep = ".") %in% defined, ]
home <- ifelse(methods$generic %in% names(homes), homes[methods$generic], "")
sprintf("S3method(%s%s,%s,%2$s.cure_estimate)", home, methods$generic, methods$class)
