# From a model frame to the columns of each part. Main effects of numbers and ordinary factors are
# made directly, the numbers with no copy; anything else goes through model.matrix().

build_design <- function(parts, frame, contrasts = NULL) {
  terms <- attr(frame, "terms")
  made <- vector("list", length(parts))
  for (k in seq_along(parts)) {
    if (lacks_intercept(names(parts)[k])) attr(parts[[k]], "intercept") <- 1L
    twin <- Position(function(other) identical(other, parts[[k]]), parts[seq_len(k - 1)])
    made[[k]] <- if (is.na(twin)) part_design(parts[[k]], frame, terms, contrasts) else made[[twin]]
  }
  used <- unlist(lapply(made, `[[`, "contrasts"), recursive = FALSE)
  labels <- list(cluster = .subset2(frame, "(cluster)"), group = .subset2(frame, "(group)"))
  design <- list(
    rows = .row_names_info(frame, 2L),
    parts = .mapply(name_part, list(names(parts), made, unname(parts)), NULL),
    contrasts = used[!duplicated(names(used))],
    marks = lapply(labels[lengths(labels) > 0], as.double)
  )
  with_stratum_marks(design, parts$latency, frame)
}

# The strata of a frame's rows, as a factor, or NULL.
frame_strata <- function(latency, frame) {
  strata <- attr(latency, "strata")
  is_stratum <- if (!is.null(strata)) term_variables(attr(frame, "terms")) %in% strata
  if (any(is_stratum)) do.call(crossed_labels, unname(.subset(frame, which(is_stratum))))
}

# Rows whose latency part doesn't matter may have no stratum, and take the first.
with_stratum_marks <- function(design, latency, frame) {
  levels <- attr(latency, "strata_levels")
  if (!is.null(levels)) {
    strata <- frame_strata(latency, frame) %||% factor(rep(levels[1], design$rows))
    name <- paste(vapply(attr(latency, "strata"), deparse1, ""), collapse = " + ")
    design$strata <- enc2utf8(levels)
    design$marks$stratum <- as.double(with_levels(levels(strata), levels, name))[strata]
  }
  design
}

name_part <- function(name, part, terms) {
  kept <- !(lacks_intercept(name) & part$assign == 0)
  named <- list(
    role = part_role(name), target = part_prefix(name), offset = part$offset,
    names = enc2utf8(paste0(part_prefix(name), "_", part$names))[kept],
    blocks = part$blocks[kept], assign = part$assign[kept],
    is_random = !is.null(attr(terms, "group"))
  )
  if (!is.null(attr(terms, "time_function"))) {
    named$time_function <- attr(terms, "time_function")
    named$blocks <- Map(named$blocks, attr(terms, "origins"), f = function(block, origin) {
      if (origin == 0) block else block - origin
    })
  }
  named
}

# Each block is a column, or NULL for the intercept.
part_design <- function(part, frame, terms, contrasts) {
  columns <- .subset(frame, part_columns(part, terms))
  offsets <- attr(part, "offset")
  for (j in offsets) {
    if (!is.numeric(columns[[j]]) || NCOL(columns[[j]]) > 1) {
      abort(c(code(names(columns)[j]), " must be one number for each row."))
    }
  }
  if (is.null(attr(part, "is_wide"))) check_width(part, columns)
  is_simple <- function(name) {
    column <- columns[[name]]
    is_number_column(column) ||
      (attr(part, "intercept") == 1 && has_dummies(column, contrasts[[name]]))
  }
  made <- if (all(attr(part, "order") == 1) && all(vapply(names(columns), is_simple, NA))) {
    main_effects(part, columns)
  } else {
    used_contrasts <- contrasts[intersect(names(contrasts), names(columns))]
    split_matrix(model.matrix.default(part, frame, used_contrasts))
  }
  made$offset <- Reduce(`+`, lapply(columns[offsets], as.double))
  made
}

is_number_column <- function(column) {
  (is.numeric(column) && is.null(dim(column))) || is_block(column)
}

is_block <- function(column) is.matrix(column) && is.numeric(column) && ncol(column) > 1

# Whether model.matrix() would give a column for each level but the first.
has_dummies <- function(column, contrast) {
  contrast <- contrast %||% attr(column, "contrasts") %||% getOption("contrasts")[[1]]
  is.factor(column) && !is.ordered(column) && nlevels(column) > 1 &&
    identical(contrast, "contr.treatment")
}

main_effects <- function(part, columns) {
  labels <- attr(part, "term.labels")
  columns <- columns[match(labels, rownames(attr(part, "factors")))]
  suffixes <- lapply(columns, function(column) {
    if (is_block(column)) {
      return(colnames(column) %||% seq_len(ncol(column)))
    }
    if (is.factor(column)) levels(column)[-1] else ""
  })
  blocks <- lapply(columns, function(column) {
    if (is_block(column)) {
      return(lapply(seq_len(ncol(column)), function(j) as.double(.subset(column, TRUE, j))))
    }
    if (!is.factor(column)) {
      return(list(as.double(column)))
    }
    codes <- as.integer(column)
    lapply(2:nlevels(column), function(level) as.double(codes == level))
  })
  intercept <- seq_len(attr(part, "intercept"))
  terms <- rep(seq_along(labels), lengths(suffixes))
  factors <- columns[vapply(columns, is.factor, NA)]
  list(
    names = c("(Intercept)"[intercept], paste0(labels[terms], unlist(suffixes))),
    assign = c(intercept - 1L, terms),
    blocks = c(list(NULL)[intercept], unlist(unname(blocks), FALSE)),
    contrasts = if (length(factors) > 0) lapply(factors, function(column) "contr.treatment")
  )
}

