ENVIRONMENT <- "r-fasst"
python <- new.env()

#' Set up the Python side
#'
#' Makes a Python environment for fasst, and installs fasst and JAX in it. Run it once, and again
#' after an upgrade. Every later session finds that environment by itself. To use another, set the
#' environment variable `RETICULATE_PYTHON` to its Python before you call any function.
#'
#' @param source Where fasst is: the folder of a clone, a wheel, or the URL of a git repository.
#' @param python The Python, 3.11 or later, to start from. By default, the first on the path.
#' @return The path of the environment's Python, invisibly.
#' @examples
#' \dontrun{
#' fasst_setup("C:/src/fasst")
#' }
#' @export
fasst_setup <- function(source, python = NULL) {
  if (grepl("^[a-z+]+://", source)) {
    # An older pip refuses an address without a host.
    address <- sub("^file:///", "file://localhost/", sub("^git\\+", "", source))
    requirement <- paste0("fasst-fisheries[fit] @ git+", address)
  } else if (file.exists(source)) {
    requirement <- paste0(normalizePath(source, winslash = "/"), "[fit]")
  } else {
    fail(paste0("There is no ", source, ". Give the folder of a clone, a wheel or a git URL."))
  }
  if (!reticulate::virtualenv_exists(ENVIRONMENT)) {
    folder <- file.path(path.expand(reticulate::virtualenv_root()), ENVIRONMENT)
    run_python(recent_python(python), c("-m", "venv", folder))
  }
  own <- reticulate::virtualenv_python(ENVIRONMENT)
  run_python(own, c("-m", "pip", "install", "--quiet", "--upgrade", requirement))
  message("fasst is ready.", if (reticulate::py_available()) " Restart R to use it.")
  invisible(own)
}

recent_python <- function(given) {
  check <- c("-c", shQuote("import sys; sys.exit(sys.version_info < (3, 11))"))
  for (program in Sys.which(if (is.null(given)) c("python3", "python", "py") else given)) {
    if (nzchar(program) && system2(program, check, stdout = FALSE, stderr = FALSE) == 0) {
      return(program)
    }
  }
  fail("No Python 3.11 or later was found. Install one, or give its path as `python`.")
}

run_python <- function(program, arguments) {
  said <- suppressWarnings(system2(program, shQuote(arguments), stdout = TRUE, stderr = TRUE))
  if (!is.null(attr(said, "status"))) {
    fail(paste(c("The Python side could not be set up:", utils::tail(said, 20)), collapse = "\n"))
  }
}

fail <- function(message, class = NULL, ...) {
  stop(errorCondition(message, ..., class = c(class, "fasst_error")))
}

bridge <- function() {
  if (is.null(python$bridge)) {
    chosen <- reticulate::py_available() || nzchar(Sys.getenv("RETICULATE_PYTHON"))
    if (!chosen && reticulate::virtualenv_exists(ENVIRONMENT)) {
      reticulate::use_virtualenv(ENVIRONMENT, required = TRUE)
    } else if (!chosen && !nzchar(Sys.which("fasst"))) {
      fail("The Python side of fasst is not set up. Run fasst_setup() once.")
    }
    if (!reticulate::py_module_available("fasst")) {
      fail(paste(
        reticulate::py_config()$python, "is the Python of this session, and has no fasst.",
        "Run fasst_setup(), restart R, and call fasst before anything else that uses Python."
      ))
    }
    folder <- system.file("python", package = "fasst")
    python$bridge <- reticulate::import_from_path("fasst_bridge", folder)
  }
  python$bridge
}

# Calls a public function of the Python package, and raises its warnings and errors in R.
call_fasst <- function(.name, ...) {
  arguments <- Filter(Negate(is.null), list(...))
  if (length(arguments) && (is.null(names(arguments)) || !all(nzchar(names(arguments))))) {
    fail("Give each further argument by its name.", "fasst_input_error")
  }
  given <- Map(to_python, arguments, names(arguments))
  answer <- bridge()$call(.name, if (length(given)) given else reticulate::dict())
  for (message in answer$warnings) {
    warning(warningCondition(message, class = "fasst_warning"))
  }
  if (!is.null(answer$error)) {
    fail(answer$error$message, answer$error$class, problems = from_python(answer$error$problems))
  }
  value <- from_python(answer$value)
  if (inherits(value, "fasst_result") && !is.null(arguments$output)) {
    value <- stored_in(value, arguments$output)
  }
  value
}
