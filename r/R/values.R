# Values on their way to Python and back. inst/python/fasst_bridge.py is the other half.

to_python <- function(value, key = "", nested = TRUE) {
  if (inherits(value, "fasst_result")) {
    return(file_of(value, key))
  }
  if (is.data.frame(value) || inherits(value, "sfc")) {
    return(frame_to_python(value))
  }
  if (is.null(value) || is.function(value)) {
    return(value)
  }
  if (is.array(value) && length(dim(value)) > 1) {
    fail(paste(key, "is a matrix. Give it as a data frame."), "fasst_input_error")
  }
  if (is.atomic(value) && length(value) == 1 && is.null(names(value))) {
    return(single_to_python(value, key))
  }
  items <- as.list(value)
  keys <- names(items)
  if (!is.null(keys) && (!all(nzchar(keys)) || anyDuplicated(keys))) {
    fail(paste("Name every item of", key, "once, or none."), "fasst_input_error")
  }
  inner <- if (key %in% c("fits", "stocks") || is.null(keys)) rep(key, length(items)) else keys
  items <- stats::setNames(Map(to_python, unname(items), inner), keys)
  if (nested && key == "scenario") list(.kind = "scenario", keys = items) else items
}

# As YAML would have it: 5 is a whole number.
single_to_python <- function(value, key) {
  if (is.na(value)) {
    fail(paste(key, "is NA. Give a value, or NULL to remove a key."), "fasst_input_error")
  }
  if (is.object(value) || is.character(value)) {
    return(enc2utf8(as.character(value)))
  }
  whole <- is.double(value) && value == round(value) && abs(value) <= .Machine$integer.max
  as.vector(if (whole) as.integer(value) else value)
}

# A result stands for the file of its folder that a key needs.
file_of <- function(result, key) {
  folder <- attr(result, "folder")
  if (is.null(folder) || !dir.exists(folder)) {
    fail("This result has no folder any more. Run it with an `output`.", "fasst_input_error")
  }
  switch(key,
    scenario = ,
    stocks = file.path(folder, "fitted.yaml"),
    draws = file.path(folder, "draws.csv"),
    folder
  )
}

frame_to_python <- function(frame) {
  if (inherits(frame, "sfc")) {
    frame <- sf::st_sf(region = seq_along(frame), geometry = frame)
  }
  shapes <- NULL
  if (inherits(frame, "sf")) {
    crs <- sf::st_crs(frame)
    hex <- sf::st_as_binary(sf::st_geometry(sf::st_zm(frame)), hex = TRUE)
    shapes <- list(shapes = as.character(hex), crs = if (!is.na(crs)) crs$wkt)
    frame <- sf::st_drop_geometry(frame)
  }
  columns <- Map(column_to_python, unname(as.list(frame)), names(frame))
  kind <- if (is.null(shapes)) "frame" else "shapes"
  c(list(.kind = kind, names = as.list(enc2utf8(names(frame))), columns = columns), shapes)
}

column_to_python <- function(column, name) {
  if (!is.atomic(column) || !is.null(dim(column))) {
    fail(paste("The column", name, "has several values in a row. Remove it."), "fasst_input_error")
  }
  plain <- if (is.numeric(column)) as.double(column) else enc2utf8(as.character(column))
  list(plain, as.vector(is.na(column)))
}

from_python <- function(value) {
  if (!is.list(value)) {
    return(value)
  }
  if (is.null(value[[".kind"]])) {
    return(as_frame_if_rows(lapply(value, from_python)))
  }
  switch(value[[".kind"]],
    numbers = readBin(value$bytes, "double", length(value$bytes) / 8),
    vector = as_vector(value$items),
    frame = list2DF(stats::setNames(lapply(value$columns, from_python), from_python(value$names))),
    result = new_result(
      lapply(value$variables, from_python), lapply(value$coordinates, from_python), value$about
    )
  )
}

as_vector <- function(items) {
  if (!length(items)) {
    return(character())
  }
  unlist(lapply(items, function(item) if (is.null(item)) NA else item))
}

# Python gives small tables as lists of rows.
as_frame_if_rows <- function(rows) {
  is_row <- function(row) {
    is.list(row) && length(names(row)) && identical(names(row), names(rows[[1]])) &&
      all(vapply(row, function(cell) !is.list(cell) && length(cell) <= 1, logical(1)))
  }
  if (!length(rows) || !is.null(names(rows)) || !all(vapply(rows, is_row, logical(1)))) {
    return(rows)
  }
  columns <- stats::setNames(nm = names(rows[[1]]))
  list2DF(lapply(columns, function(name) as_vector(lapply(rows, `[[`, name))))
}
