//! Arrays on their way between NumPy and Rust.

use multistatic::{Array, Complex64, Result};
use multistatic_model::memory;
use numpy::{IntoPyArray, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::work::to_python;

/// A large array of a scenario, which its JSON names by index.
#[derive(Clone, Debug)]
#[pyclass(frozen, from_py_object, module = "multistatic._native")]
pub struct SharedArray(pub Array);

#[pymethods]
impl SharedArray {
    #[new]
    fn new(values: PyReadonlyArrayDyn<'_, Complex64>) -> PyResult<Self> {
        from_numpy(&values).map(Self)
    }

    fn to_numpy<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArrayDyn<Complex64>>> {
        copy(self.0.values()).map_err(to_python)?.into_pyarray(py).reshape(self.0.shape())
    }
}

/// A copy of an array in C order.
pub fn from_numpy(array: &PyReadonlyArrayDyn<'_, Complex64>) -> PyResult<Array> {
    let values = copy(array.as_slice()?).map_err(to_python)?;
    Array::new(array.shape().to_vec(), values).map_err(to_python)
}

fn copy(values: &[Complex64]) -> Result<Vec<Complex64>> {
    let bytes = size_of_val(values) as f64;
    memory::require(bytes, "copying the array", "give it as a file").map(|()| values.to_vec())
}
