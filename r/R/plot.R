AXES <- c("year", "time", "step", "past_year", "length", "whole_age", "age", "weight")
LINES <- c("option", "fit", "scenario", "stock", "species", "population", "fleet", "region")
MAX_LINES <- 8

#' @rdname fasst_result
#' @export
plot.fasst_result <- function(x, variable = NULL, ...) {
  variable <- chosen_variable(x, variable)
  declared <- attr(x, "declared")[[variable]]
  label <- declared$label
  if (!declared$units %in% c("", "1")) {
    label <- paste0(label, " (", declared$units, ")")
  }
  along <- intersect(AXES, declared$dimensions)[1]
  if (!is.numeric(x[[variable]]) || (is.na(along) && length(declared$dimensions) != 1)) {
    fail(paste(variable, "is no series. Use as.data.frame."), "fasst_input_error")
  }
  if (all(is.na(x[[variable]]))) {
    fail(paste(variable, "has no values in this result."), "fasst_input_error")
  }
  if (is.na(along)) {
    graphics::barplot(x[[variable]], ylab = label, ...)
    return(invisible(x))
  }
  series <- series_of(x, variable, along)
  axis <- attr(x, "coordinates")[[along]]
  colours <- rep_len(grDevices::palette.colors(8)[c(6, 2, 4, 8, 3, 7, 1, 5)], ncol(series$middle))
  top <- min(max(series$middle, series$high, na.rm = TRUE), 3 * max(series$middle, na.rm = TRUE))
  usual <- list(
    x = axis$values, y = series$middle, type = "l", lty = 1, lwd = 2, col = colours,
    xlab = axis$label, ylab = label, main = attr(x, "about")$title,
    ylim = c(min(0, series$middle, na.rm = TRUE), top * 1.15)
  )
  usual$xlim <- range(axis$values[rowSums(!is.na(series$middle)) > 0])
  if (nrow(series$middle) == 1) {
    usual[c("type", "pch")] <- list("p", 19)
  }
  given <- utils::modifyList(usual, list(...))
  do.call(graphics::matplot, given)
  for (line in seq_len(if (is.null(series$low)) 0 else ncol(series$low))) {
    known <- is.finite(series$low[, line] + series$high[, line])
    graphics::polygon(
      c(axis$values[known], rev(axis$values[known])),
      c(series$low[known, line], rev(series$high[known, line])),
      col = grDevices::adjustcolor(rep_len(given$col, line)[line], 0.15), border = NA
    )
  }
  if (ncol(series$middle) %in% 2:MAX_LINES) {
    names <- colnames(series$middle)
    graphics::legend("top", names, col = given$col, lwd = 2, bty = "n", ncol = min(length(names), 4))
  }
  invisible(x)
}

# Matrices (position, line): the `middle` and, where there is an interval, its `low` and `high`.
series_of <- function(x, variable, along) {
  values <- x[[variable]]
  error <- x[[paste0(variable, "_se"), exact = TRUE]]
  sizes <- stats::setNames(dim(values), names(dimnames(values)))
  spread <- intersect(c("replicate", "quantile"), names(sizes))
  others <- setdiff(names(sizes)[sizes > 1], c(along, spread))
  # Amounts are added up over all but one dimension. Rates have a line for each combination.
  if (attr(x, "declared")[[variable]]$units %in% c("t", "count")) {
    apart <- intersect(LINES[1:4], others)
    few <- intersect(LINES, others[sizes[others] <= MAX_LINES])
    kept <- if (length(apart)) apart else utils::head(few, 1)
    if (!setequal(kept, others)) {
      error <- NULL
    }
    others <- kept
  }
  as_lines <- function(values) {
    totals <- apply(values, c(along, others, spread), sum)
    array(totals, c(sizes[along], prod(sizes[others]), prod(sizes[spread])))
  }
  lines <- as_lines(values)
  ends <- if (identical(spread, "quantile")) {
    aperm(lines, c(3, 1, 2))
  } else {
    apply(lines, 1:2, stats::quantile, c(0.025, 0.5, 0.975), na.rm = TRUE)
  }
  names <- do.call(paste, expand.grid(dimnames(values)[others]))
  end <- function(which) matrix(ends[which, , ], sizes[along], dimnames = list(NULL, names))
  series <- list(middle = end(2))
  if (!is.null(error)) {
    factor <- exp(stats::qnorm(0.975) * as_lines(error)[, , 1] / series$middle)
    series[c("low", "high")] <- list(series$middle / factor, series$middle * factor)
  } else if (dim(lines)[3] > 1) {
    series[c("low", "high")] <- list(end(1), end(3))
  }
  series
}
