# Needs the Python side: RETICULATE_PYTHON, or fasst_setup().
library(fasst)
options(warn = 2)
grDevices::pdf(NULL)
caught <- function(code) tryCatch(code, condition = identity)

names <- c("\u00cele", "07")
catch <- data.frame(
  year = rep(c(2000, 2001, 2002), each = 2), region = factor(names), catch = 1:6 / 3 + 10
)
scenario <- list(
  name = "two boxes",
  time = list(start = 2000, years = 3, steps_per_year = 1),
  grid = list(max_age = 6),
  regions = list(names = names),
  stock = list(
    weight = 2, maturity = 1, natural_mortality = 0.2,
    recruitment = list(
      unfished_recruits = 1e5, steepness = 0.8, pooling = "global",
      share = stats::setNames(c(0.25, 0.75), names)
    )
  ),
  fleets = list(trawl = list(selectivity = 1, catch = catch))
)

# A data frame goes in as a table, and comes back tidy.
result <- fasst_simulate(scenario)
tidy <- as.data.frame(result, variable = "catch")
both <- merge(tidy, catch, by.x = c("step", "region"), by.y = c("year", "region"))
stopifnot(
  identical(names(tidy), c("step", "fleet", "region", "catch")),
  nrow(both) == 6,
  all.equal(both$catch.x, both$catch.y),
  all.equal(result$catch["2001", "trawl", "07"], 4 / 3 + 10),
  length(list.files(attr(result, "folder"), "^fleets.trawl.catch-")) == 1
)

# Unfished numbers fall by exp(-M) from age to age.
first <- result$numbers_at_age["2000", "07", ]
stopifnot(all.equal(unname(first[3] / first[2]), exp(-0.2)))

# print, summary and plot; and a stored result is the same.
stopifnot(
  any(grepl("two boxes", utils::capture.output(print(result)))),
  all.equal(summary(result)$stock_summary$ssb, unname(rowSums(result$ssb))),
  identical(fasst_open(attr(result, "folder"))$ssb, result$ssb)
)
for (variable in c("ssb", "catch", "fbar", "f_at_age", "spawning_biomass_unfished")) {
  plot(result, variable)
}

# Errors and warnings are conditions.
error <- caught(fasst_check(scenario, list("time.yaers" = 5, "grid.max_age" = -1)))
stopifnot(
  inherits(error, "fasst_input_error"),
  setequal(error$problems$key, c("time.yaers", "grid.max_age")),
  inherits(caught(fasst_simulate(scenario, wokers = 2)), "fasst_input_error"),
  inherits(caught(as.data.frame(result, variable = "cach")), "fasst_input_error")
)
catch$catch[3] <- NA
stopifnot(inherits(caught(fasst_check(scenario, list(fleets.trawl.catch = catch))), "fasst_error"))
catch$catch[3] <- 1e5
heard <- caught(fasst_simulate(scenario, NULL, list(fleets.trawl.catch = catch)))
stopifnot(inherits(heard, "fasst_warning"))

# A study takes a list as its scenario.
closed <- list(list(measure = "scale_effort", factor = 0))
study <- list(scenario = scenario, projection = list(years = 2), options = list(closed = closed))
compared <- fasst_compare(study)
stopifnot("closed" %in% summary(compared)$options$option)
plot(compared)

# So do several stocks. An option's name stays text, and a summary outlives its folder.
study <- list(
  stocks = list(a = scenario, b = list(scenario = scenario)), projection = list(years = 1),
  options = list("07" = list(), "=x" = closed, scenario = closed)
)
mixed <- fasst_compare(study)
unlink(attr(mixed, "folder"), recursive = TRUE)
stopifnot(
  identical(dimnames(mixed$catch)$species, c("a", "b")),
  identical(unique(summary(mixed)$options$option), names(study$options))
)

# A result stands for its own folder's files, by the key, and never for those of a later run.
fit <- structure(result, about = list(content = "fit"))
given <- fasst:::to_python(list(stocks = list(a = list(scenario = fit, draws = fit))), "study")
stopifnot(identical(basename(unlist(given)), c("fitted.yaml", "draws.csv")))
stopifnot(
  identical(fasst:::to_python(list(base = fit), "fits")$base, attr(fit, "folder")),
  grepl("Only a fit", caught(fasst_check(result))$message),
  grepl("another result", caught(fasst_export(structure(result, hash = "old"), "flr"))$message),
  grepl("even of one item", caught(fasst_regions(list(regions = list(names = "a"))))$message)
)

# Tables that Python gives as rows are data frames.
stopifnot(
  is.data.frame(suppressWarnings(fasst_refpoints(scenario))$yield_curve),
  "atlantic-bigeye" %in% fasst_examples()$name,
  all.equal(
    subset(fasst_export(result, "flr"), slot == "landings")$data, unname(rowSums(result$catch))
  )
)

# An sf object is a map of regions. A degree square on the equator has 12,308 square km.
if (requireNamespace("sf", quietly = TRUE)) {
  box <- sf::st_as_sfc(sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 2, ymax = 1), crs = 4326))
  map <- sf::st_sf(name = names, geometry = sf::st_make_grid(box, n = c(2, 1)))
  stopifnot(abs(fasst_regions(list(regions = map), NULL)$area - 12308) < 1)
}
