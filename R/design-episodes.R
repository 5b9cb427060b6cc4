# Several rows for a subject: from episodes to subjects, each with a path.

# Times this close, in proportion, differ by rounding error.
episode_tolerance <- 1e-8

refuse_subjects <- function(ids, cause, remedy) {
  ids <- unique(ids)
  if (length(ids) > 0) {
    who <- c(if (length(ids) == 1) "subject " else "subjects ", quoted(ids, 5))
    abort(c(cause, ", for ", who, "."), remedy)
  }
}

# The `order` that puts each subject's rows together in time, and in that order, each subject's
# `first` and `last` row and each episode's start. Subjects keep the order in which they first
# appear, so that whatever a user lines up with them stays so.
episode_order <- function(id, start, stop = NULL) {
  # Sorted numbers are in that order already. Each long vector spared counts, at millions of rows.
  key <- if (is.numeric(id) && !is.object(id) && !is.unsorted(id)) id else match(id, id)
  found <- c(episode_joins(key, start, stop), list(order = seq_along(id)))
  # Proper episodes that are out of order would seem to overlap.
  is_proper <- !anyNA(start) && isTRUE(all(stop > start))
  if (is.unsorted(key) || !is_proper || length(found$overlaps) > 0) {
    order <- order(key, start, method = "radix")
    id <- id[order]
    start <- start[order]
    found <- c(episode_joins(key[order], start, stop[order]), list(order = order))
  }
  remedy <- "Each episode must start where the one before it stopped; see `survival::tmerge()`."
  refuse_subjects(id[found$overlaps], "Two episodes overlap", remedy)
  refuse_subjects(id[found$gaps], "There is a gap between episodes", remedy)
  first <- c(1, found$last[-length(found$last)] + 1)
  list(
    order = found$order, first = first, last = found$last,
    starts = replace(as.double(start), first, 0)
  )
}

# The `last` row of each run of one `key`, and the rows within a run that the next one `overlaps` or
# follows after one of the `gaps`. Without `stop`, an episode lasts until the next.
episode_joins <- function(key, start, stop) {
  before <- seq_len(length(key) - 1)
  after <- seq.int(2, length.out = length(before))
  is_next <- key[after] == key[before]
  rows <- which(if (is.null(stop)) is_next else is_next & start[after] != stop[before])
  gap <- start[rows + 1] - (stop %||% start)[rows]
  slack <- episode_tolerance * start[rows + 1]
  list(
    last = c(which(!is_next), as.double(length(key))),
    overlaps = rows[which(if (is.null(stop)) gap <= slack else gap < -slack)],
    gaps = if (!is.null(stop)) rows[which(gap > slack)]
  )
}

# `first` is the first row of each row's subject.
check_constant <- function(columns, first, id) {
  for (name in names(columns)) {
    values <- unclass(columns[[name]])
    at_start <- if (is.matrix(values)) values[first, , drop = FALSE] else values[first]
    if (identical(values, at_start)) next
    differs <- values != at_start
    # A basis such as poly() may round equal values differently.
    if (is.matrix(values)) differs <- abs(values - at_start) > 1e-9 * abs(at_start) + 1e-12
    refuse_subjects(
      id[(which(differs) - 1) %% length(id) + 1],
      c(code(sub("^\\((.*)\\)$", "\\1", name)), " changes between episodes"),
      c("Only weights, strata and latency covariates may change. With no `|` in the formula, ",
        "each term is in the incidence too. If so, add a `|`, and put this term only before it.")
    )
  }
}

# The calls of the variables that must be constant within a subject.
constant_variables <- function(parts) {
  others <- lapply(parts[!part_role(names(parts)) %in% c("latency", "tvc")], term_variables)
  unique(unlist(others, use.names = FALSE))
}

# Before any row is dropped: a subject with a missing value in one episode has it in all.
with_whole_subjects <- function(frame) {
  id <- frame[["(id)"]]
  if (anyNA(id)) {
    abort(
      c("`id` is missing in ", in_rows(rownames(frame)[is.na(id)]), "."),
      "Every episode needs its subject. Fill it in, or drop that subject."
    )
  }
  weights <- frame[["(weights)"]]
  refuse_subjects(
    intersect(id[which(weights == 0)], id[which(weights > 0)]),
    "`weights` is 0 in some episodes and not in others",
    "A weight of 0 drops a subject, so give it to all of the subject's episodes or to none."
  )
  is_complete <- complete_rows(frame)
  if (!all(is_complete)) frame[["(id)"]][id %in% id[!is_complete]] <- NA
  frame
}

