#' Simulate a scenario
#'
#' @param scenario A YAML file, the name of a bundled example, a list with the same keys, or a fit.
#'   In a list, a data frame can stand for any table, and an `sf` object for `regions`.
#' @param output The folder for the result, its tables and `report.html`. Data frames and polygons
#'   are stored there too. With `NULL` nothing is written, which is faster.
#' @param changes A list of values by dotted key, as in `list("time.years" = 10)`.
#' @param ... Further arguments of the Python function, by name: `workers`, `resume`, `sample`.
#' @return A [fasst_result].
#' @section Conditions:
#' Every function raises bad input as an error of class `fasst_input_error`, whose `problems` is a
#' data frame with a row for each, and a failed run as a `fasst_run_error`. Both are a
#' `fasst_error`. Warnings have the class `fasst_warning`.
#' @examples
#' \dontrun{
#' result <- fasst_simulate("atlantic-bigeye")
#' head(as.data.frame(result, variable = "catch"))
#' plot(result)
#' }
#' @export
fasst_simulate <- function(scenario, output = tempfile("fasst-"), changes = NULL, ...) {
  call_fasst("simulate", scenario = scenario, output = output, changes = changes, ...)
}

#' Check a scenario, a study or a forecast without running it
#'
#' @inheritParams fasst_simulate
#' @param accuracy Whether to estimate the error that the time step and the grid cause.
#' @return A list of what was understood: `facts`, `tables`, `size`, and `memory` in bytes.
#' @export
fasst_check <- function(scenario, changes = NULL, accuracy = FALSE) {
  findings(call_fasst("check", scenario = scenario, changes = changes, accuracy = accuracy))
}

#' Measure a scenario's regions and the movement between them
#'
#' @inheritParams fasst_simulate
#' @return A [fasst_result] with each region's `area` and each link's `movement_rate`.
#' @export
fasst_regions <- function(scenario, output = tempfile("fasst-"), changes = NULL) {
  call_fasst("regions", scenario = scenario, output = output, changes = changes)
}

#' Fit a scenario to its observations
#'
#' @inheritParams fasst_simulate
#' @param ... Further arguments by name: `standard_errors`, `max_iterations`, `retrospective`,
#'   `profiles`, `jitters`, `osa`, `mcmc`, `chains`, `chain_length`, `workers`, `resume`.
#' @return A [fasst_result]. It can be the `scenario` of any function, and the `scenario` and the
#'   `draws` of a study or a forecast.
#' @examples
#' \dontrun{
#' fit <- fasst_fit("two-banks", retrospective = 5)
#' summary(fit)
#' fasst_refpoints(fit)
#' }
#' @export
fasst_fit <- function(scenario, output = tempfile("fasst-"), changes = NULL, ...) {
  call_fasst("fit", scenario = scenario, output = output, changes = changes, ...)
}

#' Find reference points and the status against them
#'
#' @inheritParams fasst_simulate
#' @param output A folder for the tables and a report, if they are wanted.
#' @param ... Further arguments by name: `fishing_years`, `recruitment_years`, `spr`, `stochastic`.
#' @return A list of numbers and data frames.
#' @export
fasst_refpoints <- function(scenario, output = NULL, changes = NULL, ...) {
  findings(call_fasst("refpoints", scenario = scenario, output = output, changes = changes, ...))
}

#' Find a size spectrum's steady state and its stability
#'
#' @inheritParams fasst_refpoints
#' @inherit fasst_refpoints return
#' @export
fasst_analyse <- function(scenario, output = NULL, changes = NULL) {
  findings(call_fasst("analyse", scenario = scenario, output = output, changes = changes))
}

#' Make a table of catch options
#'
#' @inheritParams fasst_simulate
#' @param forecast A YAML file, the name of a bundled example, or a list with the same keys.
#' @return A [fasst_result], whose `summary` has the catch options.
#' @examples
#' \dontrun{
#' options <- list(advice = list(fbar = "f_msy"), closed = list(fbar = 0))
#' fasst_forecast(list(scenario = fit, draws = fit, advice_year = 2026, options = options))
#' }
#' @export
fasst_forecast <- function(forecast, output = tempfile("fasst-"), changes = NULL) {
  call_fasst("forecast", forecast = forecast, output = output, changes = changes)
}