split_matrix <- function(x) {
  made <- list(names = colnames(x), assign = attr(x, "assign"), contrasts = attr(x, "contrasts"))
  dimnames(x) <- NULL
  made$blocks <- lapply(seq_along(made$assign), function(j) if (made$assign[j] > 0) x[, j])
  made
}

check_width <- function(part, columns) {
  width <- function(column) if (is.factor(column)) nlevels(column) - 1 else NCOL(column)
  uses <- attr(part, "factors")
  if (length(uses) > 0) {
    widths <- exp(crossprod(uses > 0, log(pmax.int(vapply(columns, width, 1), 1))))
    check_coefficient_count(round(sum(widths)), rownames(widths)[which.max(widths)])
  }
}

check_coefficient_count <- function(count, widest = NULL) {
  if (count > limits$coefficients) {
    abort(
      c("The model would have ", plain_number(count), " coefficients or more, and the limit is ",
        plain_number(limits$coefficients), "."),
      c(
        "Use `cure_path()`, or fewer terms or levels",
        if (!is.null(widest)) c(": the largest is ", code(widest)), "."
      )
    )
  }
}

check_design <- function(design, is_wide = FALSE) {
  labels <- unlist(lapply(design$parts, `[[`, "names"))
  if (!is_wide) check_coefficient_count(length(labels))
  if (anyDuplicated(labels)) {
    abort(
      c("Two coefficients would both be named ", code(labels[duplicated(labels)][1]), "."),
      "Rename one of the variables or levels."
    )
  }
  design
}

# A design with a row for each episode, if it has any, and so with every value of its covariates.
unfolded_design <- function(design) {
  if (is.null(design$episodes)) design else select_design(design$episodes, episode_rows(design))
}

# A design may hold others for the same rows: those of a joint model's other `causes`, those of the
# `members` of several states, and what each of a scenario's effects wanes toward.
linked_kinds <- c("causes", "members", "towards")

# One of those, with the episodes that its holder has.
linked_design <- function(design, kind, position) {
  linked <- design[[kind]][[position]]
  if (!is.null(design$episodes)) {
    linked$episodes <- c(design$episodes[[kind]][[position]], design$episodes["starts"])
    linked$marks[c("first", "last")] <- design$marks[c("first", "last")]
  }
  linked
}

# The same design with only these rows, which may repeat. One that is for predictions may also have
# `backgrounds`, `cycles`, `summands` and `effects`.
select_design <- function(design, rows) {
  design$parts <- lapply(design$parts, function(part) {
    part$blocks <- lapply(part$blocks, `[`, rows)
    part["offset"] <- list(part$offset[rows])
    part
  })
  # One background may serve all the rows.
  if (length(design$backgrounds) > 1) design$backgrounds <- design$backgrounds[rows]
  for (kind in linked_kinds[linked_kinds %in% names(design)]) {
    design[[kind]] <- lapply(design[[kind]], select_design, rows)
  }
  design$marks <- lapply(design$marks, `[`, rows)
  design$rows <- length(rows)
  design
}

# For each row of a design, the first that has the same covariates.
first_alike_rows <- function(design) first_alike(design_columns(design), design$rows)

design_columns <- function(design) {
  columns <- unlist(lapply(design$parts, function(part) c(part$blocks, list(part$offset))), FALSE)
  linked <- lapply(unlist(unname(design[linked_kinds]), FALSE), design_columns)
  marks <- design$marks[c("stratum", "given", "until", "first")]
  without_nulls(c(columns, marks, unlist(linked, FALSE)))
}

# A design's distinct rows, the total weight of each, and which of them each row is. Rows that
# differ in the columns `apart` are distinct too.
distinct_design <- function(design, weights = NULL, apart = NULL) {
  first <- first_alike(c(design_columns(design), apart), design$rows)
  rows <- unique(first)
  pattern <- match(first, rows)
  totals <- drop(rowsum(as.double(weights %||% rep(1, design$rows)), pattern))
  list(
    design = select_design(design, rows), rows = rows, pattern = pattern, weights = unname(totals)
  )
}

design_matrix <- function(parts, rows) {
  gather <- function(field) unlist(lapply(parts, `[[`, field), recursive = FALSE)
  values <- unlist(lapply(gather("blocks"), function(block) block %||% rep(1, rows)))
  x <- matrix(as.double(values), rows, dimnames = list(NULL, gather("names")))
  structure(x, assign = gather("assign"))
}
