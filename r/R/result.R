#' The result of a run
#'
#' A list of arrays with named dimensions, such as `result$ssb["2020", "north"]`. It needs no
#' Python once it is made, so `saveRDS` keeps it. Its attribute `folder` is where its files and
#' `report.html` are, and `about` holds its title, warnings and origin. A variable of over 20
#' million values stays in `result.nc`, which ncdf4 reads.
#'
#' @param x,object A result.
#' @param variable The name of a variable. By default, the SSB or else the biomass.
#' @param row.names,optional Not used.
#' @param ... For `plot`, arguments of [graphics::matplot()].
#' @return `as.data.frame` gives a column for each dimension, one for the variable and, in a fit,
#'   one for its standard error. `summary` gives the run's main tables, as a list of data frames.
#'   `plot` draws a line for each option, species or region, with 95% intervals where there are any.
#' @name fasst_result
NULL

MAIN_VARIABLES <- c(
  "total_ssb", "ssb", "spawning_biomass", "biomass", "total_biomass", "area"
)
MAIN_TABLES <- c(
  "estimates", "stock_summary", "options", "fits", "status", "catch_options", "regions"
)
NAME_COLUMNS <- c(
  "parameter", "option", "fit", "scenario", "region", "fleet", "species", "stock", "population"
)
MAX_VARIABLES <- 30

new_result <- function(variables, coordinates, about) {
  as_array <- function(variable) {
    values <- variable$values
    if (length(variable$dimensions) && !is.null(values)) {
      labels <- lapply(coordinates[variable$dimensions], function(along) along$values)
      values <- array(values, variable$shape, stats::setNames(labels, variable$dimensions))
    }
    values
  }
  structure(
    Filter(Negate(is.null), lapply(variables, as_array)),
    class = "fasst_result",
    coordinates = coordinates,
    declared = lapply(variables, `[`, c("label", "units", "dimensions")),
    about = lapply(about, from_python)
  )
}

# The main tables are read at once: the folder may be temporary, or be written again.
stored_in <- function(result, folder) {
  folder <- normalizePath(folder, winslash = "/")
  stored <- function(names) names[file.exists(file.path(folder, paste0(names, ".csv")))]
  names <- stored(if (attr(result, "about")$content == "forecast") "catch_options" else MAIN_TABLES)
  names <- if (length(names)) names else stored("summary")
  tables <- lapply(stats::setNames(file.path(folder, sprintf("%s.csv", names)), names), read_table)
  structure(result, folder = folder, hash = hash_of(folder), tables = tables)
}

hash_of <- function(folder) {
  unname(tools::md5sum(file.path(folder, "result.nc")))
}

# Names such as 07 stay text, and lose the apostrophe that keeps =x from a spreadsheet.
read_table <- function(path) {
  frame <- utils::read.csv(
    path, check.names = FALSE, encoding = "UTF-8", colClasses = "character", na.strings = ""
  )
  names(frame) <- sub("^\ufeff", "", names(frame))
  as_values <- function(column, name) {
    if (name %in% NAME_COLUMNS) {
      return(sub("^'(\\s*[-=+@])", "\\1", column))
    }
    logical <- all(column %in% c("True", "False"))
    if (logical) column == "True" else utils::type.convert(column, as.is = TRUE)
  }
  frame[] <- Map(as_values, frame, names(frame))
  frame
}

chosen_variable <- function(x, variable) {
  if (is.null(variable)) {
    return(c(intersect(MAIN_VARIABLES, names(x)), names(x))[1])
  }
  if (length(variable) != 1 || !variable %in% names(x)) {
    large <- length(variable) == 1 && variable %in% names(attr(x, "declared"))
    cure <- if (large) "It is too large for R: read it from result.nc with ncdf4." else
      paste0("Choose one of ", paste(names(x), collapse = ", "), ".")
    fail(paste0("This result has no ", toString(variable), ". ", cure), "fasst_input_error")
  }
  variable
}

#' @rdname fasst_result
#' @export
as.data.frame.fasst_result <- function(x, row.names = NULL, optional = FALSE, ...,
                                       variable = NULL) {
  if (is.character(row.names) && is.null(variable)) {
    variable <- row.names # as.data.frame(result, "catch")
  }
  variable <- chosen_variable(x, variable)
  values <- x[[variable]]
  coordinates <- attr(x, "coordinates")
  dimensions <- names(dimnames(values))
  columns <- list()
  for (place in seq_along(dimensions)) {
    index <- as.vector(slice.index(values, place))
    along <- Filter(function(each) identical(each$dimensions, dimensions[place]), coordinates)
    if (dimensions[place] %in% names(along)) {
      along <- along[dimensions[place]]
    } else if (!length(along)) {
      along <- stats::setNames(list(list(values = seq_len(dim(values)[place]))), dimensions[place])
    }
    columns[names(along)] <- lapply(along, function(each) each$values[index])
  }
  for (name in intersect(paste0(variable, c("", "_se")), names(x))) {
    columns[[name]] <- as.vector(x[[name]])
  }
  list2DF(columns)
}

#' @rdname fasst_result
#' @export
print.fasst_result <- function(x, ...) {
  about <- attr(x, "about")
  cat("<fasst ", about$content, "> ", about$title, "\n", sep = "")
  axes <- attr(x, "coordinates")
  axes <- axes[intersect(c("year", rev(LINES)), names(axes))]
  sizes <- vapply(names(axes), function(name) in_words(name, axes[[name]]$values), "")
  report <- file.path(attr(x, "folder"), "report.html")
  lines <- c(
    about$verdict,
    sizes,
    paste("variables:", variables_in_words(names(x))),
    if (length(report) && file.exists(report)) paste("report:", report)
  )
  cat(strwrap(lines, indent = 2, exdent = 4), sep = "\n")
  invisible(x)
}

variables_in_words <- function(names) {
  shown <- utils::head(names[!endsWith(names, "_se")], MAX_VARIABLES)
  more <- length(names) - length(shown)
  paste0(toString(shown), if (more) paste(", and", more, "more in names()"))
}

in_words <- function(name, values) {
  if (is.numeric(values)) {
    return(paste0(name, ": ", min(values), " to ", max(values)))
  }
  paste0(name, ": ", if (length(values) > 8) paste(length(values), "in all") else toString(values))
}

#' @rdname fasst_result
#' @export
summary.fasst_result <- function(object, ...) {
  tables <- attr(object, "tables")
  if (!length(tables)) {
    tables <- list(variables = variable_ranges(object))
  }
  findings(c(verdict = attr(object, "about")$verdict, tables))
}

variable_ranges <- function(x) {
  numbers <- Filter(function(values) is.numeric(values) && !all(is.na(values)), unclass(x))
  data.frame(
    variable = names(numbers),
    units = vapply(attr(x, "declared")[names(numbers)], `[[`, "", "units"),
    least = vapply(numbers, min, 0, na.rm = TRUE),
    most = vapply(numbers, max, 0, na.rm = TRUE),
    row.names = NULL
  )
}
