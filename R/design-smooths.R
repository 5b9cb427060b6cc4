# The columns of mgcv's smooth terms, such as s(age).
#
# A basis depends on the rows that the fit keeps. So in the model frame a smooth is at first only a
# row number, and it becomes its basis once those rows are known.

smooth_heads <- c("s", "te", "ti", "t2")

# A user's own function of one of those names is an ordinary term.
is_smooth_call <- function(x, scope) {
  own <- if (call_head(x) %in% smooth_heads) get0(call_head(x), scope, mode = "function") %||% FALSE
  isFALSE(own) || (is.function(own) && isNamespace(environment(own)))
}

smooth_calls <- function(terms) {
  Filter(function(x) is_smooth_call(x, environment(terms)), term_variables(terms))
}

# `terms`, such that each smooth evaluates to the first row with the same inputs, or to NA if one of
# them is missing. Each leaves its mgcv `spec` and its `inputs` in the environment `read`.
with_smooth_readers <- function(terms, read) {
  calls <- smooth_calls(terms)
  if (length(calls) == 0) {
    return(terms)
  }
  check_installed("mgcv", c("The term ", code(deparse1(calls[[1]]))))
  reader <- function(...) {
    smooth <- read_smooth(sys.call(), parent.frame())
    read[[deparse1(sys.call())]] <- smooth
    inputs <- new_table(smooth$inputs, length(smooth$inputs[[1]]))
    replace(first_alike(inputs, nrow(inputs)), !complete.cases(inputs), NA)
  }
  readers <- lapply(setNames(nm = unique(vapply(calls, call_head, ""))), function(name) reader)
  `environment<-`(terms, list2env(readers, parent = environment(terms)))
}

# mgcv reads names as code, so it is given the variables under names of our own.
read_smooth <- function(call, data) {
  if (is_call_to(call, "t2")) {
    refuse_smooth(call, "it has one basis for fitting and another for predicting", "Use `te()`.")
  }
  maker <- getExportedValue("mgcv", call_head(call))
  given <- as.list(in_smooth(call, match.call(maker, call, expand.dots = FALSE)))[-1]
  written <- as.list(given[["..."]])
  if (length(written) == 0 || any(nzchar(names(written)))) {
    unknown <- Filter(nzchar, names(written))
    refuse_smooth(call, if (length(unknown) > 0) c("it has no argument ", code(unknown)) else
      "it has no variable")
  }
  if (!is.null(given[["id"]])) {
    refuse_smooth(call, "smooths can't share a smoothing parameter (`id`)")
  }
  written <- c(setNames(written, paste0("x", seq_along(written))), given["by"[!is.null(given$by)]])
  settings <- lapply(given[!names(given) %in% c("...", "by")], eval, data)
  variables <- lapply(names(written), as.name)
  names(variables) <- ifelse(names(written) == "by", "by", "")
  spec <- in_smooth(call, do.call(maker, c(variables, settings)))
  inputs <- Map(written, vapply(written, deparse1, ""), f = function(expression, name) {
    smooth_input(eval(expression, data), name, call, any(settings$bs %in% label_bases))
  })
  list(spec = spec, inputs = inputs, written = written, settings = settings)
}

# The bases that take a grouping factor.
label_bases <- c("re", "fs", "sz", "mrf")

smooth_input <- function(values, name, call, takes_labels) {
  if (NCOL(values) > 1) refuse_smooth(call, c(code(name), " is a matrix"))
  if (!takes_labels) check_text(values, name)
  if (is.numeric(values)) check_finite(values, name, seq_along(values))
  plain_smooth_input(values, name)
}

plain_smooth_input <- function(values, name) {
  values <- plain_covariate(values, name)
  if (is.factor(values)) values else as.double(values)
}

refuse_smooth <- function(call, reason, remedy = "See `?mgcv::s`.") {
  abort(c("The smooth term ", code(deparse1(call)), " can't be made: ", reason, "."), remedy)
}

in_smooth <- function(call, expression) {
  tryCatch(expression, error = function(e) {
    refuse_smooth(
      call, c("mgcv says ", quoted(conditionMessage(e))),
      "If the variable has few distinct values, give a smaller `k`, as in `s(x, k = 4)`."
    )
  })
}

# From prepare_subjects()'s result to the same with each smooth's columns, and with their `bases`.
with_smooth_bases <- function(made, read, scope) {
  if (length(read) == 0) {
    return(made)
  }
  terms <- `environment<-`(attr(made$frame, "terms"), scope)
  for (j in which(vapply(term_variables(terms), is_smooth_call, NA, scope))) {
    call <- term_variables(terms)[[j]]
    smooth <- read[[deparse1(call)]]
    rows <- .subset2(made$episodes$frame %||% made$frame, j)
    inputs <- lapply(smooth$inputs, function(x) if (is.factor(x)) droplevels(x[rows]) else x[rows])
    check_smooth_inputs(call, smooth, inputs)
    built <- in_smooth(call, smooth_basis(smooth, inputs))
    made$frame[[j]] <- if (is.null(made$episodes)) built$columns else
      built$columns[made$episodes$first, , drop = FALSE]
    if (!is.null(made$episodes)) made$episodes$frame[[j]] <- built$columns
    maker <- call(":::", quote(curefit), quote(smooth_columns))
    attr(terms, "predvars")[[j + 1]] <- as.call(c(list(maker, built$basis), smooth$written))
    made$bases[[deparse1(call)]] <- built[c("blocks", "holds_values")]
  }
  attr(made$frame, "terms") <- terms
  if (!is.null(made$episodes)) attr(made$episodes$frame, "terms") <- terms
  made
}