# From build_frame()'s frame of episodes to one of subjects. Each has its first episode's covariates
# and weight, and its whole follow-up. If any has more than one, the `episodes` are kept too, with
# any `weights` that change as multiples of the subject's.
fold_episodes <- function(made, parts) {
  frame <- made$frame
  id <- frame[["(id)"]]
  if (attr(frame[[1]], "type") != "counting") {
    refuse_subjects(
      id[duplicated(id)], "There are several rows",
      "Episodes need the response `Surv(start, stop, status)`. For related subjects, use `cluster`."
    )
    return(made)
  }
  surv <- unclass(frame[[1]])
  found <- episode_order(id, surv[, 1], surv[, 2])
  rows <- if (is.null(made$rows)) found$order else made$rows[found$order]
  terms <- attr(frame, "terms")
  if (is.unsorted(found$order)) frame <- take_rows(frame, found$order)
  check_episodes(frame, found, parts, terms)
  subjects <- take_rows(frame, found$first)
  subjects[[1]] <- whole_follow_up(frame[[1]], found)
  subjects[["(bhazard)"]] <- frame[["(bhazard)"]][found$last]
  subjects <- structure(subjects,
    terms = terms, row.names = subject_names(subjects[["(id)"]]),
    na.action = dropped_subjects(made$ids, id, attr(made$frame, "na.action"))
  )
  episodes <- if (nrow(subjects) < nrow(frame)) {
    episode_frame <- `attr<-`(frame[seq_along(term_variables(terms))], "terms", terms)
    c(found[c("first", "last", "starts")], list(frame = episode_frame, rows = rows))
  }
  episodes$weights <- changing_weights(frame[["(weights)"]], found)
  list(frame = subjects, size = made$size, rows = rows[found$first], episodes = episodes)
}

# For each episode, the position of its subject.
episode_subjects <- function(found) rep(seq_along(found$first), found$last - found$first + 1)

changing_weights <- function(weights, found) {
  ratios <- if (!is.null(weights)) weights / weights[found$first][episode_subjects(found)]
  if (any(ratios != 1, na.rm = TRUE)) replace(ratios, is.na(ratios), 1)
}

check_episodes <- function(frame, found, parts, terms) {
  id <- frame[["(id)"]]
  events <- which(unclass(frame[[1]])[, 3] == 1)
  closes <- found$last[findInterval(events, found$first)]
  refuse_subjects(
    id[events[events != closes]], "There is a row after the event",
    "A subject has one event at most. Keep the rows up to the first."
  )
  is_constant <- term_variables(terms) %in% constant_variables(parts)
  columns <- c(names(frame)[which(is_constant)], "(cluster)", "(group)")
  first <- rep(as.integer(found$first), found$last - found$first + 1)
  check_constant(.subset(frame, intersect(columns, names(frame))), first, id)
}

whole_follow_up <- function(response, found) {
  surv <- unclass(response)
  entry <- surv[found$first, 1]
  exit <- surv[found$last, 2]
  status <- surv[found$last, 3]
  whole <- if (any(entry != 0)) Surv(entry, exit, status) else Surv(exit, status)
  `attr<-`(whole, "inputAttributes", attr(response, "inputAttributes"))
}

subject_names <- function(ids) {
  is_whole <- is.numeric(ids) && all(ids == round(ids) & abs(ids) <= .Machine$integer.max)
  if (is_whole) as.integer(ids) else as.character(as_labels(ids))
}

# An `na.action` for subjects, from that of the rows. `chosen` are the ids before it.
dropped_subjects <- function(chosen, kept, na_action) {
  if (is.null(na_action)) {
    return(NULL)
  }
  all <- unique(chosen$all)
  dropped <- which(!all %in% kept)
  structure(dropped,
    names = as.character(all[dropped]), class = class(na_action),
    unweighted = length(unique(chosen$unweighted))
  )
}

# A design of subjects, with the `design` of the episodes that `found` describes.
with_paths <- function(subjects, design, found) {
  subjects$episodes <- c(design, found["starts"])
  subjects$episodes$weights <- found[["weights"]]
  subjects$marks[c("first", "last")] <- found[c("first", "last")]
  subjects
}

episode_counts <- function(design) design$marks$last - design$marks$first + 1

# The episodes of each of a design's rows in turn.
episode_rows <- function(design) sequence(episode_counts(design), design$marks$first)

# The stratum in which each of a design's rows ends, or NULL.
closing_strata <- function(design) {
  design$episodes$marks$stratum[design$marks$last] %||% design$marks$stratum
}

changes_stratum <- function(design) {
  stratum <- design$episodes$marks$stratum
  !is.null(stratum) &&
    any(stratum[episode_rows(design)] != rep(design$marks$stratum, episode_counts(design)))
}

# The row of the fit's data in which each subject's follow-up ends, or NULL if that is each row.
closing_rows <- function(fit) {
  found <- fit[["episodes"]]
  if (is.null(found)) fit[["rows"]] else found$rows[found$last]
}

# Whether rows that have no `id` look like episodes: they start just where a censored row stops.
# Times that are often tied would do that by chance, unless nearly all do, or in the very next row.
seem_episodes <- function(response) {
  surv <- unclass(response)
  late <- if (attr(response, "type") == "counting") which(surv[, 1] > 0)
  stops <- if (length(late) >= 5) surv[surv[, 3] == 0, 2]
  times <- unique(stops)
  if (length(times) == 0) {
    return(FALSE)
  }
  count <- function(x) tabulate(match(x, times), length(times))
  paired <- sum(pmin(count(surv[late, 1]), count(stops))) / length(late)
  before <- pmax(late - 1, 1)
  follows <- mean(surv[before, 2] == surv[late, 1] & surv[before, 3] == 0)
  follows > 0.5 || paired > if (length(times) > length(stops) / 2) 0.3 else 0.99
}
