# What partners must be told when this package loads.

.onLoad <- function(libname, pkgname) {
  register_with_marginaleffects()
  if (isNamespaceLoaded("parsnip")) register_with_parsnip()
  setHook(packageEvent("parsnip", "onLoad"), function(...) register_with_parsnip())
}
