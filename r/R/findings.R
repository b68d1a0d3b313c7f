MAX_ROWS <- 12

findings <- function(values) {
  structure(values, class = "fasst_findings")
}

#' @export
print.fasst_findings <- function(x, ...) {
  print_items(unclass(x), "")
  invisible(x)
}

print_items <- function(items, indent) {
  for (name in names(items)) {
    item <- items[[name]]
    if (is.data.frame(item)) {
      cat(indent, name, ":\n", sep = "")
      print_rows(item)
    } else if (is.list(item) && !is.null(names(item))) {
      cat(indent, name, ":\n", sep = "")
      print_items(item, paste0(indent, "  "))
    } else if (length(item)) {
      shown <- format(unlist(item), digits = 4, trim = TRUE, justify = "none")
      cat(indent, name, ": ", paste(shown, collapse = ", "), "\n", sep = "")
    }
  }
}

# A long series is shown by its end, and any other long table by its start.
print_rows <- function(frame) {
  part <- if (names(frame)[1] == "year") utils::tail else utils::head
  print(part(frame, MAX_ROWS), digits = 4, row.names = FALSE)
  if (nrow(frame) > MAX_ROWS) {
    cat("(", MAX_ROWS, " of ", nrow(frame), " rows)\n", sep = "")
  }
}
