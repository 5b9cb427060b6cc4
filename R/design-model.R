# The columns of a model that has no data of its own, matched to its coefficients by name.

# As frame_design(), for a model. Parts that aren't among `parts` get columns of 0.
model_design <- function(model, variables, parts) {
  used <- model$parts[intersect(parts, names(model$parts))]
  terms <- frame_terms(NULL, used, environment(model$terms))
  frame <- evaluate_frame(terms, variables)
  check_self_contained(terms, variables, frame)
  complete <- which(complete_rows(frame))
  if (length(complete) == 0) {
    return(list(complete = complete))
  }
  frame <- frame[complete, , drop = FALSE]
  check_spelling(model, names(used), frame)
  frame[] <- Map(plain_covariate, frame, names(frame))
  part <- function(name) {
    if (name %in% parts) {
      return(matched_part(model, name, frame))
    }
    model_part(model, name, function(label) numeric(nrow(frame)))
  }
  design <- list(rows = nrow(frame), parts = lapply(names(model$parts), part))
  list(design = with_stratum_marks(design, model$parts$latency, frame), complete = complete)
}

# A term such as scale(x) or x - mean(x) would mean something else beside other rows.
check_self_contained <- function(terms, variables, frame) {
  rows <- seq_len(nrow(variables))
  for (j in which(vapply(term_variables(terms), is.call, NA))) {
    call <- term_variables(terms)[[j]]
    inputs <- variables[intersect(all.vars(call), names(variables))]
    if (length(inputs) == 0) next
    longer <- take_rows(inputs, c(rows, rows, rows))
    longer[] <- lapply(longer, function(x) {
      is_added <- seq_len(NROW(x)) > length(rows)
      if (is.numeric(x)) x + (2 * max(abs(x), 0, na.rm = TRUE) + 1) * is_added else x
    })
    value <- try_or_null(suppressWarnings(eval(call, longer, environment(terms))))
    if (!is.null(value) && !is_same_column(as.matrix(value)[rows, ], frame[[j]])) {
      abort(
        c("The term ", code(deparse1(call)), " depends on all the rows."),
        "Give its centre, scale or knots in the formula, or make it a column of `newdata`."
      )
    }
  }
}

# A model doesn't know the name of a reference level, so any level with no coefficient could be it.
check_spelling <- function(model, parts, frame) {
  pieces <- unlist(lapply(parts, function(name) label_pieces(part_coefficients(model, name), name)))
  pieces <- as.character(pieces)
  labels <- rownames(attr(attr(frame, "terms"), "factors"))
  for (j in which(vapply(frame, function(x) is.character(x) || is.factor(x), NA))) {
    known <- setdiff(substring(pieces[startsWith(pieces, labels[j])], nchar(labels[j]) + 1), "")
    check_reference(frame[[j]], known, names(frame)[j])
  }
}

check_reference <- function(column, known, name) {
  for (level in setdiff(as.character(unique(column)), known)) {
    meant <- known[vapply(known, is_slip_of, NA, level)]
    if (length(meant) == 0) next
    if (!identical(levels(column)[1], level) || !all(known %in% levels(column))) {
      abort(
        c(code(name), " has the level ", quoted(level), ", which has no coefficient. Did you mean ",
          quoted(meant[1]), "?"),
        "If it is the reference level, give a factor with all the levels, and that one first."
      )
    }
    warn_of_slips(levels(column), name)
  }
}

# Whether two levels differ by letter case, spaces or a slip of typing. Those that differ in a
# number or a code, as "dose1" and "dose2" or "arm A" and "arm B" do, are siblings.
is_slip_of <- function(a, b) {
  both <- squish(c(a, b))
  plain <- gsub("[ _.-]", "", plain_level(both))
  stems <- gsub("[0-9.]+|[-+<>=]|(?<=[a-z0-9 _])[A-Z]+$|[ _][a-z]$", "", both, perl = TRUE)
  if (stems[1] == stems[2]) {
    return(plain_level(a) == plain_level(b))
  }
  letters <- lapply(strsplit(plain, ""), sort)
  distance <- drop(utils::adist(plain[1], plain[2]))
  if (distance == 2 && identical(letters[[1]], letters[[2]])) distance <- 1
  # A prefix such as "un" makes another word.
  is_prefixed <- any(endsWith(plain, rev(plain)))
  distance <= (max(nchar(plain)) >= 4) + (min(nchar(plain)) >= 8 && !is_prefixed)
}

# The factors of each column's name, such as "x" and "groupPoor", in one order.
label_pieces <- function(labels, name) {
  columns <- substring(labels, nchar(part_prefix(name)) + 2)
  lapply(split_interactions(columns), sort, method = "radix")
}

split_interactions <- function(labels) strsplit(labels, "(?<!:):(?!:)", perl = TRUE)

