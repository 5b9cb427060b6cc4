# A fit as step() and MASS::stepAIC() must see it to search part by part. They know one set of
# terms, so each part's are written apart, as `latency(x)` and `incidence(x)`.

# step() and stepAIC() take a formula to have one part, and read their `scope` with no method in
# between. So terms(), which they call first, must see that they called and rewrite that variable;
# a program that gives `scope = ~ . + x | .` would not work otherwise. The other methods need only
# find the mark that it leaves.
starts_stepping <- function(frame) {
  is_frame_of(frame, "stats", "step") || is_frame_of(frame, "MASS", "stepAIC")
}

is_stepping <- function(frame) !is.null(stepping_home(frame))

part_labels <- function(fit) lapply(fit$parts, written_labels)

side_labels <- function(side) written_labels(with_specials(side_terms(side)))

# They store the terms as the fit's formula, and read only their `factors`.
stepping_terms <- function(fit, frame) {
  is_first <- is.null(frame$.scope_home)
  if (is_first) frame$.scope_home <- globalenv()
  if (is_first && was_given("scope", frame)) {
    scope <- if (is.list(frame$scope)) frame$scope else list(upper = frame$scope)
    scope <- lapply(Filter(Negate(is.null), scope), as.formula, env = globalenv())
    frame$.scope_home <- environment(scope$upper %||% fit$formula)
    frame$scope <- stepping_scope(fit, scope)
  }
  factors <- attr(terms(marked_formula(part_labels(fit))), "factors")
  structure(fit$formula, factors = factors)
}

stepping_scope <- function(fit, scope) {
  now <- part_labels(fit)
  marked <- list()
  if (!is.null(scope$upper)) {
    upper <- utils::modifyList(now, scope_by_part(fit, scope$upper))
    refuse_terms(Map(other_terms, now, upper), "The upper scope lacks ", "Start it with `~ . +`.")
    marked$upper <- marked_formula(upper)
  }
  if (!is.null(scope$lower)) marked$lower <- marked_formula(lower_scope(fit, scope$lower))
  marked
}

# With one side, a lower scope keeps each of its terms in whichever parts have it.
lower_scope <- function(fit, formula) {
  lower <- scope_by_part(fit, formula)
  current <- part_labels(fit)[names(lower)]
  absent <- Map(other_terms, lower, current)
  kept <- Map(setdiff, lower, absent)
  if (length(split_at_bars(formula[[length(unclass(formula))]])) == 1) {
    absent <- lapply(absent, other_terms, unlist(current))
  }
  refuse_terms(absent, "The fit lacks the lower scope's ", "Start from a fit that has it.")
  kept
}

# Where the scope was written, and so where the variables of an added term are.
stepping_home <- function(frame) frame$.scope_home

refuse_terms <- function(labels, cause, remedy) {
  if (any(lengths(labels) > 0)) abort(c(cause, code(prefixed_labels(labels)), "."), remedy)
}

prefixed_labels <- function(labels) {
  paste0(rep(part_prefix(names(labels)), lengths(labels)), "_", unlist(labels), recycle0 = TRUE)
}

# The terms that a formula gives for each part that it reaches. One side is for latency and
# incidence alike, and `.` is what the part has now.
scope_by_part <- function(fit, formula) {
  sides <- split_at_bars(formula[[length(unclass(formula))]])
  if (length(sides) == 1 && !is_ordinary(fit)) sides <- c(sides, without_tvc(sides[[1]]))
  names(sides) <- c("latency", "incidence", "activation")[seq_along(sides)]
  if (!all(names(sides) %in% names(fit$parts))) {
    abort("The scope has more parts than the model.", "Add a part with `update()` first.")
  }
  Map(function(part, side) side_labels(updated_side(part, side)), fit$parts[names(sides)], sides)
}

updated_side <- function(part, change) {
  changed_side(part[[2]], change)
}

# The variables of a term, such as `a:log(b)`.
term_pieces <- function(label) {
  split <- function(x) if (is_call_to(x, ":")) c(split(x[[2]]), split(x[[3]])) else list(x)
  split(str2lang(label))
}

