//! The native half of the Python package. `python/multistatic` gives it its public shape.

mod array;
mod detector;
mod diagnosis;
mod doppler;
mod scenario;
mod study;
mod tracking;
mod work;

use pyo3::prelude::*;

pyo3::create_exception!(
    multistatic,
    Error,
    pyo3::exceptions::PyValueError,
    "Bad input, with the message that the command would print."
);

/// Runs the command line of this process, and returns its exit code.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
    multistatic_cli::clean_up_on_interrupt();
    py.detach(|| multistatic_cli::run(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", multistatic::VERSION)?;
    module.add("Error", module.py().get_type::<Error>())?;
    module.add_class::<scenario::NativeScenario>()?;
    module.add_class::<diagnosis::NativeDiagnosis>()?;
    module.add_class::<tracking::NativeTracking>()?;
    module.add_class::<array::SharedArray>()?;
    module.add_class::<study::Run>()?;
    module.add_class::<detector::Search>()?;
    module.add_class::<detector::Candidate>()?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