matched_part <- function(model, name, frame) {
  wanted <- part_coefficients(model, name)
  keys <- setNames(label_pieces(wanted, name), wanted)
  made <- try_or_null(part_with_pieces(model, name, frame))
  if (is.null(made) || !setequal(made$pieces, keys)) made <- level_columns(model, name, frame, keys)
  position <- setNames(match(keys, made$pieces), wanted)
  values <- function(label) made$blocks[position[[label]]][[1]] %||% numeric(nrow(frame))
  model_part(model, name, values, made$offset)
}

part_with_pieces <- function(model, name, frame, ...) {
  part <- lapply(model$parts[name], `attr<-`, "strata_levels", NULL)
  made <- build_design(part, frame, ...)$parts[[1]]
  c(made, list(pieces = label_pieces(made$names, name)))
}

# Stands for the levels that `newdata` lacks.
spare_level <- "\r"

# `newdata` may hold only some of the levels, so each gets a column and the names decide.
level_columns <- function(model, name, frame, keys) {
  columns <- part_columns(model$parts[[name]], attr(frame, "terms"))
  factors <- names(Filter(is.factor, frame[columns]))
  for (variable in factors) {
    is_polynomial <- paste0(variable, ".L") %in% unlist(keys)
    if (is_polynomial || !is.null(attr(frame[[variable]], "contrasts"))) {
      abort(
        c("The contrasts of ", code(variable), " in `newdata` don't match the names in `coef`."),
        "Give it as a factor with all its levels."
      )
    }
  }
  frame[factors] <- lapply(frame[factors], \(x) factor(x, c(levels(droplevels(x)), spare_level)))
  every_level <- lapply(frame[factors], contrasts, contrasts = FALSE)
  made <- part_with_pieces(model, name, frame, every_level)
  term_of <- function(key) made$assign[Position(\(pieces) has_form(key, pieces), made$pieces)]
  term <- vapply(keys, term_of, 1)
  is_spare <- grepl(spare_level, made$names, fixed = TRUE)
  check_names(names(keys)[is.na(term)], made$names[!is_spare], "coef")
  real <- lapply(made[c("names", "assign", "pieces")], `[`, !is_spare)
  check_references(real, keys, term, frame[factors])
  made
}

# Whether `key` is the name of the column with these `pieces`, with any level for a spare one.
has_form <- function(key, pieces) {
  is_spare <- endsWith(pieces, spare_level)
  stems <- sub(spare_level, "", pieces[is_spare], fixed = TRUE)
  rest <- setdiff(key, pieces[!is_spare])
  has_stem <- function(stem) any(startsWith(rest, stem) & rest != stem)
  length(key) == length(pieces) && length(rest) == length(stems) && all(vapply(stems, has_stem, NA))
}

# A column may lack a coefficient only for a factor's one reference level.
check_references <- function(made, keys, term, factors) {
  levels <- Map(paste0, names(factors), lapply(factors, levels))
  owner <- setNames(rep(names(levels), lengths(levels)), unlist(levels))
  unmatched <- which(!made$pieces %in% keys)
  references <- lapply(unmatched, function(k) {
    found <- keys[term == made$assign[k]]
    if (length(found) > 0) setdiff(intersect(made$pieces[[k]], names(owner)), unlist(found))
  })
  owners <- owner[unique(unlist(references))]
  is_crowded <- function(found) {
    length(found) == 0 || all(owner[found] %in% owners[duplicated(owners)])
  }
  absent <- made$names[unmatched][vapply(references, is_crowded, NA)]
  if (length(absent) > 0) {
    abort(
      c("The model has no coefficient for ", code(absent), "."),
      "Check `coef`, and the types and levels in `newdata`."
    )
  }
}

# The names in `coef` that belong to a part.
part_coefficients <- function(model, name) {
  labels <- as.character(names(model$coefficients))
  labels <- labels[startsWith(labels, paste0(part_prefix(name), "_"))]
  labels[order(term_positions(model, name, labels))]
}

# As in a fit: 0 for the intercept, and then term by term. A level follows the name of its variable.
term_positions <- function(model, name, labels) {
  terms <- split_interactions(c("(Intercept)", attr(model$parts[[name]], "term.labels")))
  position <- function(pieces) {
    has <- function(variable) any(startsWith(pieces, variable))
    fits <- function(term) length(term) == length(pieces) && all(vapply(term, has, NA))
    which.max(vapply(terms, function(term) fits(term) * sum(nchar(term)), 1))
  }
  vapply(label_pieces(labels, name), position, 1L) - 1L
}

# A part whose columns are given by `values(name)`, for one coefficient's name at a time.
model_part <- function(model, name, values, offset = NULL) {
  labels <- part_coefficients(model, name)
  list(
    role = part_role(name), target = part_prefix(name), names = labels, offset = offset,
    is_random = name %in% random_parts(model), assign = term_positions(model, name, labels),
    blocks = lapply(labels, function(label) if (!endsWith(label, "_(Intercept)")) values(label))
  )
}
