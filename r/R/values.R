# Values on their way to Python and back. inst/python/fasst_bridge.py is the other half.

# `keys` lead to the value, from the name of the argument on.
to_python <- function(value, keys) {
  key <- paste(if (length(keys) > 1) keys[-1] else keys, collapse = ".")
  if (inherits(value, "fasst_result")) {
    return(file_of(value, role_of(keys)))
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
  named <- names(items)
  if (!is.null(named) && (!all(nzchar(named)) || anyDuplicated(named))) {
    fail(paste("Name every item of", key, "once, or none."), "fasst_input_error")
  }
  inner <- if (is.null(named)) seq_along(items) - 1 else named
  items <- Map(function(item, name) to_python(item, c(keys, name)), unname(items), inner)
  names(items) <- named
  in_place_of_a_file <- length(keys) > 1 && role_of(keys) == "scenario"
  if (in_place_of_a_file && any(c("base", "time", "stock") %in% named)) {
    return(list(.kind = "scenario", keys = items))
  }
  items
}

# What the keys ask for: a "scenario", its "draws", or else a "folder".
role_of <- function(keys) {
  last <- rev(unlist(strsplit(keys, ".", fixed = TRUE)))
  if (keys[1] == "fits") {
    "folder"
  } else if (last[1] %in% c("scenario", "base") || "stocks" %in% c(last[2], rev(keys)[2])) {
    "scenario"
  } else if (last[1] == "draws") {
    "draws"
  } else {
    "folder"
  }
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
file_of <- function(result, role) {
  folder <- attr(result, "folder")
  if (is.null(folder) || !dir.exists(folder)) {
    fail("This result has no folder any more. Run it with an `output`.", "fasst_input_error")
  }
  if (!identical(hash_of(folder), attr(result, "hash"))) {
    message <- paste(folder, "now holds another result. Give each run an `output` of its own.")
    fail(message, "fasst_input_error")
  }
  if (role == "folder") {
    return(folder)
  }
  if (attr(result, "about")$content != "fit") {
    message <- paste0("Only a fit can stand for the ", role, ". Give a fit, or a file.")
    fail(message, "fasst_input_error")
  }
  file.path(folder, c(scenario = "fitted.yaml", draws = "draws.csv")[[role]])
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
    frame = list2DF(stats::setNames(lapply(value$columns, as_column), from_python(value$names))),
    result = new_result(
      lapply(value$variables, from_python), lapply(value$coordinates, from_python), value$about
    )
  )
}

as_column <- function(column) {
  values <- from_python(column)
  replace(values, is.na(values), NA) # pandas has NaN for NA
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