# A name for each term that doesn't depend on the order of its variables.
term_keys <- function(labels) {
  key <- function(label) paste(sort(vapply(term_pieces(label), deparse1, "")), collapse = ":")
  vapply(labels, key, "", USE.NAMES = FALSE)
}

other_terms <- function(labels, known) labels[!term_keys(labels) %in% term_keys(known)]

interaction_of <- function(pieces) Reduce(function(a, b) call(":", a, b), pieces)

marked_formula <- function(labels) {
  mark <- function(part, label) {
    interaction_of(lapply(term_pieces(label), function(x) call(part_prefix(part), x)))
  }
  marked <- Map(mark, rep(names(labels), lengths(labels)), unlist(labels))
  new_formula(NULL, Reduce(function(a, b) call("+", a, b), marked, 1), baseenv())
}

# From `latency(a):latency(b)` to `latency_a:b`.
unmarked_labels <- function(labels) {
  vapply(labels, USE.NAMES = FALSE, FUN.VALUE = "", function(label) {
    pieces <- term_pieces(label)
    term <- interaction_of(lapply(pieces, `[[`, 2))
    paste0(as.character(pieces[[1]][[1]]), "_", deparse1(term, backtick = TRUE))
  })
}

# The `part` and the `term` of a label such as "latency_age", or NULL if it names no part.
split_label <- function(fit, label) {
  prefixes <- paste0(part_prefix(names(fit$parts)), "_")
  k <- which(startsWith(label, prefixes))[1]
  if (!is.na(k)) list(part = names(fit$parts)[k], term = substring(label, nchar(prefixes[k]) + 1))
}

# The `formula` and the other `arguments` that add a term to one part, or drop it.
changed_part <- function(fit, sign, label) {
  changed <- split_label(fit, label)
  sides <- lapply(fit$parts, `[[`, 2)
  term <- str2lang(changed$term)
  change <- call(sign, quote(.), term)
  # Without its change over time, the effect itself stays.
  if (is_tvc(term)) change <- call("+", change, without_tvc(term))
  sides[[changed$part]] <- updated_side(fit$parts[[changed$part]], change)
  arguments <- list()
  if (part_role(changed$part) == "anc") {
    arguments$anc <- fit$arguments$anc
    arguments$anc[[part_prefix(changed$part)]][[2]] <- sides[[changed$part]]
  }
  if (sign == "-") {
    terms <- fit_terms(fit)
    is_it <- names(fit$parts)[terms$part] == changed$part & terms$key == term_keys(changed$term)
    fit["fixed"] <- list(given_fixed(fit))
    for (name in c("fixed", "start")) {
      is_gone <- names(fit[[name]]) %in% unlist(terms$columns[is_it])
      if (any(is_gone)) arguments[name] <- list(if (!all(is_gone)) fit[[name]][!is_gone])
    }
  }
  rhs <- join_with_bars(sides[intersect(c("latency", "incidence", "activation"), names(sides))])
  list(formula = new_formula(fit$formula[[2]], rhs, baseenv()), arguments = arguments)
}

# A row for each term of each part: the position of its `part`, its position there as `term`, its
# `name`, `key` and `label`, the `columns` that it has, whether any `is_held` away from 0, and
# whether it `is_needed` by a `tvc()` term.
fit_terms <- function(fit) {
  labels <- part_labels(fit)
  names <- as.character(unlist(labels, use.names = FALSE))
  terms <- data.frame(
    part = rep(seq_along(labels), lengths(labels)), term = sequence(lengths(labels)), name = names,
    key = term_keys(names), label = prefixed_labels(labels)
  )
  design <- fit_design(fit)
  parts <- design$parts
  terms$columns <- Map(\(k, j) parts[[k]]$names[parts[[k]]$assign == j], terms$part, terms$term)
  varying <- tvc_labels(fit)
  is_latency <- names(fit$parts)[terms$part] == "latency"
  for (k in which(is_latency & terms$name %in% names(varying))) {
    columns <- tvc_columns(fit, design)
    terms$columns[[k]] <- columns$name[columns$term == varying[[terms$name[k]]]]
  }
  terms$is_held <- vapply(terms$columns, \(columns) any(fit$fixed[columns] != 0, na.rm = TRUE), NA)
  terms$is_needed <- is_latency & terms$name %in% varying
  terms
}
