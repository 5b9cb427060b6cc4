# Some functions of other packages take a formula to have one part, or keep an argument from the
# methods that they call, and have no hook. A method can serve them only by seeing who called.

# The frames of the running calls of a package's function, the outermost first.
frames_of <- function(package, name) {
  if (!isNamespaceLoaded(package)) {
    return(list())
  }
  wanted <- getExportedValue(package, name)
  is_wanted <- vapply(seq_len(sys.nframe()), function(k) identical(sys.function(k), wanted), NA)
  lapply(which(is_wanted), sys.frame)
}

is_frame_of <- function(frame, package, name) {
  is_inside <- identical(environmentName(topenv(frame)), package)
  is_inside && any(vapply(frames_of(package, name), identical, NA, frame))
}

was_given <- function(argument, frame) !eval(call("missing", as.name(argument)), frame)