check_smooth_inputs <- function(call, smooth, inputs) {
  is_factor <- vapply(inputs[names(inputs) != "by"], is.factor, NA)
  if (any(is_factor) && !any(smooth$settings$bs %in% label_bases)) {
    refuse_smooth(
      call, c(code(deparse1(smooth$written[[which(is_factor)[1]]])), " is not numeric"),
      "For a random effect of each level, add `bs = \"re\"`."
    )
  }
  if (!any(is_factor) && identical(smooth$settings$bs, "re")) {
    warn(
      c(code(deparse1(call)), " has no factor, so it is one slope with a ridge penalty."),
      "For a random effect of each group, write `factor()` around the grouping variable."
    )
  }
}

# mgcv's own limit on the knots of a thin plate spline.
most_smooth_knots <- 2000

# The `columns` in these rows; the `basis`, which gives them in others; and the `blocks` of columns
# that each have their own penalties, as the levels of a factor `by` do.
smooth_basis <- function(smooth, inputs) {
  knots <- spline_knots(smooth, inputs)
  data <- if (is.null(knots)) inputs else list(x1 = knots)
  pieces <- mgcv::smoothCon(smooth$spec, new_table(data, length(data[[1]])), absorb.cons = TRUE)
  pieces <- lapply(pieces, with_explicit_null_space)
  columns <- do.call(cbind, lapply(pieces, `[[`, "X"))
  blocks <- lapply(pieces, function(piece) {
    list(
      level = piece$by.level, width = ncol(piece$X), penalties = piece$S[!is_fixed_smooth(piece)],
      lambdas = piece$sp
    )
  })
  basis <- list(
    names = unlist(lapply(blocks, function(block) {
      paste0(if (!is.null(block$level)) ":", block$level, ".", seq_len(block$width))
    })),
    levels = lapply(inputs, levels), labels = vapply(smooth$written, deparse1, "")
  )
  if (is.null(knots)) {
    basis$pieces <- lapply(pieces, without_fitted_columns)
  } else {
    columns <- natural_columns(knots, columns, inputs$x1)
    means <- colMeans(columns)
    columns <- columns - rep(means, each = nrow(columns))
    basis[c("knots", "values")] <- list(knots, sweep(pieces[[1]]$X, 2, means))
  }
  has_rows <- function(piece) !is.null(piece[["Xu"]]) || !is.null(piece[["knt"]])
  list(
    columns = `dimnames<-`(columns, list(NULL, basis$names)), basis = basis, blocks = blocks,
    holds_values = any(vapply(c(pieces, pieces[[1]]$margin), has_rows, NA))
  )
}

is_fixed_smooth <- function(piece) isTRUE(all(piece$fixed)) && length(piece$fixed) > 0

# The default smooth of one variable is a natural cubic spline. With many distinct values, it is far
# quicker to make it at mgcv's own sample of knots, and to interpolate. Otherwise this is NULL.
spline_knots <- function(smooth, inputs) {
  is_plain <- inherits(smooth$spec, "tp.smooth.spec") && length(inputs) == 1 &&
    all(names(smooth$settings) %in% c("k", "bs", "fx"))
  values <- if (is_plain) sort(unique(inputs$x1))
  if (length(values) > most_smooth_knots) {
    sort(values[with_seed(1, sample(length(values), most_smooth_knots), fixed_kind = TRUE)])
  }
}

natural_columns <- function(knots, values, x) {
  column <- function(j) stats::splinefun(knots, values[, j], method = "natural")(x)
  matrix(vapply(seq_len(ncol(values)), column, numeric(length(x))), length(x))
}

# Turns a basis so that what no penalty acts on, such as a straight line, has columns of its own.
# Those can then be aliased, or take a prior, as any other column.
with_explicit_null_space <- function(piece) {
  if (length(piece$S) == 0) {
    return(piece)
  }
  total <- Reduce(`+`, lapply(piece$S, function(penalty) penalty / norm(penalty)))
  axes <- eigen(total, symmetric = TRUE)
  is_null <- axes$values < rank_tolerance * axes$values[1]
  if (sum(is_null) != sum(diag(total) == 0)) {
    piece$turn <- axes$vectors
    piece$X <- piece$X %*% piece$turn
    piece$S <- lapply(piece$S, function(penalty) {
      crossprod(piece$turn, penalty %*% piece$turn) * outer(!is_null, !is_null)
    })
  }
  piece
}

# An eigenvalue of a penalty below this share of the largest is rounding error.
rank_tolerance <- 1e-12

without_fitted_columns <- function(piece) {
  piece[c("X", "S")] <- NULL
  if (!is.null(piece$margin)) piece$margin <- lapply(piece$margin, without_fitted_columns)
  if (inherits(piece$form, "formula")) environment(piece$form) <- baseenv()
  piece
}

# A smooth's columns for new values of its variables. Saved fits call this by name.
smooth_columns <- function(basis, ...) {
  inputs <- Map(list(...), basis$levels, basis$labels, f = function(values, levels, label) {
    if (is.null(levels)) plain_smooth_input(values, label) else with_levels(values, levels, label)
  })
  inputs <- new_table(inputs, length(inputs[[1]]))
  is_known <- Reduce(`&`, lapply(inputs, is.finite))
  columns <- matrix(NA_real_, nrow(inputs), length(basis$names), dimnames = list(NULL, basis$names))
  if (any(is_known)) columns[is_known, ] <- known_columns(basis, take_rows(inputs, which(is_known)))
  columns
}

known_columns <- function(basis, inputs) {
  if (is.null(basis$pieces)) {
    return(natural_columns(basis$knots, basis$values, inputs$x1))
  }
  check_installed("mgcv", "A fit with a smooth term")
  do.call(cbind, lapply(basis$pieces, function(piece) {
    columns <- mgcv::PredictMat(piece, inputs)
    if (is.null(piece$turn)) columns else columns %*% piece$turn
  }))
}