#' Compare management options, or find the best closure or allocation
#'
#' @inheritParams fasst_simulate
#' @param study A YAML file, the name of a bundled example, or a list with the same keys. Its
#'   `scenario` may be a list or a fit, and so may each of its `stocks`. To bring a fit's
#'   uncertainty, write `list(scenario = fit, draws = fit)`.
#' @param ... Further arguments by name: `workers`, `scheduler`, `resume`.
#' @return A [fasst_result], whose `summary` has a row for each option.
#' @export
fasst_compare <- function(study, output = tempfile("fasst-"), changes = NULL, ...) {
  call_fasst("compare", study = study, output = output, changes = changes, ...)
}

#' @rdname fasst_compare
#' @export
fasst_optimise <- function(study, output = tempfile("fasst-"), changes = NULL, ...) {
  call_fasst("optimise", study = study, output = output, changes = changes, ...)
}

#' Weigh several fits into one status and one forecast
#'
#' @inheritParams fasst_simulate
#' @param fits A list of fits or of their folders, which may be named.
#' @param weights One for each fit, in order or by name; with 0 it is only shown. By default,
#'   those that end in the latest year weigh the same.
#' @param forecast A forecast's file or keys, in which each fit takes the place of `scenario` and
#'   `draws`.
#' @return A [fasst_result].
#' @export
fasst_ensemble <- function(fits, output = tempfile("fasst-"), weights = NULL, forecast = NULL) {
  call_fasst("ensemble", fits = fits, output = output, weights = weights, forecast = forecast)
}

#' Hand a result to FLR, ICES or NOAA's asar
#'
#' @param result A stock's fit or simulation, or its folder.
#' @param to `"flr"` for the table that `FLCore::as.FLStock` reads, `"sag"` for the XML of ICES's
#'   Stock Assessment Graphs, or `"asar"` for the standard table of asar and stockplotr.
#' @param output A folder for `flstock.csv`, `sag.xml` or `asar.csv`, if the file is wanted. For
#'   asar it also gets `std_output.rda`, which `asar::create_template` takes as `model_results`.
#' @param ... For `"sag"`, its fields by name: `StockCode`, `AssessmentYear`, `StockCategory`,
#'   `ContactPerson`, `ModelType`, `ModelName`, and any others.
#' @return A data frame, or the XML as one string.
#' @examples
#' \dontrun{
#' stock <- FLCore::as.FLStock(fasst_export(fit, "flr"))
#' }
#' @export
fasst_export <- function(result, to, output = NULL, ...) {
  fields <- if (...length()) list(...)
  out_new <- call_fasst("export", result = result, output = output, to = to, fields = fields)
  if (to == "asar" && !is.null(output)) {
    save(out_new, file = file.path(output, "std_output.rda")) # asar loads it under this name
  }
  out_new
}

#' Import a Stock Synthesis or a SAM model
#'
#' @param folder The folder of the model's files.
#' @param output The folder for `scenario.yaml` and its tables.
#' @param ... Further arguments by name: `start`, `quarters`, `control_values`, `age_length`.
#' @return A list with the path of the `scenario`, and what was `approximated` or `left_out`.
#' @export
fasst_import_ss3 <- function(folder, output, ...) {
  findings(call_fasst("import_ss3", folder = folder, output = output, ...))
}

#' @rdname fasst_import_ss3
#' @export
fasst_import_sam <- function(folder, output) {
  findings(call_fasst("import_sam", folder = folder, output = output))
}

#' List the bundled examples, or copy one to edit
#'
#' @param name The name of an example.
#' @param folder Where to copy it.
#' @return A data frame of the examples, or the path of the copy.
#' @export
fasst_examples <- function() {
  call_fasst("examples")
}

#' @rdname fasst_examples
#' @export
fasst_init <- function(name, folder) {
  call_fasst("init", name = name, folder = folder)
}

#' The JSON Schema of scenario files
#'
#' @param model The name of a model, or `"study"`. By default, every model.
#' @return A list.
#' @export
fasst_schema <- function(model = NULL) {
  call_fasst("schema", model = model)
}

#' Open a stored result
#'
#' @param path An output folder, or a `result.nc`.
#' @return A [fasst_result].
#' @export
fasst_open <- function(path) {
  result <- call_fasst("open_result", path = path, lazy = TRUE)
  stored_in(result, if (dir.exists(path)) path else dirname(path))
}
